from libc.stddef cimport ptrdiff_t

cdef extern from "evaluate.h" nogil:
    const int STRIDE "LANES"
    ctypedef void* Kernel
    ctypedef struct Table:
        const Kernel* kernels
        const ptrdiff_t* slot_starts
        const ptrdiff_t* constant_starts
        const ptrdiff_t* denominator_starts
        const ptrdiff_t* slot_rows
        const ptrdiff_t* slot_shifts
        ptrdiff_t size
        void (*interpret)(void*, ptrdiff_t, const double*, double*) noexcept nogil
        void* owner

    double relative_error(double residual, double scale)
    const double* evaluate_cell "CHOSEN(evaluate_cell)"(
        const Table* table, ptrdiff_t equation, const double* now, ptrdiff_t width, const double* constants,
        double* scratch, double unit, double* scale,
    )


cdef class KernelEvaluator:
    cdef Table table
    cdef readonly Py_ssize_t scratch_size
    cdef object _arrays, _functions, _interruption

    cpdef raise_pending(self)
