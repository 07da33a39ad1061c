"""Sparse LU of many matrices with one pattern. The pivot order is kept for as long as its pivots stay sound."""

from libc.math cimport INFINITY, fabs

import numpy as np

from modlang_runtime.numerics.algebra._order cimport read_order, refactorise, substitute

from modlang_runtime.numerics.algebra.errors import SingularMatrix
from modlang_runtime.numerics.algebra.pivots import pivot_order


cdef class SparseLu:
    def __init__(self, starts, columns):
        self._starts, self._columns = starts, columns
        self._work, self._least_ratios = np.zeros((2, len(starts) - 1))

    def largest_gain(self, const double[:, :] slopes, const Py_ssize_t[::1] entries, const double[:, ::1] rows,
                     const double[:, ::1] columns, const double[::1] side):
        """The largest solution for one right side, over the scaled matrices of all periods; infinite if one is singular.

        `entries` are the rows of `slopes` that this pattern holds.
        """
        cdef Py_ssize_t t, row, k
        cdef const Py_ssize_t[::1] starts = self._starts, places = self._columns
        cdef double[::1] values = np.empty(len(entries)), x = np.empty(len(side)), ones = np.ones(len(side))
        cdef double largest = 0
        for t in range(slopes.shape[1]):
            for row in range(side.shape[0]):
                x[row] = side[row]
                for k in range(starts[row], starts[row + 1]):
                    values[k] = rows[row, t] * slopes[entries[k], t] * columns[places[k], t]
            if not self.factorise(&values[0], &ones[0]):
                return INFINITY
            self.solve(&x[0])
            for row in range(side.shape[0]):
                largest = largest if fabs(x[row]) <= largest else fabs(x[row]) if fabs(x[row]) < INFINITY else INFINITY
        return largest

    cdef bint factorise(self, const double* values, const double* column_sizes) except -1:
        """False if the matrix is singular. `column_sizes` are the unknowns' magnitudes."""
        if self._pivots is not None and self._refactorise(values, False):
            return True
        scaled = np.asarray(<const double[:len(self._columns)]> values)
        scaled = scaled * np.asarray(<const double[:len(self._work)]> column_sizes)[self._columns]
        try:
            self._pivots = pivot_order(self._starts, self._columns, scaled[:, None])
        except SingularMatrix:
            return False
        self._order = read_order(self._pivots)
        self._factors = np.empty(len(self._pivots.lower) + len(self._pivots.upper) + self._order.size)
        return self._refactorise(values, True)

    cdef bint _refactorise(self, const double* values, bint trusted) noexcept:
        self._work[:] = 0
        return refactorise(
            &self._order, self._order.size, values, &self._factors[0], &self._work[0], &self._least_ratios[0], trusted
        ) > 0

    cdef void solve(self, double* x) noexcept:
        """Overwrite a right side with the solution."""
        substitute(&self._order, &self._factors[0], x, x, &self._work[0])
