/* Direct Fourier sums for the few cells at the edges of the window, in double precision. */

/* Makes the spectrum that of a sequence which is zero but for the terms. */
static void IN_SET(spread_terms)(const Edges *edges, const Term *terms, ptrdiff_t count, const double *values) {
    for (ptrdiff_t group = 0; group < edges->groups; group++) {
        Complex *spectrum = (Complex *)edges->spectrum + group * edges->series;
        const Complex *powers = (const Complex *)edges->powers + group * edges->dates;
        memset(spectrum, 0, edges->series * sizeof(Complex));
        for (const Term *term = terms; term < terms + count; term++) {
            const double value = term->factor * values[term->place];
            spectrum[term->row].re += value * powers[term->date].re;
            spectrum[term->row].im -= value * powers[term->date].im;
        }
    }
}

/* Adds each term of the spectrum's sequence to its place. */
static void IN_SET(collect_terms)(const Edges *edges, const Term *terms, ptrdiff_t count, double *values) {
    for (const Term *term = terms; term < terms + count; term++) {
        const Complex *spectrum = (const Complex *)edges->spectrum + term->row;
        const Complex *power = (const Complex *)edges->powers + term->date;
        Vector plus = {0}, minus = {0};
        for (ptrdiff_t group = 0; group < edges->groups; group++, spectrum += edges->series, power += edges->dates)
            plus += spectrum->re * power->re, minus += spectrum->im * power->im;
        values[term->place] += term->factor * sum_of(plus - minus);
    }
}
