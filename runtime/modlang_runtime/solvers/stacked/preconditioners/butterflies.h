/* A complex FFT in place, on a sequence per lane. Included once per precision.

   The length is a power of two, or 3 or 5 times one. The odd factor is taken first, and leaves the frequencies in that
   many runs. Within a run they stay in bit-reversed order, which is how the inverse takes them. */

/* Two stages of butterflies in one pass, over blocks of 4 * quarter. */
INLINE void NAME(double_stage)(const Turn *turns, Complex *work, ptrdiff_t length, ptrdiff_t quarter, int inverse) {
    const ptrdiff_t step = length / quarter;
    for (ptrdiff_t k = 0; k < quarter; k++) {
        const Turn once = turns[k * step], twice = turns[2 * k * step], thrice = turns[3 * k * step];
        for (Complex *at = work + k; at < work + length; at += 4 * quarter) {
            Complex a = at[0], b = at[quarter], c = at[2 * quarter], d = at[3 * quarter];
            if (inverse) {
                if (k) b = CONJUGATE_TIMES(twice, b), c = CONJUGATE_TIMES(once, c), d = CONJUGATE_TIMES(thrice, d);
                const Complex p = PLUS(a, b), q = MINUS(a, b), r = PLUS(c, d), s = {d.im - c.im, c.re - d.re};
                a = PLUS(p, r), b = PLUS(q, s), c = MINUS(p, r), d = MINUS(q, s);
            } else {
                const Complex p = PLUS(a, c), q = MINUS(a, c), r = PLUS(b, d), s = {b.im - d.im, d.re - b.re};
                a = PLUS(p, r), b = MINUS(p, r), c = PLUS(q, s), d = MINUS(q, s);
                if (k) b = TIMES(twice, b), c = TIMES(once, c), d = TIMES(thrice, d);
            }
            at[0] = a, at[quarter] = b, at[2 * quarter] = c, at[3 * quarter] = d;
        }
    }
}

INLINE void NAME(pair_stage)(Complex *work, ptrdiff_t length) {
    for (Complex *at = work; at < work + length; at += 2) {
        const Complex a = at[0], b = at[1];
        at[0] = PLUS(a, b), at[1] = MINUS(a, b);
    }
}

/* Transforms of length 3 or 5 across the runs. Terms j and radix - j have the same cosines and opposite sines. */
INLINE void NAME(odd_stage)(const Turn *turns, Complex *work, ptrdiff_t run, int radix, int inverse) {
    Turn roots[5];
    UNROLLED for (int j = 0; j < radix; j++) roots[j] = turns[4 * run * (inverse && j ? radix - j : j)];
    for (ptrdiff_t k = 0; k < run; k++) {
        Complex terms[5], sums[3], gaps[3];
        UNROLLED for (int j = 0; j < radix; j++) {
            terms[j] = (Complex){work[k + j * run].re, work[k + j * run].im};
            if (inverse && j) terms[j] = CONJUGATE_TIMES(turns[4 * j * k], terms[j]);
        }
        const Complex first = terms[0];
        UNROLLED for (int j = 1; j <= radix / 2; j++) {
            sums[j] = PLUS(terms[j], terms[radix - j]), gaps[j] = MINUS(terms[j], terms[radix - j]);
            terms[0] = PLUS(terms[0], sums[j]);
        }
        UNROLLED for (int q = 1; q <= radix / 2; q++) {
            Complex even = first, odd = {{0}, {0}};
            UNROLLED for (int j = 1; j <= radix / 2; j++) {
                const Turn root = roots[j * q % radix];
                even.re += root.re * sums[j].re, even.im += root.re * sums[j].im;
                odd.re -= root.im * gaps[j].im, odd.im += root.im * gaps[j].re;
            }
            terms[q] = PLUS(even, odd), terms[radix - q] = MINUS(even, odd);
        }
        UNROLLED for (int j = 0; j < radix; j++) {
            if (!inverse && j) terms[j] = TIMES(turns[4 * j * k], terms[j]);
            work[k + j * run].re = terms[j].re, work[k + j * run].im = terms[j].im;
        }
    }
}

INLINE void NAME(transform)(const Turn *turns, Complex *work, ptrdiff_t length) {
    ptrdiff_t block = length & -length;
    if (length == 3 * block) NAME(odd_stage)(turns, work, block, 3, 0);
    if (length == 5 * block) NAME(odd_stage)(turns, work, block, 5, 0);
    for (; block >= 4; block /= 4) NAME(double_stage)(turns, work, length, block / 4, 0);
    if (block == 2) NAME(pair_stage)(work, length);
}

/* Without the division by the length. */
INLINE void NAME(transform_back)(const Turn *turns, Complex *work, ptrdiff_t length) {
    const ptrdiff_t run = length & -length, paired = __builtin_ctzll(run) % 2;
    if (paired) NAME(pair_stage)(work, length);
    for (ptrdiff_t quarter = 1 + paired; quarter < run; quarter *= 4)
        NAME(double_stage)(turns, work, length, quarter, 1);
    if (length == 3 * run) NAME(odd_stage)(turns, work, run, 3, 1);
    if (length == 5 * run) NAME(odd_stage)(turns, work, run, 5, 1);
}
