"""Substitution through the blocks of a model, each over all periods.

A block of one equation that looks one way in time is a plain recursion. Any other has its own elimination.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from modlang_runtime.numerics.algebra.errors import SingularMatrix


cdef inline void take_product(double* to, const double* slopes, const double* known, Py_ssize_t count) noexcept:
    cdef Py_ssize_t t
    for t in range(count):
        to[t] -= slopes[t] * known[t]


cdef class Substitution:
    """The factors of a `StackedLayout`. `eliminations` has one for each of its `blocks`."""

    cdef const Py_ssize_t[::1] _order, _series, _block, _starts, _own_starts, _sources, _variable, _shift
    cdef double[:, ::1] _values  # of the entries outside the eliminations, with reciprocals for the pivots
    cdef readonly list eliminations
    cdef readonly double smallest_pivot

    def __init__(self, layout, Py_ssize_t periods, list eliminations):
        self._order, self._series, self._block = layout.order, layout.series_of, layout.elimination_of
        (self._sources, _, self._variable, self._shift), self._starts, self._own_starts = layout.outer
        self._values, self.eliminations = np.empty((self._sources.shape[0], periods)), eliminations

    def factorise(self, const double[:, :] slopes, const double[:, ::1] rows, const double[:, ::1] columns):
        """The three have a column per period, and those of `slopes` are adjacent in memory."""
        cdef Py_ssize_t e, t, equation, periods = self._values.shape[1]
        cdef double smallest = INFINITY
        for e in range(self._sources.shape[0]):
            memcpy(&self._values[e, 0], &slopes[self._sources[e], 0], periods * sizeof(double))
        for equation in range(self._series.shape[0]):
            e = self._own_starts[equation]
            for t in range(periods if self._block[equation] < 0 else 0):
                smallest = min(smallest, fabs(self._values[e, t] * rows[equation, t] * columns[self._variable[e], t]))
                self._values[e, t] = 1 / self._values[e, t]
        if not smallest > 0:
            raise SingularMatrix
        for elimination in self.eliminations:
            elimination.factorise(slopes, rows, columns)
            smallest = min(smallest, <double> elimination.smallest_pivot)
        self.smallest_pivot = smallest

    def solve(self, double[:, ::1] side, double[:, ::1] solution):
        """Both have a column per period. `side` is overwritten."""
        cdef Py_ssize_t k, e, equation, block, first, count = self._order.shape[0], periods = side.shape[1]
        for k in range(count):
            equation, block = self._order[k], self._block[self._order[k]]
            for e in range(self._starts[equation], self._own_starts[equation]):
                first = max(0, -self._shift[e])
                take_product(
                    &side[equation, first], &self._values[e, first], &solution[self._variable[e], first + self._shift[e]],
                    periods - abs(self._shift[e]),
                )
            if block < 0:
                self._recur(equation, &side[equation, 0], &solution[self._series[equation], 0], False)
            elif k + 1 == count or self._block[self._order[k + 1]] != block:
                self.eliminations[block].solve(side, solution, False)

    def solve_transposed(self, double[:, ::1] side, double[:, ::1] solution):
        cdef Py_ssize_t k, e, equation, block, first, count = self._order.shape[0], periods = side.shape[1]
        for k in reversed(range(count)):
            equation, block = self._order[k], self._block[self._order[k]]
            if block < 0:
                self._recur(equation, &side[self._series[equation], 0], &solution[equation, 0], True)
            elif k + 1 == count or self._block[self._order[k + 1]] != block:
                self.eliminations[block].solve(side, solution, True)
            for e in range(self._starts[equation], self._own_starts[equation]):
                first = max(0, -self._shift[e])
                take_product(
                    &side[self._variable[e], first + self._shift[e]], &self._values[e, first], &solution[equation, first],
                    periods - abs(self._shift[e]),
                )

    cdef void _recur(self, Py_ssize_t equation, const double* side, double* x, bint transposed) noexcept:
        """One equation in its own series. Its current entry comes first."""
        cdef Py_ssize_t first = self._own_starts[equation], stop = self._starts[equation + 1]
        cdef Py_ssize_t k, e, t, other, periods = self._values.shape[1]
        cdef const double* inverse = &self._values[first, 0]
        cdef double total
        if stop == first + 1:
            for t in range(periods):
                x[t] = side[t] * inverse[t]
            return
        cdef bint forwards = (self._shift[first + 1] < 0) != transposed
        for k in range(periods):
            t = k if forwards else periods - 1 - k
            total = side[t]
            for e in range(first + 1, stop):
                other = t - self._shift[e] if transposed else t + self._shift[e]
                if 0 <= other < periods:
                    total -= self._values[e, other if transposed else t] * x[other]
            x[t] = total * inverse[t]
