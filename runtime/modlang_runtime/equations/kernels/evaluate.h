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
    double *residual, *scale, *slopes, *denominators;
    double error;       /* the largest residual relative to its scale */
    double excess;      /* the largest residual relative to the values that its equation reads */
    double slope_probe; /* turns NaN if a stored derivative is not finite */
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

static void IN_SET(evaluate_equations)(
    const Table *table, Job *job, const ptrdiff_t *chosen, ptrdiff_t count, double *in
) {
    const ptrdiff_t periods = job->periods, *rows = table->slot_rows;
    double worst[LANES] = {0}, excess[LANES] = {0}, probe[LANES] = {0};
    for (ptrdiff_t c = 0; c < count; c++) {
        const ptrdiff_t equation = chosen[c], first = table->slot_starts[equation];
        const ptrdiff_t slots = table->slot_starts[equation + 1] - first;
        double *out = load_constants(table, equation, job->constants, in);
        for (ptrdiff_t t = 0; t < periods; t += LANES) {
            const ptrdiff_t left = periods - t, cell = equation * periods + t;
            for (ptrdiff_t k = 0; k < slots; k++) {
                const double *from = job->paths + rows[first + k] * job->width + table->slot_shifts[first + k] + t;
                double *to = in + LANES * k, last = from[left < LANES ? left - 1 : 0];
                if (left >= LANES) {
                    EACH_LANE(i) to[i] = from[i];
                } else { /* spare lanes repeat the last period */
                    EACH_LANE(i) to[i] = i < left ? from[i] : last;
                }
            }
            call_kernel(table, equation, in, out);

            double scale[LANES] = {0}, level[LANES] = {0};
            if (job->add_factors) {
                EACH_LANE(i) {
                    double added = job->add_factors[cell + (i < left ? i : left - 1)];
                    out[i] -= added;
                    scale[i] = fabs(added);
                }
            }
            for (ptrdiff_t k = 0; k < slots; k++) {
                const double *slope = out + LANES * (1 + k), *value = in + LANES * k;
                const double unit = rows[first + k] < table->size ? job->units[equation] : 0;
                EACH_LANE(i) {
                    scale[i] = grown_scale(scale[i], slope[i], value[i], unit);
                    level[i] = larger(level[i], fabs(value[i]));
                }
                if (job->slopes && job->slot_entries[first + k] >= 0) {
                    double *to = job->slopes + job->slot_entries[first + k] * job->padded + t;
                    EACH_LANE(i) {
                        to[i] = slope[i];
                        probe[i] += 0 * slope[i];
                    }
                }
            }
            EACH_LANE(i) {
                worst[i] = larger(worst[i], relative_error(out[i], scale[i]));
                excess[i] = larger(excess[i], fabs(out[i]) / larger(level[i], 1));
            }
            store_lanes(job->residual + cell, out, left);
            store_lanes(job->scale + cell, scale, left);
            const double *denominator = out + LANES * (1 + slots);
            for (ptrdiff_t g = table->denominator_starts[equation]; g < table->denominator_starts[equation + 1]; g++, denominator += LANES)
                store_lanes(job->denominators + g * periods + t, denominator, left);
        }
    }
    for (int i = 0; i < LANES; i++) {
        job->error = larger(job->error, worst[i]);
        job->excess = larger(job->excess, excess[i]);
        job->slope_probe += probe[i];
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
