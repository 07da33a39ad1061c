/* Feeds kernels with the values of their slots, and stores what they compute. */
#ifndef VECTOR_BYTES
#include "lanes.h"

typedef void (*Kernel)(const double *, double *);

typedef struct {
    const Kernel *kernels; /* per equation; NULL where `interpret` stands in */
    const ptrdiff_t *slot_starts, *constant_starts, *denominator_starts;
    const ptrdiff_t *slot_rows, *slot_shifts;
    ptrdiff_t size;
    void (*interpret)(void *, ptrdiff_t, const double *, double *);
    void *owner;
} Table;

typedef struct {
    const double *paths; /* the first period of the first series */
    ptrdiff_t width, periods, padded;
    const double *constants, *add_factors;
    const double *units;           /* per equation: the most that a slope alone adds to its scale */
    const ptrdiff_t *slot_entries; /* where each derivative goes in `slopes`, or -1 */
    double *residual, *scale, *slopes;
    signed char *denominators; /* their signs: a dense model has so many that their values would fill the cache */
    double error;       /* the largest residual relative to its scale */
    double excess;      /* the largest residual relative to the values that its equation reads */
    int finite;         /* whether all the stored derivatives are */
} Job;

INLINE double *load_constants(const Table *table, ptrdiff_t equation, const double *constants, double *in) {
    double *to = in + LANES * (table->slot_starts[equation + 1] - table->slot_starts[equation]);
    for (ptrdiff_t k = table->constant_starts[equation]; k < table->constant_starts[equation + 1]; k++, to += LANES) {
        double value = constants[k];
        EACH_LANE(i) to[i] = value;
    }
    return to;
}

INLINE void call_kernel(const Table *table, ptrdiff_t equation, const double *in, double *out) {
    if (table->kernels[equation]) table->kernels[equation](in, out);
    else table->interpret(table->owner, equation, in, out);
}

/* An equation's scale is its largest term |slope * value|, and at least its largest slope up to its unit. */
INLINE double grown_scale(double scale, double slope, double value, double unit) {
    double term = fabs(slope * value), steepness = fabs(slope) > unit ? unit : fabs(slope);
    return larger(term < INFINITY ? term : 0, larger(steepness, scale));
}

INLINE double relative_error(double residual, double scale) {
    double error = fabs(residual) / larger(scale, 1e-300);
    return fabs(residual) < INFINITY ? (error < 1e300 ? error : 1e300) : INFINITY;
}

#define LOOPS "evaluate.h"
#include "each_set.h"
#else

/* A kernel's LANES periods take one vector or several. */
#define EACH_PART(i) _Pragma("GCC unroll 4") for (int i = 0; i < LANES / DOUBLES; i++)

/* `count` is LANES unless the window is shorter. Spare lanes then repeat its last period. */
INLINE void IN_SET(load_lanes)(Doubles *lanes, const double *from, ptrdiff_t count) {
    if (count == LANES) EACH_PART(i) lanes[i] = DOUBLES_AT(from + i * DOUBLES);
    else for (int i = 0; i < LANES; i++) ((double *)lanes)[i] = from[i < count ? i : count - 1];
}

INLINE void IN_SET(store_lanes)(double *to, const Doubles *lanes, ptrdiff_t count) {
    if (count == LANES) EACH_PART(i) DOUBLES_AT(to + i * DOUBLES) = lanes[i];
    else memcpy(to, lanes, count * sizeof(double));
}

INLINE void IN_SET(store_signs)(signed char *to, const Doubles *lanes, ptrdiff_t count) {
    const Doubles zero = {0};
    Flags positive = ~(Flags){0};
    EACH_PART(i) positive &= lanes[i] > zero;
    long long all = -1;
    for (int i = 0; i < DOUBLES; i++) all &= positive[i];
    const double *values = (const double *)lanes;
    if (all && count == LANES) memset(to, 1, LANES); /* by far the commonest case */
    else for (ptrdiff_t i = 0; i < count; i++) to[i] = (values[i] > 0) - (values[i] < 0);
}

typedef struct {
    Doubles error, excess;
    Flags finite;
} IN_SET(Worst);

/* One equation in `count` periods from t. It is `grown_scale` and `relative_error` on whole vectors. */
INLINE void IN_SET(evaluate_lanes)(
    const Table *table, const Job *job, ptrdiff_t equation, ptrdiff_t t, ptrdiff_t count, Doubles *in, Doubles *out,
    IN_SET(Worst) *worst
) {
    enum { PARTS = LANES / DOUBLES };
    const ptrdiff_t first = table->slot_starts[equation], slots = table->slot_starts[equation + 1] - first;
    const ptrdiff_t *rows = table->slot_rows + first, *shifts = table->slot_shifts + first;
    const ptrdiff_t cell = equation * job->periods + t;
    const Doubles zero = {0}, infinity = all_of(INFINITY);
    for (ptrdiff_t k = 0; k < slots; k++) {
        const double *from = job->paths + rows[k] * job->width + shifts[k] + t;
        __builtin_prefetch(from + 3 * LANES - 1); /* the rows are too many and too short for the processor to foresee */
        IN_SET(load_lanes)(in + PARTS * k, from, count);
    }
    call_kernel(table, equation, (double *)in, (double *)out);

    Doubles scale[PARTS], steepest[PARTS], level[PARTS];
    EACH_PART(i) scale[i] = steepest[i] = zero, level[i] = all_of(1);
    if (job->add_factors) {
        Doubles added[PARTS];
        IN_SET(load_lanes)(added, job->add_factors + cell, count);
        EACH_PART(i) out[i] -= added[i], scale[i] = sizes_of(added[i]);
    }
    for (ptrdiff_t k = 0; k < slots; k++) {
        Doubles slope[PARTS];
        EACH_PART(i) {
            slope[i] = out[PARTS * (1 + k) + i];
            const Doubles size = sizes_of(in[PARTS * k + i]), term = sizes_of(slope[i]) * size;
            scale[i] = larger_of(either(term < infinity, term, zero), scale[i]);
            level[i] = larger_of(size, level[i]);
        }
        if (rows[k] < table->size) EACH_PART(i) steepest[i] = larger_of(sizes_of(slope[i]), steepest[i]);
        if (job->slopes && job->slot_entries[first + k] >= 0) {
            double *to = job->slopes + job->slot_entries[first + k] * job->padded + t;
            __builtin_prefetch(to + 2 * LANES);
            IN_SET(store_lanes)(to, slope, LANES);
            EACH_PART(i) worst->finite &= sizes_of(slope[i]) < infinity;
        }
    }
    const Doubles unit = all_of(job->units[equation]), most = all_of(1e300);
    EACH_PART(i) {
        scale[i] = larger_of(either(steepest[i] > unit, unit, steepest[i]), scale[i]);
        const Doubles size = sizes_of(out[i]), error = size / larger_of(scale[i], all_of(1e-300));
        worst->error = larger_of(worst->error, either(size < infinity, either(error < most, error, most), infinity));
        worst->excess = larger_of(worst->excess, size / level[i]);
    }
    IN_SET(store_lanes)(job->residual + cell, out, count);
    IN_SET(store_lanes)(job->scale + cell, scale, count);
    out += PARTS * (1 + slots);
    for (ptrdiff_t g = table->denominator_starts[equation]; g < table->denominator_starts[equation + 1]; g++)
        IN_SET(store_signs)(job->denominators + g * job->periods + t, out, count), out += PARTS;
}

/* `scratch` starts on a cache line. */
static void IN_SET(evaluate_equations)(
    const Table *given_table, Job *given_job, const ptrdiff_t *chosen, ptrdiff_t count, double *scratch
) {
    const Table table = *given_table; /* copies, which no store can be thought to change */
    const Job job = *given_job;
    const ptrdiff_t last = job.periods - LANES;
    IN_SET(Worst) worst = {{0}, {0}, ~(Flags){0}};
    for (const ptrdiff_t *equation = chosen; equation < chosen + count; equation++) {
        Doubles *in = (Doubles *)scratch, *out = (Doubles *)load_constants(&table, *equation, job.constants, scratch);
        if (last >= 0) { /* the last call goes over some periods again, so that it has no spare lanes */
            for (ptrdiff_t t = 0; t < job.periods; t += LANES)
                IN_SET(evaluate_lanes)(&table, &job, *equation, t < last ? t : last, LANES, in, out, &worst);
        } else if (job.periods) {
            IN_SET(evaluate_lanes)(&table, &job, *equation, 0, job.periods, in, out, &worst);
        }
    }
    for (int i = 0; i < DOUBLES; i++) {
        given_job->error = larger(given_job->error, worst.error[i]);
        given_job->excess = larger(given_job->excess, worst.excess[i]);
        given_job->finite &= worst.finite[i] != 0;
    }
}

/* One equation in one period. Output k of the kernel is at `LANES * k` from the result; `now` is the first series. */
static const double *IN_SET(evaluate_cell)(
    const Table *table, ptrdiff_t equation, const double *now, ptrdiff_t width, const double *constants, double *in,
    double unit, double *scale
) {
    const ptrdiff_t first = table->slot_starts[equation], slots = table->slot_starts[equation + 1] - first;
    for (ptrdiff_t k = 0; k < slots; k++) {
        double value = now[table->slot_rows[first + k] * width + table->slot_shifts[first + k]];
        EACH_LANE(i) in[LANES * k + i] = value;
    }
    double *out = load_constants(table, equation, constants, in), grown = 0;
    const ptrdiff_t *rows = table->slot_rows + first;
    call_kernel(table, equation, in, out);
    for (ptrdiff_t k = 0; k < slots; k++)
        grown = grown_scale(grown, out[LANES * (1 + k)], in[LANES * k], unit * (rows[k] < table->size));
    *scale = grown;
    return out;
}
#endif
