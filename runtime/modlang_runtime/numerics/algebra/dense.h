/* The dense work of block elimination. Matrices are stored by row, `width` apart, which is a multiple of LANES.
   lbj.h includes this once per instruction set. */
#ifndef PANEL
#define PANEL (LANES / DOUBLES) /* vectors in the columns that are eliminated together */
#define UNROLLED _Pragma("GCC unroll 8")
#define ZERO_PIVOT 1e-13
#define STAND_IN_PIVOT 1e-8
#endif

INLINE void IN_SET(take_multiple)(double *restrict to, const double *restrict from, double factor, ptrdiff_t count) {
    ptrdiff_t i = 0;
    for (; i + DOUBLES <= count; i += DOUBLES) DOUBLES_AT(to + i) -= factor * DOUBLES_AT(from + i);
    for (; i < count; i++) to[i] -= factor * from[i];
}

INLINE double IN_SET(dot)(const double *a, const double *b, ptrdiff_t count) {
    Doubles sums = {0};
    ptrdiff_t i = 0;
    for (; i + DOUBLES <= count; i += DOUBLES) sums += DOUBLES_AT(a + i) * DOUBLES_AT(b + i);
    double total = sum_of(sums);
    for (; i < count; i++) total += a[i] * b[i];
    return total;
}

/* Right of the panel that starts at column `first`, take from `count` rows their multiples of `inner` pivot rows. */
INLINE void IN_SET(update_rows)(
    double *rows, const double *pivots, ptrdiff_t width, ptrdiff_t first, ptrdiff_t inner, const int count
) {
    for (ptrdiff_t column = first + LANES; column < width; column += LANES) {
        Doubles sums[4][PANEL];
        UNROLLED for (int r = 0; r < count; r++)
            UNROLLED for (int v = 0; v < PANEL; v++) sums[r][v] = DOUBLES_AT(rows + r * width + column + v * DOUBLES);
        for (ptrdiff_t k = 0; k < inner; k++)
            UNROLLED for (int r = 0; r < count; r++)
                UNROLLED for (int v = 0; v < PANEL; v++)
                    sums[r][v] -= rows[r * width + first + k] * DOUBLES_AT(pivots + k * width + column + v * DOUBLES);
        UNROLLED for (int r = 0; r < count; r++)
            UNROLLED for (int v = 0; v < PANEL; v++) DOUBLES_AT(rows + r * width + column + v * DOUBLES) = sums[r][v];
    }
}

/* Crout's LU of the first `count` columns, with pivots from the first `count` rows. What is left of the other rows and
   columns is the Schur complement. U has a unit diagonal, and the pivots' reciprocals stand in its place.

   Gives the smallest pivot. One that is zero gets a small stand-in, whose effect refinement removes. */
static double IN_SET(eliminate_dense)(double *matrix, ptrdiff_t rows, ptrdiff_t width, ptrdiff_t count, int *swaps) {
    const int together = PANEL > 2 ? 2 : 4; /* rows whose sums fit in the registers */
    double smallest = INFINITY;
    for (ptrdiff_t first = 0; first < count; first += LANES) {
        const ptrdiff_t end = first + LANES < count ? first + LANES : count;
        for (ptrdiff_t j = first; j < end; j++) {
            double *row = matrix + j * width, largest = fabs(row[j]);
            ptrdiff_t best = j;
            for (ptrdiff_t r = j + 1; r < count; r++)
                if (fabs(matrix[r * width + j]) > largest) largest = fabs(matrix[r * width + j]), best = r;
            swaps[j] = best;
            for (ptrdiff_t i = 0; i < width && best != j; i += DOUBLES) {
                const Doubles kept = DOUBLES_AT(row + i);
                DOUBLES_AT(row + i) = DOUBLES_AT(matrix + best * width + i);
                DOUBLES_AT(matrix + best * width + i) = kept;
            }
            smallest = largest < smallest ? largest : smallest;
            const double inverse = 1 / (largest < ZERO_PIVOT ? STAND_IN_PIVOT : row[j]);
            IN_SET(update_rows)(row, matrix + first * width, width, first, j - first, 1);
            for (ptrdiff_t i = first + LANES; i < width; i += DOUBLES) DOUBLES_AT(row + i) *= inverse;
            static const double places[LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
            Doubles right[PANEL];
            UNROLLED for (int v = 0; v < PANEL; v++) {
                const Doubles old = DOUBLES_AT(row + first + v * DOUBLES);
                const Flags after = DOUBLES_AT(places + v * DOUBLES) > all_of(j - first);
                right[v] = either(after, old * inverse, all_of(0));
                DOUBLES_AT(row + first + v * DOUBLES) = either(after, right[v], old);
            }
            row[j] = inverse;
            for (double *other = row + width; other < matrix + rows * width; other += width) {
                const double factor = other[j];
                UNROLLED for (int v = 0; v < PANEL; v++) DOUBLES_AT(other + first + v * DOUBLES) -= factor * right[v];
            }
        }
        ptrdiff_t r = end;
        for (; r + together <= rows; r += together)
            IN_SET(update_rows)(matrix + r * width, matrix + first * width, width, first, end - first, together);
        for (; r < rows; r++)
            IN_SET(update_rows)(matrix + r * width, matrix + first * width, width, first, end - first, 1);
    }
    return smallest;
}
