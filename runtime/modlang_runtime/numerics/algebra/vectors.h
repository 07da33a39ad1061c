/* The native vector of an instruction set, and what C's operators do not give. Included once per set. */
#ifndef DOUBLES
#define DOUBLES (VECTOR_BYTES / 8) /* in a vector */
#define Doubles IN_SET(Doubles)
#define Flags IN_SET(Flags)                          /* what a comparison of Doubles gives: all bits set, or none */
#define DOUBLES_AT(address) (*(IN_SET(Loose) *)(address)) /* to read or to assign, at any double's address */
#define all_of IN_SET(all_of)
#define either IN_SET(either)
#define sizes_of IN_SET(sizes_of)
#define larger_of IN_SET(larger_of)
#define sum_of IN_SET(sum_of)
#endif

typedef double Doubles __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef double IN_SET(Loose) __attribute__((vector_size(VECTOR_BYTES), may_alias, aligned(8)));
typedef long long Flags __attribute__((vector_size(VECTOR_BYTES), may_alias));

INLINE Doubles all_of(double value) { return value - (Doubles){0}; }

/* flags ? yes : no, lane by lane */
INLINE Doubles either(Flags flags, Doubles yes, Doubles no) {
    return (Doubles)((flags & (Flags)yes) | (~flags & (Flags)no));
}

INLINE Doubles sizes_of(Doubles values) { return (Doubles)((Flags)values & ~(Flags)all_of(-0.0)); }

/* As `larger`: the second if either is NaN. */
INLINE Doubles larger_of(Doubles a, Doubles b) {
#if defined(__x86_64__) && VECTOR_BYTES == 32
    return __builtin_ia32_maxpd256(a, b);
#elif defined(__x86_64__) && VECTOR_BYTES == 16
    return __builtin_ia32_maxpd(a, b);
#else
    return either(a > b, a, b);
#endif
}

INLINE double sum_of(Doubles values) {
    double total = values[0];
    for (int i = 1; i < DOUBLES; i++) total += values[i];
    return total;
}
