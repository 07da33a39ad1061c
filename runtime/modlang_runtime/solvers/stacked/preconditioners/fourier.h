/* Fourier transforms over time, a series per lane, leaving a frequency per lane. Included once per precision.

   With M frequencies z_j = exp(2 pi i (j + 1/4) / M), z^(2M) = -1, and these and their conjugates are all such roots.
   So one complex transform of length M serves a real sequence of length 2M, with no real frequency to treat apart:
   the first M periods are its real parts, and the rest its imaginary parts. */

/* As many doubles as a Vector has lanes, at any double's address. */
typedef double NAME(Stretch) __attribute__((vector_size(8 * WIDTH), may_alias, aligned(8)));

INLINE Vector *NAME(of_period)(Complex *work, ptrdiff_t length, ptrdiff_t t) {
    return t < length ? &work[t].re : &work[t - length].im;
}

/* Gives the frequencies their quarter step. It is its own inverse. */
INLINE void NAME(twist)(const Turn *turns, Complex *work, ptrdiff_t length) {
    for (ptrdiff_t t = 0; t < length; t++) work[t] = CONJUGATE_TIMES(work[t], turns[t]);
}

/* Moves the transforms of `count` series between `work`, a series per lane, and the spectrum. */
INLINE void NAME(exchange)(const Transform *plan, Complex *work, ptrdiff_t first, int count, int storing) {
    for (ptrdiff_t group = 0; group < plan->frequencies / WIDTH; group++) {
        Vector *by_series = (Vector *)((Complex *)plan->spectrum + group * plan->series + first);
        Vector *by_frequency = (Vector *)(work + group * WIDTH), tile[WIDTH];
        for (int part = 0; part < 2; part++) {
            UNROLLED for (int i = 0; i < WIDTH; i++)
                tile[i] = storing ? by_frequency[2 * i + part] : by_series[2 * (i < count ? i : 0) + part];
            NAME(transpose)(tile);
            UNROLLED for (int i = 0; i < WIDTH; i++) {
                if (!storing) by_frequency[2 * i + part] = tile[i];
                else if (i < count) by_series[2 * i + part] = tile[i];
            }
        }
    }
}

/* Puts values * scales of `count` series into `work`. The last tile of periods overlaps the one before. */
INLINE void NAME(read)(const Transform *plan, Complex *work, const double *values, const double *scales, int count) {
    const ptrdiff_t periods = plan->periods, length = plan->frequencies, last = periods - WIDTH;
    for (ptrdiff_t t = last < 0 ? 0 : periods; t < 2 * length; t++) *NAME(of_period)(work, length, t) = (Vector){0};
    if (last < 0) {
        for (int s = 0; s < count; s++)
            for (ptrdiff_t t = 0; t < periods; t++) work[t].re[s] = values[s * periods + t] * scales[s * periods + t];
        return;
    }
    for (ptrdiff_t next = 0; next < periods; next += WIDTH) {
        const ptrdiff_t t = next < last ? next : last;
        Vector tile[WIDTH];
        UNROLLED for (int s = 0; s < WIDTH; s++) {
            const ptrdiff_t cell = (s < count ? s : 0) * periods + t;
            const NAME(Stretch) scaled = *(NAME(Stretch) *)(values + cell) * *(NAME(Stretch) *)(scales + cell);
            tile[s] = __builtin_convertvector(scaled, Vector);
        }
        NAME(transpose)(tile);
        UNROLLED for (int i = 0; i < WIDTH; i++) *NAME(of_period)(work, length, t + i) = tile[i];
    }
}

INLINE void NAME(write)(const Transform *plan, Complex *work, double *values, const double *scales, int count) {
    const ptrdiff_t periods = plan->periods, length = plan->frequencies, last = periods - WIDTH;
    if (last < 0) {
        for (int s = 0; s < count; s++)
            for (ptrdiff_t t = 0; t < periods; t++) values[s * periods + t] = work[t].re[s] * scales[s * periods + t];
        return;
    }
    for (ptrdiff_t next = 0; next < periods; next += WIDTH) {
        const ptrdiff_t t = next < last ? next : last;
        Vector tile[WIDTH];
        UNROLLED for (int i = 0; i < WIDTH; i++) tile[i] = *NAME(of_period)(work, length, t + i);
        NAME(transpose)(tile);
        UNROLLED for (int s = 0; s < WIDTH; s++) {
            if (s >= count) continue;
            const NAME(Stretch) row = __builtin_convertvector(tile[s], NAME(Stretch));
            *(NAME(Stretch) *)(values + s * periods + t) = row * *(NAME(Stretch) *)(scales + s * periods + t);
        }
    }
}

/* Transforms values * scales for the batches of WIDTH series from `start` to `stop`. */
static void NAME(to_frequencies)(
    const Transform *given, const double *values, const double *scales, ptrdiff_t start, ptrdiff_t stop, void *work
) {
    const Transform plan = *given;
    for (ptrdiff_t first = start * WIDTH; first < stop * WIDTH; first += WIDTH) {
        const int count = plan.series - first < WIDTH ? plan.series - first : WIDTH;
        NAME(read)(&plan, work, values + first * plan.periods, scales + first * plan.periods, count);
        NAME(twist)(plan.turns, work, plan.frequencies);
        NAME(transform)(plan.turns, work, plan.frequencies);
        NAME(exchange)(&plan, work, first, count, 1);
    }
}

/* The inverse, without the division by the length, and then times the scales. */
static void NAME(to_periods)(
    const Transform *given, double *values, const double *scales, ptrdiff_t start, ptrdiff_t stop, void *work
) {
    const Transform plan = *given;
    for (ptrdiff_t first = start * WIDTH; first < stop * WIDTH; first += WIDTH) {
        const int count = plan.series - first < WIDTH ? plan.series - first : WIDTH;
        NAME(exchange)(&plan, work, first, count, 0);
        NAME(transform_back)(plan.turns, work, plan.frequencies);
        NAME(twist)(plan.turns, work, plan.frequencies);
        NAME(write)(&plan, work, values + first * plan.periods, scales + first * plan.periods, count);
    }
}
