/* Products with a stacked Jacobian. `x` has a row per series, with room for the lags and leads on either side. */
#ifndef VECTOR_BYTES
#include "lanes.h"

typedef struct {
    const ptrdiff_t *starts, *variable, *shift;
    const double *slopes;
    ptrdiff_t periods, padded, width;
} Blocks;

#define STRETCH 256 /* periods summed at a time */
static const double NOTHING[LANES];

/* Entry by entry, so that the slopes are read in the order in which they lie in memory. */
#define GATHERING(name, combine)                                                                                       \
    static void IN_SET(name)(const Blocks *blocks, const double *x, double *out, ptrdiff_t start, ptrdiff_t stop) {    \
        const ptrdiff_t periods = blocks->periods, padded = blocks->padded;                                            \
        double total[STRETCH] __attribute__((aligned(64)));                                                            \
        for (ptrdiff_t equation = start; equation < stop; equation++) {                                                \
            for (ptrdiff_t first = 0; first < periods; first += STRETCH) {                                             \
                const ptrdiff_t count = padded - first < STRETCH ? padded - first : STRETCH;                           \
                const ptrdiff_t end = blocks->starts[equation + 1];                                                    \
                double *to = out + equation * periods + first;                                                         \
                if (end == blocks->starts[equation])                                                                   \
                    for (ptrdiff_t t = 0; t < count; t += LANES) store_lanes(to + t, NOTHING, periods - first - t);    \
                for (ptrdiff_t e = blocks->starts[equation]; e < end; e++) {                                           \
                    const double *slope = blocks->slopes + e * padded + first;                                         \
                    const double *value = x + blocks->variable[e] * blocks->width + blocks->shift[e] + first;          \
                    const int opening = e == blocks->starts[equation];                                                 \
                    for (ptrdiff_t t = 0; t < count; t += LANES) {                                                     \
                        EACH_LANE(i) total[t + i] = combine(opening ? 0 : total[t + i], slope[t + i] * value[t + i]);  \
                        if (e == end - 1) store_lanes(to + t, total + t, periods - first - t);                         \
                    }                                                                                                  \
                }                                                                                                      \
            }                                                                                                          \
        }                                                                                                              \
    }

#define SUM(total, term) ((total) + (term))
#define LARGEST(total, term) larger(total, fabs(term))

#define LOOPS "products.h"
#include "each_set.h"
#else

GATHERING(sum_terms, SUM)
GATHERING(largest_terms, LARGEST)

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
