/* The circulant preconditioner's loops, in single and in double precision. */
#include "lanes.h"
#include "order.h"

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (NAME(Mask)){__VA_ARGS__})
#endif

typedef struct {
    ptrdiff_t series, periods, frequencies;
    const double *turns; /* cosine and sine of -2 pi k / (4 frequencies), for k below 2 frequencies */
    void *spectrum;      /* complex vectors, by group of frequencies and then by series */
} Transform;

#define NAME(name) name##_single
#define REAL float
#define INTEGER int
#define WIDTH 16
#define LOW_HALVES 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_HALVES 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#include "complex_lanes.h"
#include "fourier.h"
#include "lane_lu.h"
#undef NAME
#undef REAL
#undef INTEGER
#undef WIDTH
#undef LOW_HALVES
#undef HIGH_HALVES

#define NAME(name) name##_double
#define REAL double
#define INTEGER long long
#define WIDTH 8
#define LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#include "complex_lanes.h"
#include "fourier.h"
#include "lane_lu.h"
#include "edges.h"
