"""The table from which compiled loops call a set of equations."""

import os

import numpy as np

from modlang_runtime.base.errors import InputError

cdef extern from "evaluate.h" nogil:
    ctypedef struct Job:
        const double* paths
        ptrdiff_t width, periods, padded
        const double* constants
        const double* add_factors
        const double* units
        const ptrdiff_t* slot_entries
        double* residual
        double* scale
        double* slopes
        signed char* denominators
        double error, excess
        bint finite

    void evaluate_equations "CHOSEN(evaluate_equations)"(const Table*, Job*, const ptrdiff_t*, ptrdiff_t, double*)
    int level "processor_level"
    bint unknown_cap

LANES = STRIDE
_CAP = os.environ.get("MODLANG_INSTRUCTIONS")


def processor_level():
    """4 with AVX-512, 3 with AVX2, 1 on any other x86-64 processor and 0 elsewhere. MODLANG_INSTRUCTIONS lowers it."""
    if unknown_cap:
        raise InputError(f"MODLANG_INSTRUCTIONS must be avx512, avx2 or baseline, not {_CAP!r}")
    return level


cdef const ptrdiff_t* _data(const Py_ssize_t[::1] array):
    return <const ptrdiff_t*> &array[0]


cdef void _interpret(void* owner, ptrdiff_t equation, const double* inputs, double* outputs) noexcept nogil:
    """Lets the loops that go cell by cell run on the NumPy back end. Only the first lane is filled."""
    with gil:
        _call_function(<KernelEvaluator> owner, equation, inputs, outputs)


cdef void _call_function(KernelEvaluator evaluator, ptrdiff_t equation, const double* inputs, double* outputs) noexcept:
    cdef Py_ssize_t k
    try:
        values = np.array([inputs[STRIDE * k] for k in range((outputs - inputs) // STRIDE)])
        with np.errstate(all="ignore"):
            for k, value in enumerate(evaluator._functions[equation](values)):
                outputs[STRIDE * k] = value
    except BaseException as error:
        evaluator._interruption = error


cdef class KernelEvaluator:
    def __init__(self, kernels, slot_starts, constant_starts, denominator_starts, slot_rows, slot_shifts):
        addresses = np.array([0 if callable(kernel) else kernel for kernel in kernels], np.uintp).view(np.intp)
        self._arrays = addresses, slot_starts, constant_starts, denominator_starts, slot_rows, slot_shifts
        self._functions = kernels
        self.table = Table(
            <const Kernel*> _data(addresses), _data(slot_starts), _data(constant_starts), _data(denominator_starts),
            _data(slot_rows), _data(slot_shifts), len(kernels), _interpret, <void*> self,
        )
        self.scratch_size = STRIDE * (1 + np.diff(2 * slot_starts + constant_starts + denominator_starts).max(initial=0))

    cpdef raise_pending(self):
        """Raise what a NumPy kernel raised inside a compiled loop, such as the interrupt of Ctrl-C."""
        error, self._interruption = self._interruption, None
        if error is not None:
            raise error

    def evaluate(self, const Py_ssize_t[::1] chosen, const double[:, ::1] paths, Py_ssize_t first,
                 const double[::1] constants, const double[:, ::1] add_factors, const double[::1] units,
                 const Py_ssize_t[::1] slot_entries, double[:, ::1] residual, double[:, ::1] scale,
                 double[:, ::1] slopes, signed char[:, ::1] denominators):
        """Fill the chosen equations' outputs. Returns the job's error and excess, and whether the slopes are finite."""
        cdef Job job = Job(
            &paths[0, first], paths.shape[1], residual.shape[1], 0, &constants[0], NULL, &units[0],
            <const ptrdiff_t*> &slot_entries[0], &residual[0, 0], &scale[0, 0], NULL, &denominators[0, 0], 0, 0, True,
        )
        cdef double[::1] scratch = np.empty(self.scratch_size + STRIDE)
        cdef double* aligned = <double*> ((<size_t> &scratch[0] + 63) & ~(<size_t> 63))
        if add_factors is not None:
            job.add_factors = &add_factors[0, 0]
        if slopes is not None:
            job.slopes, job.padded = &slopes[0, 0], slopes.shape[1]
        with nogil:
            evaluate_equations(&self.table, &job, <const ptrdiff_t*> &chosen[0], chosen.shape[0], aligned)
        return job.error, job.excess, job.finite
