/* Products with a stacked Jacobian. `x` has a row per series, with room for the lags and leads on either side. */
#ifndef VECTOR_BYTES
#include "lanes.h"

typedef struct {
    const ptrdiff_t *starts, *variable, *shift;
    const double *slopes;
    ptrdiff_t periods, padded, width;
} Blocks;

#define TOGETHER 4 /* entries in one pass over the periods: few enough that the slopes are read almost in order */
#define AHEAD 512  /* doubles between the slopes in use and those being fetched */

#define LOOPS "products.h"
#include "each_set.h"
#else

/* `total` with the terms of `count` entries in the periods from t: their sum, or the largest in size. */
INLINE Doubles IN_SET(with_terms)(
    Doubles total, const double *slopes, ptrdiff_t padded, const double **values, int count, ptrdiff_t t, int largest
) {
    for (int k = 0; k < count; k++) {
        const Doubles slope = DOUBLES_AT(slopes + k * padded + t), value = DOUBLES_AT(values[k] + t);
        if (largest) total = larger_of(total, sizes_of(slope * value));
        else total += slope * value;
    }
    return total;
}

/* Takes `count` entries into a row of the result, which is not read if it is `fresh`. */
INLINE void IN_SET(take_entries)(
    const Blocks *blocks, const double *x, double *row, ptrdiff_t first, int count, int fresh, int largest
) {
    const ptrdiff_t padded = blocks->padded, last = blocks->periods - DOUBLES;
    const double *slopes = blocks->slopes + first * padded, *values[TOGETHER];
    for (int k = 0; k < count; k++)
        values[k] = x + blocks->variable[first + k] * blocks->width + blocks->shift[first + k];
    /* The last vector overlaps the one before, so it is read first and written last. */
    Doubles before = {0}, end = {0};
    if (!fresh) end = DOUBLES_AT(row + last);
    for (ptrdiff_t t = 0; t < last; t += DOUBLES) {
        for (int k = 0; k < count * DOUBLES; k += 8) __builtin_prefetch(slopes + AHEAD + count * t + k);
        if (!fresh) before = DOUBLES_AT(row + t);
        DOUBLES_AT(row + t) = IN_SET(with_terms)(before, slopes, padded, values, count, t, largest);
    }
    DOUBLES_AT(row + last) = IN_SET(with_terms)(end, slopes, padded, values, count, last, largest);
}

INLINE void IN_SET(gather)(
    const Blocks *given, const double *x, double *out, ptrdiff_t start, ptrdiff_t stop, int largest
) {
    Blocks blocks = *given;
    const ptrdiff_t periods = blocks.periods;
    double spare[DOUBLES]; /* stands in for a row that is shorter than a vector; the slopes and `x` have room */
    if (periods < DOUBLES) blocks.periods = DOUBLES;
    for (ptrdiff_t equation = start; equation < stop; equation++) {
        double *row = periods < DOUBLES ? spare : out + equation * periods;
        const ptrdiff_t first = blocks.starts[equation], end = blocks.starts[equation + 1];
        const int opening = end == first ? 0 : (end - first - 1) % TOGETHER + 1;
        if (opening == 4) IN_SET(take_entries)(&blocks, x, row, first, 4, 1, largest);
        else if (opening == 3) IN_SET(take_entries)(&blocks, x, row, first, 3, 1, largest);
        else if (opening == 2) IN_SET(take_entries)(&blocks, x, row, first, 2, 1, largest);
        else if (opening == 1) IN_SET(take_entries)(&blocks, x, row, first, 1, 1, largest);
        else memset(row, 0, periods * sizeof(double));
        for (ptrdiff_t e = first + opening; e < end; e += TOGETHER)
            IN_SET(take_entries)(&blocks, x, row, e, TOGETHER, 0, largest);
        if (periods < DOUBLES) memcpy(out + equation * periods, spare, periods * sizeof(double));
    }
}

static void IN_SET(sum_terms)(const Blocks *blocks, const double *x, double *out, ptrdiff_t start, ptrdiff_t stop) {
    IN_SET(gather)(blocks, x, out, start, stop, 0);
}

static void IN_SET(largest_terms)(const Blocks *blocks, const double *x, double *out, ptrdiff_t start, ptrdiff_t stop) {
    IN_SET(gather)(blocks, x, out, start, stop, 1);
}

static void IN_SET(scatter_terms)(const Blocks *blocks, const double *y, double *x, ptrdiff_t equations) {
    for (ptrdiff_t equation = 0; equation < equations; equation++) {
        const double *restrict from = y + equation * blocks->periods;
        for (ptrdiff_t e = blocks->starts[equation]; e < blocks->starts[equation + 1]; e++) {
            const double *restrict slope = blocks->slopes + e * blocks->padded;
            double *restrict to = x + blocks->variable[e] * blocks->width + blocks->shift[e];
            for (ptrdiff_t t = 0; t < blocks->periods; t++) to[t] += slope[t] * from[t];
        }
    }
}
#endif
