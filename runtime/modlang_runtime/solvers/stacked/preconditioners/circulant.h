/* The circulant preconditioner's loops, for each instruction set in single and in double precision. */
#ifndef VECTOR_BYTES
#include "lanes.h"
#include "order.h"

typedef struct {
    ptrdiff_t series, periods, frequencies;
    const void *turns; /* exp(-2 pi i k / (4 frequencies)) for a whole turn, in the precision of the spectrum */
    void *spectrum;    /* complex vectors, by group of frequencies and then by series */
} Transform;

typedef struct {
    ptrdiff_t row;   /* of the spectrum */
    ptrdiff_t date;  /* a row of the table of powers */
    ptrdiff_t place; /* in the vector of edge values */
    double factor;
} Term;

typedef struct {
    ptrdiff_t groups, series, dates;
    const void *powers; /* complex vectors, by group of frequencies and then by date */
    void *spectrum;
} Edges;

#define LOOPS "circulant.h"
#include "each_set.h"
#else

#define NAME(name) IN_SET(name##_single)
#define REAL float
#define INTEGER int
#define WIDTH (VECTOR_BYTES / 4)
#include "complex_lanes.h"
#include "transpose.h"
#include "butterflies.h"
#include "fourier.h"
#include "lane_lu.h"
#undef NAME
#undef REAL
#undef INTEGER
#undef WIDTH

#define NAME(name) IN_SET(name##_double)
#define REAL double
#define INTEGER long long
#define WIDTH (VECTOR_BYTES / 8)
#include "complex_lanes.h"
#include "transpose.h"
#include "butterflies.h"
#include "fourier.h"
#include "lane_lu.h"
#include "edges.h"
#undef NAME
#undef REAL
#undef INTEGER
#undef WIDTH
#endif
