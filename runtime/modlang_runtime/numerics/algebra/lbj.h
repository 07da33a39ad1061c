/* Block elimination over time, one period at a time. _lbj.pyx explains the method, and block_layout.py the arrays. */
#ifndef VECTOR_BYTES
#include "lanes.h"
#include "order.h"

typedef struct {
    Order order;
    double *least_ratios;
} Pivots;

typedef struct {
    ptrdiff_t size, leading, states, newest, promises, width;
    ptrdiff_t first_lag, first_dense, entries; /* the current sparse entries come first */
    const ptrdiff_t *entry_row, *entry_column, *lag_starts, *next_column, *lane_of;
    ptrdiff_t periods, factor_cells;
    const Pivots **pivots;             /* per period, as are the next four */
    double *values, *factors, *denses; /* the dense matrix after the last period's is zero */
    int *swaps;
} Block;

typedef void (*Pass)(const Block *, ptrdiff_t t, double *x, double *offsets, double *now, double *work);

INLINE void swap(double *x, ptrdiff_t i, ptrdiff_t j) {
    const double kept = x[i];
    x[i] = x[j], x[j] = kept;
}

#define DENSE(block, t) ((block)->denses + (t) * ((block)->leading + (block)->states) * (block)->width)
/* How the promises of period t depend on one of the next period's states. */
#define RULE(block, t, state) (DENSE(block, (t) + 1) + ((block)->leading + (state)) * (block)->width + (block)->leading)
#define PERIOD(t)                                                                                                      \
    const ptrdiff_t size = block->size, m = block->leading, width = block->width;                                      \
    const Order *order = &block->pivots[t]->order;                                                                     \
    const double *values = block->values + t * block->entries, *factors = block->factors + t * block->factor_cells;    \
    const ptrdiff_t *rows = block->entry_row, *columns = block->entry_column;                                          \
    (void)rows, (void)factors

#define LOOPS "lbj.h"
#include "each_set.h"
#else
#include "dense.h"

/* Clears the sparse pivots' columns in `count` vectors of the dense rows, which `bundle` holds column by column. */
INLINE void IN_SET(clear_pivots)(const Block *block, ptrdiff_t t, double *bundle, const int count) {
    PERIOD(t);
    const double *upper = factors + order->lower_starts[size], *inverse = upper + order->upper_starts[size];
    const ptrdiff_t *place = order->columns;
    Doubles known[8];
#define READ(column, factor)                                                                                           \
    UNROLLED for (int v = 0; v < count; v++) known[v] = DOUBLES_AT(bundle + (column) * width + v * DOUBLES) * factor
#define TAKE(column, factor)                                                                                           \
    do {                                                                                                               \
        double *const to = bundle + (column) * width;                                                                  \
        const double share = factor;                                                                                   \
        UNROLLED for (int v = 0; v < count; v++) DOUBLES_AT(to + v * DOUBLES) -= share * known[v];                     \
    } while (0)
    for (ptrdiff_t step = 0; step < size - m; step++) {
        double *const own = bundle + place[step] * width;
        const double reciprocal = inverse[step];
        READ(place[step], reciprocal);
        UNROLLED for (int v = 0; v < count; v++) DOUBLES_AT(own + v * DOUBLES) = known[v];
        for (ptrdiff_t u = order->upper_starts[step], stop = order->upper_starts[step + 1]; u < stop; u++)
            TAKE(place[order->upper[u]], upper[u]);
    }
    for (ptrdiff_t step = size - m - 1; step >= 0; step--) {
        const ptrdiff_t row = order->rows[step];
        READ(place[step], 1);
        for (ptrdiff_t l = order->lower_starts[step], stop = order->lower_starts[step + 1]; l < stop; l++)
            TAKE(place[order->lower[l]], factors[l]);
        for (ptrdiff_t e = block->lag_starts[row], stop = block->lag_starts[row + 1]; e < stop; e++)
            TAKE(columns[e], values[e]);
    }
#undef READ
#undef TAKE
}

/* Makes and factorises the dense matrix of period t, from that of the next. Gives its smallest pivot. */
static double IN_SET(eliminate_period)(const Block *block, ptrdiff_t t, double *bundle) {
    PERIOD(t);
    double *dense = DENSE(block, t);
    memset(bundle, 0, (size + block->states) * width * sizeof(double));
    for (ptrdiff_t state = 0; state < block->states; state++) {
        double *to = bundle + block->next_column[state] * width;
        const double *rule = RULE(block, t, state);
        memcpy(to, rule, m * sizeof(double));
        for (ptrdiff_t k = m; k < block->promises; k++) to[block->lane_of[k]] = rule[k];
    }
    for (ptrdiff_t e = block->first_dense; e < block->entries; e++) bundle[columns[e] * width + rows[e]] += values[e];
    ptrdiff_t done = 0;
    for (; done + 8 * DOUBLES <= width; done += 8 * DOUBLES) IN_SET(clear_pivots)(block, t, bundle + done, 8);
    if (done + 4 * DOUBLES <= width) IN_SET(clear_pivots)(block, t, bundle + done, 4), done += 4 * DOUBLES;
    if (PANEL < 4 && done + 2 * DOUBLES <= width) IN_SET(clear_pivots)(block, t, bundle + done, 2), done += 2 * DOUBLES;
    if (PANEL < 2 && done < width) IN_SET(clear_pivots)(block, t, bundle + done, 1);
    for (ptrdiff_t i = 0; i < m; i++)
        memcpy(dense + i * width, bundle + order->columns[size - m + i] * width, width * sizeof(double));
    memcpy(dense + m * width, bundle + size * width, block->states * width * sizeof(double));
    return IN_SET(eliminate_dense)(dense, m + block->states, width, m, block->swaps + t * m);
}

/* The four passes below each treat one period. `x` and `offsets` have a row per period, and `offsets` one more.
   `now` holds the series and then the states, and `work` has room for the series and the promises. */

/* Backwards in time: what the dense rows come to if the states and the free series are zero. */
static void IN_SET(pass_back)(const Block *block, ptrdiff_t t, double *x, double *offsets, double *now, double *work) {
    PERIOD(t);
    double *side = x + t * size, *offset = offsets + t * width, *promised = work + size;
    const double *dense = DENSE(block, t);
    memset(offset, 0, width * sizeof(double));
    for (ptrdiff_t i = 0; i < m; i++) offset[i] = -side[size - m + i], side[size - m + i] = 0;
    substitute(order, factors, side, now, work);
    memcpy(promised, offset + width + m, block->promises * sizeof(double));
    for (ptrdiff_t state = 0; state < block->newest; state++)
        IN_SET(take_multiple)(promised, RULE(block, t, state), -now[block->next_column[state]], block->promises);
    for (ptrdiff_t k = 0; k < block->promises; k++) offset[block->lane_of[k]] += promised[k];
    for (ptrdiff_t e = block->first_dense; e < block->entries; e++) offset[rows[e]] += values[e] * now[columns[e]];
    for (ptrdiff_t j = 0; j < m; j++)
        IN_SET(take_multiple)(offset + j + 1, dense + j * width + j + 1, offset[j], m + block->promises - j - 1);
}

/* Forwards in time: the free series from the states, and then the others. */
static void IN_SET(pass_on)(const Block *block, ptrdiff_t t, double *x, double *offsets, double *now, double *work) {
    PERIOD(t);
    double *side = x + t * size, *free = side + size - m;
    const double *dense = DENSE(block, t);
    if (m) {
        for (ptrdiff_t i = 0; i < m; i++) free[i] = -offsets[t * width + i];
        for (ptrdiff_t state = 0; state < block->states; state++)
            IN_SET(take_multiple)(free, dense + (m + state) * width, now[size + state], m);
        for (ptrdiff_t j = m - 1; j >= 0; j--)
            IN_SET(take_multiple)(free, dense + j * width, free[j] *= dense[j * width + j], j);
        for (ptrdiff_t j = m - 1; j >= 0; j--) swap(free, j, block->swaps[t * m + j]);
    }
    for (ptrdiff_t e = block->first_lag; e < block->first_dense; e++) side[rows[e]] -= values[e] * now[columns[e]];
    substitute(order, factors, side, now, work);
    memcpy(side, now, size * sizeof(double));
    for (ptrdiff_t state = block->states - 1; state >= 0; state--) now[size + state] = now[block->next_column[state]];
}

/* The transpose of `pass_on`, which runs backwards in time. */
static void IN_SET(pass_on_transposed)(
    const Block *block, ptrdiff_t t, double *x, double *offsets, double *now, double *work
) {
    PERIOD(t);
    double *side = x + t * size, *free = side + size - m;
    const double *dense = DENSE(block, t);
    memcpy(now, side, size * sizeof(double));
    for (ptrdiff_t state = 0; state < block->states; state++)
        now[block->next_column[state]] += now[size + state], now[size + state] = 0;
    substitute_transposed(order, factors, now, side, work);
    for (ptrdiff_t e = block->first_lag; e < block->first_dense; e++) now[columns[e]] -= values[e] * side[rows[e]];
    if (!m) return;
    for (ptrdiff_t j = 0; j < m; j++) swap(free, j, block->swaps[t * m + j]);
    for (ptrdiff_t j = 0; j < m; j++) {
        free[j] = (free[j] - IN_SET(dot)(free, dense + j * width, j)) * dense[j * width + j];
        offsets[t * width + j] = -free[j];
    }
    for (ptrdiff_t state = 0; state < block->states; state++)
        now[size + state] -= IN_SET(dot)(free, dense + (m + state) * width, m);
}

/* The transpose of `pass_back`, which runs forwards in time. */
static void IN_SET(pass_back_transposed)(
    const Block *block, ptrdiff_t t, double *x, double *offsets, double *now, double *work
) {
    PERIOD(t);
    double *side = x + t * size, *offset = offsets + t * width, *promised = offset + width + m;
    const double *dense = DENSE(block, t);
    for (ptrdiff_t j = m - 1; j >= 0; j--)
        offset[j] -= IN_SET(dot)(offset + j + 1, dense + j * width + j + 1, m + block->promises - j - 1);
    memset(now, 0, (size + block->states) * sizeof(double));
    for (ptrdiff_t e = block->first_dense; e < block->entries; e++) now[columns[e]] += values[e] * offset[rows[e]];
    for (ptrdiff_t k = 0; k < block->promises; k++) promised[k] = offset[block->lane_of[k]];
    for (ptrdiff_t state = 0; state < block->newest; state++)
        now[block->next_column[state]] += IN_SET(dot)(promised, RULE(block, t, state), block->promises);
    substitute_transposed(order, factors, now, now, work);
    for (ptrdiff_t i = 0; i < size - m; i++) side[i] += now[i];
    for (ptrdiff_t i = 0; i < m; i++) side[size - m + i] = -offset[i];
}
#endif
