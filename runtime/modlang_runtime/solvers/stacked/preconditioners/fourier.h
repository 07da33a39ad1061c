/* Fourier transforms over time, a series per lane, leaving a frequency per lane. Included once per precision.

   With M frequencies z_j = exp(2 pi i (j + 1/4) / M), z^(2M) = -1, and these and their conjugates are all such roots.
   So one complex transform of length M serves a real sequence of length 2M, with no real frequency to treat apart.
   Frequencies stay in bit-reversed order. */
#include "transpose.h"

/* Moves the transforms of WIDTH series between `work`, a series per lane, and the spectrum. */
INLINE void NAME(exchange)(const Transform *plan, Complex *work, ptrdiff_t first, int count, int storing) {
    for (ptrdiff_t group = 0; group < plan->frequencies / WIDTH; group++) {
        Vector *by_series = (Vector *)((Complex *)plan->spectrum + group * plan->series + first);
        Vector *by_frequency = (Vector *)(work + group * WIDTH), tile[WIDTH];
        for (int part = 0; part < 2; part++) {
            _Pragma("GCC unroll 16") for (int i = 0; i < WIDTH; i++)
                tile[i] = storing ? by_frequency[2 * i + part] : by_series[2 * (i < count ? i : 0) + part];
            NAME(transpose)(tile);
            _Pragma("GCC unroll 16") for (int i = 0; i < WIDTH; i++) {
                if (!storing) by_frequency[2 * i + part] = tile[i];
                else if (i < count) by_series[2 * i + part] = tile[i];
            }
        }
    }
}

/* Two stages of butterflies in one pass, over blocks of 4 * quarter. */
INLINE void NAME(double_stage)(const Transform *plan, Complex *work, ptrdiff_t quarter, int inverse) {
    const ptrdiff_t step = 2 * (plan->frequencies / quarter);
    for (Complex *block = work; block < work + plan->frequencies; block += 4 * quarter) {
        for (ptrdiff_t k = 0; k < quarter; k++) {
            const struct { REAL re, im; } once = {plan->turns[k * step], plan->turns[k * step + 1]},
                                          twice = {plan->turns[2 * k * step], plan->turns[2 * k * step + 1]},
                                          thrice = {once.re * twice.re - once.im * twice.im,
                                                    once.re * twice.im + once.im * twice.re};
            Complex *at = block + k, a = at[0], b = at[quarter], c = at[2 * quarter], d = at[3 * quarter];
            if (inverse) {
                b = CONJUGATE_TIMES(twice, b), c = CONJUGATE_TIMES(once, c), d = CONJUGATE_TIMES(thrice, d);
                Complex p = {a.re + b.re, a.im + b.im}, q = {a.re - b.re, a.im - b.im};
                Complex r = {c.re + d.re, c.im + d.im}, s = {d.im - c.im, c.re - d.re};
                at[0] = (Complex){p.re + r.re, p.im + r.im}, at[2 * quarter] = (Complex){p.re - r.re, p.im - r.im};
                at[quarter] = (Complex){q.re + s.re, q.im + s.im}, at[3 * quarter] = (Complex){q.re - s.re, q.im - s.im};
            } else {
                Complex p = {a.re + c.re, a.im + c.im}, q = {a.re - c.re, a.im - c.im};
                Complex r = {b.re + d.re, b.im + d.im}, s = {b.im - d.im, d.re - b.re};
                b = (Complex){p.re - r.re, p.im - r.im};
                c = (Complex){q.re + s.re, q.im + s.im}, d = (Complex){q.re - s.re, q.im - s.im};
                at[0] = (Complex){p.re + r.re, p.im + r.im}, at[quarter] = TIMES(twice, b);
                at[2 * quarter] = TIMES(once, c), at[3 * quarter] = TIMES(thrice, d);
            }
        }
    }
}

INLINE void NAME(pair_stage)(Complex *work, ptrdiff_t length) {
    for (Complex *at = work; at < work + length; at += 2) {
        Complex a = at[0], b = at[1];
        at[0] = (Complex){a.re + b.re, a.im + b.im}, at[1] = (Complex){a.re - b.re, a.im - b.im};
    }
}

/* Transforms values * scales for the batches of WIDTH series from `start` to `stop`. */
static void NAME(to_frequencies)(
    const Transform *plan, const double *values, const double *scales, ptrdiff_t start, ptrdiff_t stop, void *scratch
) {
    const ptrdiff_t periods = plan->periods, length = plan->frequencies;
    Complex *work = scratch;
    for (ptrdiff_t first = start * WIDTH; first < stop * WIDTH; first += WIDTH) {
        const int count = plan->series - first < WIDTH ? plan->series - first : WIDTH;
        for (ptrdiff_t t = 0; t < periods; t += WIDTH) {
            const int left = periods - t < WIDTH ? periods - t : WIDTH;
            Vector tile[WIDTH];
            for (int s = 0; s < WIDTH; s++) {
                const ptrdiff_t cell = (first + (s < count ? s : 0)) * periods + t;
                REAL *row = (REAL *)&tile[s];
                if (cell + WIDTH <= plan->series * periods) { /* what lies past the last period is never used */
                    _Pragma("omp simd") for (int i = 0; i < WIDTH; i++) row[i] = values[cell + i] * scales[cell + i];
                } else {
                    for (int i = 0; i < WIDTH; i++) row[i] = i < left ? values[cell + i] * scales[cell + i] : 0;
                }
            }
            NAME(transpose)(tile);
            for (int i = 0; i < left; i++) {
                Complex turned = {tile[i] * (REAL)plan->turns[2 * (t + i)], tile[i] * (REAL)plan->turns[2 * (t + i) + 1]};
                if (t < length) work[t + i] = turned;
                else work[t + i - length].re += turned.re, work[t + i - length].im += turned.im;
            }
        }
        for (ptrdiff_t t = periods; t < length; t++) work[t] = (Complex){{0}, {0}};
        ptrdiff_t block = length;
        for (; block >= 4; block /= 4) NAME(double_stage)(plan, work, block / 4, 0);
        if (block == 2) NAME(pair_stage)(work, length);
        NAME(exchange)(plan, work, first, count, 1);
    }
}

/* The inverse, without the division by the length, and then times the scales. */
static void NAME(to_periods)(
    const Transform *plan, double *values, const double *scales, ptrdiff_t start, ptrdiff_t stop, void *scratch
) {
    const ptrdiff_t periods = plan->periods, length = plan->frequencies;
    const int odd = __builtin_ctzll(length) % 2;
    Complex *work = scratch;
    for (ptrdiff_t first = start * WIDTH; first < stop * WIDTH; first += WIDTH) {
        const int count = plan->series - first < WIDTH ? plan->series - first : WIDTH;
        NAME(exchange)(plan, work, first, count, 0);
        if (odd) NAME(pair_stage)(work, length);
        for (ptrdiff_t quarter = 1 + odd; quarter < length; quarter *= 4) NAME(double_stage)(plan, work, quarter, 1);
        for (ptrdiff_t t = 0; t < periods; t += WIDTH) {
            const int left = periods - t < WIDTH ? periods - t : WIDTH;
            const Complex *from = work + (t & (length - 1));
            Vector tile[WIDTH];
            for (int i = 0; i < WIDTH; i++)
                tile[i] = from[i].re * (REAL)plan->turns[2 * (t + i)] + from[i].im * (REAL)plan->turns[2 * (t + i) + 1];
            NAME(transpose)(tile);
            for (int s = 0; s < count; s++) {
                const ptrdiff_t cell = (first + s) * periods + t;
                const REAL *row = (const REAL *)&tile[s];
                if (left == WIDTH) {
                    _Pragma("omp simd") for (int i = 0; i < WIDTH; i++) values[cell + i] = row[i] * scales[cell + i];
                } else {
                    for (int i = 0; i < left; i++) values[cell + i] = row[i] * scales[cell + i];
                }
            }
        }
    }
}
