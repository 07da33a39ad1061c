/* Sparse LU on a fixed pattern, a frequency per lane. Included once per precision.

   The factors of one group of frequencies are L, then U, then the pivots' reciprocals. `scratch` has room for a
   complex vector per row. */

/* Entry e is values[e] * powers[shifts[e]]. `growth` receives each lane's largest squared entry of U, or infinity. */
static void NAME(factorise)(
    const Order *given, const double *values, const ptrdiff_t *shifts, const void *powers, void *factors,
    void *scratch, double *growth
) {
    const Order order = *given;
    Complex *lower = factors, *upper = lower + order.lower_starts[order.size];
    Complex *inverse = upper + order.upper_starts[order.size], *work = scratch;
    const Complex zero = {{0}, {0}};
    Vector largest = {0}, probe = {0};
    for (ptrdiff_t step = 0; step < order.size; step++) work[step] = zero;
    for (ptrdiff_t step = 0; step < order.size; step++) {
        const ptrdiff_t row = order.rows[step];
        for (ptrdiff_t e = order.entry_starts[row]; e < order.entry_starts[row + 1]; e++) {
            const Complex *power = (const Complex *)powers + shifts[e];
            work[order.entry_steps[e]].re += (REAL)values[e] * power->re;
            work[order.entry_steps[e]].im += (REAL)values[e] * power->im;
        }
        for (ptrdiff_t l = order.lower_starts[step]; l < order.lower_starts[step + 1]; l++) {
            const ptrdiff_t earlier = order.lower[l], stop = order.upper_starts[earlier + 1];
            const Complex factor = TIMES(work[earlier], inverse[earlier]);
            lower[l] = factor, work[earlier] = zero;
            for (ptrdiff_t u = order.upper_starts[earlier]; u < stop; u++)
                SUBTRACT(work[order.upper[u]], TIMES(factor, upper[u]));
        }
        const Vector size = work[step].re * work[step].re + work[step].im * work[step].im;
        Vector sizes = size;
        inverse[step] = (Complex){work[step].re / size, -work[step].im / size}, work[step] = zero;
        for (ptrdiff_t u = order.upper_starts[step]; u < order.upper_starts[step + 1]; u++) {
            upper[u] = work[order.upper[u]], work[order.upper[u]] = zero;
            sizes += upper[u].re * upper[u].re + upper[u].im * upper[u].im;
        }
        probe += (REAL)0 * (inverse[step].re + sizes);
        REAL *most = (REAL *)&largest, *now = (REAL *)&sizes;
        _Pragma("omp simd") for (int i = 0; i < WIDTH; i++) most[i] = now[i] > most[i] ? now[i] : most[i];
    }
    for (int i = 0; i < WIDTH; i++) growth[i] = probe[i] == 0 ? largest[i] : INFINITY;
}

/* Four sums, so that no multiply-add waits for another. The factors are read in the order of memory, up or down. */
#ifndef SUBTRACT_ROW
#define SUBTRACT_ROW(total, factors, steps, first, stop, direction)                  \
    do {                                                                             \
        Complex other = {{0}, {0}};                                                  \
        for (ptrdiff_t k = first, end = stop; k != end; k += direction) {            \
            __builtin_prefetch((const char *)(factors + k) + direction * 2048);      \
            const Complex a = factors[k], b = work[steps[k]];                        \
            total.re -= a.re * b.re, other.re += a.im * b.im;                        \
            total.im -= a.re * b.im, other.im -= a.im * b.re;                        \
        }                                                                            \
        total.re += other.re, total.im += other.im;                                  \
    } while (0)
#endif

static void NAME(solve)(const Order *given, const void *factors, void *sides, void *scratch) {
    const Order order = *given;
    const Complex *lower = factors, *upper = lower + order.lower_starts[order.size];
    const Complex *inverse = upper + order.upper_starts[order.size];
    Complex *work = scratch, *side = sides;
    for (ptrdiff_t step = 0; step < order.size; step++) {
        Complex total = side[order.rows[step]];
        SUBTRACT_ROW(total, lower, order.lower, order.lower_starts[step], order.lower_starts[step + 1], 1);
        work[step] = total;
    }
    for (ptrdiff_t step = order.size - 1; step >= 0; step--) {
        Complex total = work[step];
        SUBTRACT_ROW(total, upper, order.upper, order.upper_starts[step + 1] - 1, order.upper_starts[step] - 1, -1);
        side[order.columns[step]] = work[step] = TIMES(total, inverse[step]);
    }
}

/* With the conjugate transpose. */
static void NAME(solve_adjoint)(const Order *given, const void *factors, void *sides, void *scratch) {
    const Order order = *given;
    const Complex *lower = factors, *upper = lower + order.lower_starts[order.size];
    const Complex *inverse = upper + order.upper_starts[order.size];
    Complex *work = scratch, *side = sides;
    for (ptrdiff_t step = 0; step < order.size; step++) work[step] = side[order.columns[step]];
    for (ptrdiff_t step = 0; step < order.size; step++) {
        const Complex known = work[step] = CONJUGATE_TIMES(inverse[step], work[step]);
        for (ptrdiff_t u = order.upper_starts[step]; u < order.upper_starts[step + 1]; u++)
            SUBTRACT(work[order.upper[u]], CONJUGATE_TIMES(upper[u], known));
    }
    for (ptrdiff_t step = order.size - 1; step >= 0; step--) {
        const Complex known = side[order.rows[step]] = work[step];
        for (ptrdiff_t l = order.lower_starts[step]; l < order.lower_starts[step + 1]; l++)
            SUBTRACT(work[order.lower[l]], CONJUGATE_TIMES(lower[l], known));
    }
}
