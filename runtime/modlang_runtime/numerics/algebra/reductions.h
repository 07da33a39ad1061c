/* Passes over long vectors that give one number. NumPy would first fill a temporary array as long as they are. */
#include <stddef.h>

static double weighted_squares(const double* weights, const double* values, ptrdiff_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
    for (ptrdiff_t i = 0; i < count; i++) sum += (weights[i] * values[i]) * (weights[i] * values[i]);
    return sum;
}

static int any_sign_differs(const double* before, const double* after, ptrdiff_t count) {
    double found = 0;
#pragma omp simd reduction(+ : found) simdlen(8)
    for (ptrdiff_t i = 0; i < count; i++) found += before[i] * after[i] < 0 ? 1.0 : 0.0;
    return found > 0;
}
