"""Banded LU of a stacked Jacobian, with partial pivoting.

Unlike LAPACK's, it skips the zeros inside the band, which are most of it, and it needs no import of scipy.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs

import numpy as np


cdef class BandedFactors:
    """Banded LU factors, period by period. Row r keeps column c at `r * (width - 1) + below + c`."""

    cdef double[::1] _band
    cdef Py_ssize_t[::1] _pivots, _ends, _depths
    cdef Py_ssize_t _size, _series, _periods, _below, _width
    cdef readonly double smallest_pivot

    def __init__(self, Py_ssize_t series, Py_ssize_t periods, Py_ssize_t below, Py_ssize_t above):
        self._series, self._periods, self._size = series, periods, series * periods
        self._below, self._width = below, 2 * below + above + 1
        self._band = np.empty(self._size * self._width)
        self._pivots, self._ends, self._depths = np.empty((3, self._size), np.intp)

    cdef inline double* _row(self, Py_ssize_t row) noexcept:
        return &self._band[row * (self._width - 1) + self._below]

    def factorise(self, const Py_ssize_t[::1] equations, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] variable,
                  const Py_ssize_t[::1] shift, const double[:, ::1] slopes, const double[:, ::1] row_scales,
                  const double[:, ::1] column_scales):
        """Factorise the scaled matrix, each period's rows being `equations` in that order."""
        cdef Py_ssize_t t, place, e, column, equation, row = 0, step = 0
        cdef double* cells
        self.smallest_pivot = 1
        self._depths[:] = 0
        for t in range(self._periods):
            for place in range(self._series):
                row, equation = t * self._series + place, equations[place]
                cells = self._row(row)
                for column in range(row - self._below, row - self._below + self._width):
                    cells[column] = 0
                self._ends[row] = 0
                for e in range(starts[equation], starts[equation + 1]):
                    if 0 <= t + shift[e] < self._periods:
                        column = (t + shift[e]) * self._series + variable[e]
                        cells[column] = slopes[e, t] * row_scales[equation, t] * column_scales[variable[e], t + shift[e]]
                        self._ends[row] = max(self._ends[row], column + 1)
                        self._depths[column] = row + 1
            # Eliminating right behind the assembly keeps the rows in the cache.
            while step < self._size and (step + self._below <= row or t == self._periods - 1):
                self._eliminate(step)
                if self.smallest_pivot == 0:
                    return
                step += 1
            PyErr_CheckSignals()

    cdef void _eliminate(self, Py_ssize_t step) noexcept:
        cdef Py_ssize_t row, column, best = step, stride = self._width - 1
        cdef Py_ssize_t depth = max(self._depths[step], self._depths[step - 1] if step else 0, step + 1)
        cdef double* pivot_row = self._row(step)
        cdef double* cells = pivot_row
        cdef double factor, inverse, largest = fabs(pivot_row[step])
        self._depths[step] = depth
        for row in range(step + 1, depth):
            cells += stride
            if fabs(cells[step]) > largest:
                best, largest = row, fabs(cells[step])
        if not largest >= self.smallest_pivot:
            self.smallest_pivot = largest if largest > 0 else 0
        self._pivots[step] = best
        if best != step:
            cells = self._row(best)
            for column in range(step, max(self._ends[step], self._ends[best])):
                cells[column], pivot_row[column] = pivot_row[column], cells[column]
            self._ends[step], self._ends[best] = self._ends[best], self._ends[step]
        cdef Py_ssize_t end = self._ends[step]
        inverse = pivot_row[step] = 1 / pivot_row[step]
        cells = pivot_row
        for row in range(step + 1, depth):
            cells += stride
            if cells[step] != 0:
                factor = cells[step] = cells[step] * inverse
                for column in range(step + 1, end):
                    cells[column] -= factor * pivot_row[column]
                self._ends[row] = max(self._ends[row], end)

    def solve(self, double[::1] x):
        """Overwrite a right side with the solution."""
        cdef Py_ssize_t step, k
        cdef double* cells
        cdef double value
        for step in range(self._size):
            value = x[self._pivots[step]]
            x[self._pivots[step]], x[step] = x[step], value
            for k in range(step + 1, self._depths[step]):
                x[k] -= self._row(k)[step] * value
        for step in reversed(range(self._size)):
            cells, value = self._row(step), x[step]
            for k in reversed(range(step + 1, self._ends[step])):
                value -= cells[k] * x[k]
            x[step] = value * cells[step]

    def solve_transposed(self, double[::1] x):
        cdef Py_ssize_t step, k
        cdef double* cells
        cdef double value
        for step in range(self._size):
            cells = self._row(step)
            value = x[step] = x[step] * cells[step]
            for k in range(step + 1, self._ends[step]):
                x[k] -= cells[k] * value
        for step in reversed(range(self._size)):
            value = x[step]
            for k in range(step + 1, self._depths[step]):
                value -= self._row(k)[step] * x[k]
            x[step] = x[self._pivots[step]]
            x[self._pivots[step]] = value
