/* What the runtime's vector loops share. They are compiled once per instruction set, and one is chosen at run time.

   A header of loops has each_set.h include it again for each set. VECTOR_BYTES is defined only then:

       #ifndef VECTOR_BYTES
       #include "lanes.h"
       ...                          structs and scalar helpers, seen once
       #define LOOPS "this_file.h"
       #include "each_set.h"
       #else
       static void IN_SET(halve)(double *x, ptrdiff_t count) {
           for (ptrdiff_t i = 0; i < count; i += DOUBLES) DOUBLES_AT(x + i) *= 0.5;
       }
       #endif

   In the second part every name that is defined goes through IN_SET, and vectors.h gives the types and helpers.
   CHOSEN(halve) is the version to run. Cython declares it as `void halve "CHOSEN(halve)"(double*, ptrdiff_t)`.
   Where the layout of an array depends on the width, the extension that holds the loops exports CHOSEN_BYTES. */
#ifndef MODLANG_LANES_H
#define MODLANG_LANES_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "processor.h"

#define LANES 8 /* periods per kernel call; stored modules depend on it */
#define EACH_LANE(lane) _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++)
#define INLINE static inline __attribute__((always_inline))

#define PASTE(name, set) name##_##set
#define JOIN(name, set) PASTE(name, set)
#define IN_SET(name) JOIN(name, SET)

#ifndef __x86_64__
#define BY_SET(avx512, avx2, baseline) (baseline)
#elif defined(MODLANG_WIDE_AVX2) /* for tests: the 64-byte loops, in instructions that AVX2 has */
#define BY_SET(avx512, avx2, baseline) (processor_level >= AVX2 ? (avx512) : (baseline))
#else
#define BY_SET(avx512, avx2, baseline) \
    (processor_level == AVX512 ? (avx512) : processor_level == AVX2 ? (avx2) : (baseline))
#endif
#define CHOSEN(name) BY_SET(name##_avx512, name##_avx2, name##_baseline)
#define CHOSEN_BYTES BY_SET(64, 32, 16)

INLINE double larger(double a, double b) { return a > b ? a : b; }

#define LOOPS "vectors.h"
#include "each_set.h"

#endif
