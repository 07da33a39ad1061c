from modlang_runtime.numerics.algebra._order cimport Order


cdef class SparseLu:
    cdef Order _order
    cdef object _pivots, _starts, _columns
    cdef double[::1] _factors, _work, _least_ratios

    cdef bint factorise(self, const double* values, const double* column_sizes) except -1
    cdef void solve(self, double* x) noexcept
    cdef bint _refactorise(self, const double* values, bint trusted) noexcept
