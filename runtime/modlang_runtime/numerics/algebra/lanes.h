/* What the runtime's vector loops share. They are compiled for several instruction sets, and the loader picks one. */
#ifndef MODLANG_LANES_H
#define MODLANG_LANES_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#define LANES 8 /* periods per kernel call; stored modules depend on it */
#define EACH_LANE(lane) _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++)
#define INLINE static inline __attribute__((always_inline))

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define DISPATCHED static __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define DISPATCHED static __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define DISPATCHED static
#endif

static int detect_processor_level(void) {
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 1;
    int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    return wide && __builtin_cpu_supports("avx512vl") ? 4 : 3;
#else
    return 0;
#endif
}

INLINE double larger(double a, double b) { return a > b ? a : b; }

/* Copy the first `count` lanes; all of them if there are that many. */
INLINE void store_lanes(double *to, const double *lanes, ptrdiff_t count) {
    if (count >= LANES) {
        EACH_LANE(i) to[i] = lanes[i];
    } else {
        EACH_LANE(i) if (i < count) to[i] = lanes[i];
    }
}

#endif
