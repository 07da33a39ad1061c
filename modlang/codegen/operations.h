/* The primitives of modlang_runtime.operations, for generated kernels. */
#include "vectors.h"

#ifdef MODLANG_VECTOR_MATHS
/* glibc announces its vector functions only under -ffast-math, which would hide NaN from the solver. */
#define op_exp GLIBC(v, exp)
#define op_log GLIBC(v, log)
#define op_pow GLIBC(vv, pow)
__attribute__((const)) real op_exp(real), op_log(real), op_pow(real, real);
#else
FROM_LIBM(exp)
FROM_LIBM(log)
ON_DEMAND op_pow(real x, real y) LANE_BY_LANE(x, y, pow(a.at[i], b.at[i]))
#endif

#define ONLY_IF(test, value) ((real)((mask)(test) & (mask)(value)))
#define EITHER(test, a, b) ((real)(((mask)(test) & (mask)(a)) | (~(mask)(test) & (mask)(b))))
#define TRUTH(test) ONLY_IF(test, NUMBER(1.0))

INLINE op_lt(real a, real b) { return TRUTH(a < b); }
INLINE op_le(real a, real b) { return TRUTH(a <= b); }
INLINE op_gt(real a, real b) { return TRUTH(a > b); }
INLINE op_ge(real a, real b) { return TRUTH(a >= b); }
INLINE op_eq(real a, real b) { return TRUTH(a == b); }
INLINE op_ne(real a, real b) { return TRUTH(a != b); }
INLINE op_not(real a) { return TRUTH(a == 0.0); }
INLINE op_and(real a, real b) { return TRUTH((a != 0.0) & (b != 0.0)); }
INLINE op_or(real a, real b) { return TRUTH((a != 0.0) | (b != 0.0)); }
INLINE op_where(real condition, real then, real otherwise) { return EITHER(condition != 0.0, then, otherwise); }
INLINE op_gate(real weight, real slope) { return ONLY_IF(weight != 0.0, weight * slope); }
INLINE op_frozen(real value) { return value; }
INLINE op_tangent(real slope, real argument) { return NUMBER(0.0); }

/* Unlike fmax and fmin, these pass NaN on. */
INLINE op_max(real a, real b) { return EITHER((a > b) | (a != a), a, b); }
INLINE op_min(real a, real b) { return EITHER((a < b) | (a != a), a, b); }
INLINE op_sign(real a) { return TRUTH(a > 0.0) - TRUTH(a < 0.0) + ONLY_IF(a != a, a); }
INLINE op_abs(real a) { return (real)((mask)a & ~(mask)NUMBER(-0.0)); }

#ifdef __AVX2__
INLINE op_sqrt(real a) { /* the header of the intrinsic takes longer to read than most kernels to compile */
    __asm__("vsqrtpd %1, %0" : "=x"(a) : "x"(a));
    return a;
}
#else
INLINE op_sqrt(real x) LANE_BY_LANE(x, x, sqrt(a.at[i]))
#endif

FROM_LIBM(round)
FROM_LIBM(floor)
FROM_LIBM(ceil)
FROM_LIBM(log10)
FROM_LIBM(cbrt)
FROM_LIBM(sin)
FROM_LIBM(cos)
FROM_LIBM(tan)
FROM_LIBM(asin)
FROM_LIBM(acos)
FROM_LIBM(atan)
FROM_LIBM(sinh)
FROM_LIBM(cosh)
FROM_LIBM(tanh)
FROM_LIBM(asinh)
FROM_LIBM(acosh)
FROM_LIBM(atanh)
FROM_LIBM(erf)
FROM_LIBM(erfc)

INLINE op_normcdf(real a) { return 0.5 * op_erfc(-a * 0.70710678118654752440); }
INLINE op_normpdf(real a) { return op_exp(-0.5 * a * a) * 0.39894228040143267794; }

INLINE op_whole_power(real a, real power) {
    const double n = power[0];
    return n == 1 ? a : n == 2 ? a * a : n == 3 ? a * a * a : n == 4 ? (a * a) * (a * a) : op_pow(a, power);
}

/* a^exponent, given a^(exponent + 1). Dividing fails where that has underflowed or is not finite, as at a = 0. */
ON_DEMAND op_next_power(real a, real exponent, real above) {
    const mask safe = (op_abs(above) > 1e-300) & (op_abs(above) < 1e300) & (op_abs(a) > 0.0) & (op_abs(a) < 1e300);
    long long all = -1;
    for (int i = 0; i < WIDTH; i++) all &= safe[i];
    return all ? above / a : EITHER(safe, above / a, op_pow(a, exponent));
}
