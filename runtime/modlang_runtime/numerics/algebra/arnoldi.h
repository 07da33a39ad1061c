/* The vector work of GMRES, on a basis in single or in double precision. Vectors are visited tile by tile, so that the
   one being built stays in the first-level cache while the basis streams past. */
#ifndef VECTOR_BYTES
#include "lanes.h"

#define TILE 1024
#define EACH(i, sums) _Pragma(sums) for (ptrdiff_t i = first; i < last; i++)

#define LOOPS "arnoldi.h"
#include "each_set.h"
#elif !defined(REAL)

#define REAL float
#define NAME(name) IN_SET(name##_single)
#include "arnoldi.h"
#undef REAL
#undef NAME
#define REAL double
#define NAME(name) IN_SET(name##_double)
#include "arnoldi.h"
#undef REAL
#undef NAME
#else

/* basis[k] = factor * values * weights - share * basis[k - 1] */
static void NAME(take)(
    void **basis, int k, ptrdiff_t size, const double *values, const double *weights, double factor, double share
) {
    REAL *to = basis[k];
    const REAL *before = basis[k ? k - 1 : 0];
    const ptrdiff_t first = 0, last = size;
    if (k) {
        EACH(i, "omp simd") to[i] = factor * values[i] * weights[i] - share * before[i];
    } else {
        EACH(i, "omp simd") to[i] = factor * values[i] * weights[i];
    }
}

static void NAME(give)(void **basis, int k, ptrdiff_t size, double *values, const double *weights, double factor) {
    const REAL *from = basis[k];
    const ptrdiff_t first = 0, last = size;
    EACH(i, "omp simd") values[i] = factor * from[i] / weights[i];
}

/* The products of `vector` with the first `count` of the basis. */
static void NAME(project)(void **basis, int count, ptrdiff_t size, const void *vector, double *products) {
    const REAL *w = vector;
    memset(products, 0, count * sizeof(double));
    for (ptrdiff_t first = 0; first < size; first += TILE) {
        const ptrdiff_t last = first + TILE < size ? first + TILE : size;
        for (int k = 0; k < count; k += 4) {
            const int left = count - k;
            const REAL *a = basis[k], *b = basis[k + (left > 1)], *c = basis[k + 2 * (left > 2)];
            const REAL *d = basis[k + 3 * (left > 3)];
            REAL p = 0, q = 0, r = 0, s = 0;
            EACH(i, "omp simd reduction(+ : p, q, r, s)") p += a[i] * w[i], q += b[i] * w[i], r += c[i] * w[i], s += d[i] * w[i];
            const double sums[4] = {p, q, r, s};
            for (int j = 0; j < 4 && j < left; j++) products[k + j] += sums[j];
        }
    }
}

/* Adds a combination of the basis to `vector`, and returns its squared length. The last tiles are still in the cache
   from `project`, so they come first. */
static double NAME(combine)(void **basis, int count, ptrdiff_t size, void *vector, const double *shares) {
    REAL *w = vector;
    double total = 0;
    for (ptrdiff_t first = (size - 1) / TILE * TILE; first >= 0; first -= TILE) {
        const ptrdiff_t last = first + TILE < size ? first + TILE : size;
        REAL squares = 0;
        for (int k = 0; k < count; k += 4) {
            const int left = count - k;
            const REAL *a = basis[k], *b = basis[k + (left > 1)], *c = basis[k + 2 * (left > 2)];
            const REAL *d = basis[k + 3 * (left > 3)];
            const REAL p = shares[k], q = left > 1 ? shares[k + 1] : 0, r = left > 2 ? shares[k + 2] : 0;
            const REAL s = left > 3 ? shares[k + 3] : 0;
            EACH(i, "omp simd") w[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i];
        }
        EACH(i, "omp simd reduction(+ : squares)") squares += w[i] * w[i];
        total += squares;
    }
    return total;
}
#endif
