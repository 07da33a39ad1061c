/* The arrays of a PivotOrder, and sparse LU in that order. The factors are L, then U, then the pivots' reciprocals. */
#ifndef MODLANG_ORDER_H
#define MODLANG_ORDER_H
#include <math.h>
#include <stddef.h>

typedef struct {
    ptrdiff_t size;
    const ptrdiff_t *rows, *columns, *lower_starts, *lower, *upper_starts, *upper, *entry_starts, *entry_steps;
} Order;

#define PIVOT_DECAY 1e-3 /* how far a pivot may fall, relative to its row, before the order is chosen again */

/* Gives the smallest pivot, or 0 if one is unsound. Rows after the first `steps` are unit rows. `work` has a zero per
   row, and is left so. With `trusted`, the order was chosen for these values, and `least_ratios` is written. */
static double refactorise(
    const Order *order, ptrdiff_t steps, const double *values, double *factors, double *work, double *least_ratios,
    int trusted
) {
    double *lower = factors, *upper = lower + order->lower_starts[order->size];
    double *inverse = upper + order->upper_starts[order->size], smallest = INFINITY;
    for (ptrdiff_t step = 0; step < steps; step++) {
        const ptrdiff_t row = order->rows[step];
        double largest = 0;
        for (ptrdiff_t e = order->entry_starts[row]; e < order->entry_starts[row + 1]; e++) {
            work[order->entry_steps[e]] += values[e];
            largest = fabs(values[e]) > largest ? fabs(values[e]) : largest;
        }
        for (ptrdiff_t l = order->lower_starts[step]; l < order->lower_starts[step + 1]; l++) {
            const ptrdiff_t earlier = order->lower[l], stop = order->upper_starts[earlier + 1];
            const double factor = lower[l] = work[earlier] * inverse[earlier];
            work[earlier] = 0;
            for (ptrdiff_t u = order->upper_starts[earlier]; u < stop; u++) work[order->upper[u]] -= factor * upper[u];
        }
        const double pivot = work[step];
        work[step] = 0;
        for (ptrdiff_t u = order->upper_starts[step]; u < order->upper_starts[step + 1]; u++)
            upper[u] = work[order->upper[u]], work[order->upper[u]] = 0;
        if (trusted) least_ratios[step] = PIVOT_DECAY * fabs(pivot) / largest;
        if (!(fabs(pivot) > least_ratios[step] * largest)) return 0;
        inverse[step] = 1 / pivot;
        smallest = fabs(pivot) < smallest ? fabs(pivot) : smallest;
    }
    for (ptrdiff_t step = steps; step < order->size; step++) inverse[step] = 1;
    return smallest;
}

/* `x` may be `side`. */
static void substitute(const Order *order, const double *factors, const double *side, double *x, double *work) {
    const double *lower = factors, *upper = lower + order->lower_starts[order->size];
    const double *inverse = upper + order->upper_starts[order->size];
    for (ptrdiff_t step = 0; step < order->size; step++) {
        double total = side[order->rows[step]];
        for (ptrdiff_t l = order->lower_starts[step]; l < order->lower_starts[step + 1]; l++)
            total -= lower[l] * work[order->lower[l]];
        work[step] = total;
    }
    for (ptrdiff_t step = order->size - 1; step >= 0; step--) {
        double total = work[step];
        for (ptrdiff_t u = order->upper_starts[step]; u < order->upper_starts[step + 1]; u++)
            total -= upper[u] * work[order->upper[u]];
        x[order->columns[step]] = work[step] = total * inverse[step];
    }
}

static void substitute_transposed(
    const Order *order, const double *factors, const double *side, double *x, double *work
) {
    const double *lower = factors, *upper = lower + order->lower_starts[order->size];
    const double *inverse = upper + order->upper_starts[order->size];
    for (ptrdiff_t step = 0; step < order->size; step++) work[step] = side[order->columns[step]];
    for (ptrdiff_t step = 0; step < order->size; step++) {
        const double known = work[step] *= inverse[step];
        for (ptrdiff_t u = order->upper_starts[step]; u < order->upper_starts[step + 1]; u++)
            work[order->upper[u]] -= upper[u] * known;
    }
    for (ptrdiff_t step = order->size - 1; step >= 0; step--) {
        const double known = x[order->rows[step]] = work[step];
        for (ptrdiff_t l = order->lower_starts[step]; l < order->lower_starts[step + 1]; l++)
            work[order->lower[l]] -= lower[l] * known;
    }
}

#endif
