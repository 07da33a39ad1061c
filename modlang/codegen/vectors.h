/* The type in which kernels compute: a vector of periods, as wide as the processor's registers.

Written-out vectors compile in half the time that the compiler takes to find them in a loop, and leave it no choices
that could change a result.
*/
#include <math.h>

#if defined(__AVX512F__)
#define WIDTH 8
#define GLIBC(arguments, name) _ZGVeN8##arguments##_##name
#elif defined(__AVX2__)
#define WIDTH 4
#define GLIBC(arguments, name) _ZGVdN4##arguments##_##name
#else
#define WIDTH 2
#define GLIBC(arguments, name) _ZGVbN2##arguments##_##name
#endif
#define PARTS (LANES / WIDTH)

typedef double real __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef long long mask __attribute__((vector_size(8 * WIDTH)));

#define NUMBER(value) ((value) - (real){0})
#define INLINE static inline __attribute__((always_inline)) real
#define ON_DEMAND static __attribute__((const, noinline, unused)) real

#ifdef __AVX__
#define LEAVE_VECTORS __builtin_ia32_vzeroupper() /* or else scalar code in libm crawls on some processors */
#else
#define LEAVE_VECTORS
#endif

/* The body of a function whose result has `value` in lane i. */
#define LANE_BY_LANE(first, second, value) {                  \
    union { real whole; double at[WIDTH]; } a = {first}, b = {second}; \
    LEAVE_VECTORS;                                            \
    for (int i = 0; i < WIDTH; i++) a.at[i] = value;          \
    return a.whole;                                           \
}
#define FROM_LIBM(name) ON_DEMAND op_##name(real x) LANE_BY_LANE(x, x, name(a.at[i]))
