"""Solves one period after another, block by block, by Newton's method with a line search."""

from libc.math cimport INFINITY, fabs, isfinite, sin

import numpy as np

from modlang_runtime.equations.kernels._evaluator cimport STRIDE, relative_error
from modlang_runtime.numerics.algebra._sparse_lu cimport SparseLu
from modlang_runtime.solvers.methods._cells cimport CellSolver

from modlang_runtime.equations.systems.evaluation import INFINITE_SLOPE

cdef enum:
    MOST_ITERATIONS = 40
    MOST_HALVINGS = 15

cdef double MARGIN = 1e-3  # errors carry over into later periods, so each block aims well below the tolerance
cdef double SINGULAR_GAIN = 1e10  # of an equilibrated block's inverse
cdef double STEEPEST = INFINITE_SLOPE
cdef double NUDGE = 1e-3  # of a value's size: an equation that still holds after this move does not determine it


cdef class PeriodSolver(CellSolver):
    """Newton's method for each block of a period. An entry is a derivative inside a diagonal block."""

    cdef list _factors
    cdef bint _follow_drift
    cdef bint _stand_ins  # whether the last evaluation replaced a slope that was not finite
    cdef const Py_ssize_t[::1] _entry_starts, _entry_outputs, _entry_places
    cdef double[::1] _slopes, _residual, _scale, _weights, _step, _origin, _drift, _sizes
    cdef readonly bint singular  # whether the last run stopped at a solution that is one of many
    cdef readonly list open_cells  # of the last run: (row, period) of each value that its own equation ignores

    def __init__(self, pattern, order, entry_starts, entry_outputs, entry_places, factors):
        super().__init__(pattern, order)
        self._entry_starts, self._entry_outputs, self._entry_places = entry_starts, entry_outputs, entry_places
        self._factors, self._slopes = factors, np.zeros(len(entry_outputs))
        by_place = np.zeros((7, len(order.equations)))
        self._residual, self._scale, self._weights, self._step, self._origin, self._drift, self._sizes = by_place

    def run(self, system, periods, tolerance, statistics, drift=None, follow_drift=True):
        """`drift` says, per series, how far from its guess the first period starts. Later ones may follow the last."""
        self._follow_drift = follow_drift
        np.asarray(self._drift)[:] = 0 if drift is None else drift[self._variables]
        self.singular, self.open_cells = False, []
        return super().run(system, periods, tolerance, statistics)

    cdef bint _solve_period(self, Py_ssize_t period, Py_ssize_t neighbour) except -1:
        cdef Py_ssize_t block, before = self._iterations, most = before
        for block in range(self._starts.shape[0] - 1):
            self._iterations = before
            if not self._solve_block(block, neighbour):
                return False
            if self._starts[block + 1] - self._starts[block] > 1:
                self.singular = self._is_singular(block)
                if self.singular:
                    return False
            elif self._is_ignored(self._starts[block]):
                self.open_cells.append((self._variables[self._starts[block]], period))
            most = max(most, self._iterations)
        self._iterations = most  # a period counts the steps of its slowest block
        return True

    cdef inline double _size(self, Py_ssize_t place) noexcept:
        cdef Py_ssize_t row = self._variables[place]  # a hold can free an exogenous one
        return max(fabs(self._value(place)[0]), self._series_units[row] if row < self._series_units.shape[0] else 1)

    cdef bint _solve_block(self, Py_ssize_t block, Py_ssize_t neighbour) except -1:
        """Start from the guess moved as the last period's was, then from the last period, then from the guess."""
        cdef Py_ssize_t place, attempt, start = self._starts[block], stop = self._starts[block + 1]
        cdef double value
        for place in range(start, stop):
            self._guess[place] = self._value(place)[0]
        for attempt in range(3):
            for place in range(start, stop):
                value = self._guess[place] + self._drift[place] if attempt == 0 else self._value(place)[neighbour]
                self._value(place)[0] = value if attempt < 2 and isfinite(value) else self._guess[place]
            if self._newton(block, start, stop):
                for place in range(start, stop):
                    self._drift[place] = self._follow_drift * (self._value(place)[0] - self._guess[place])
                return True
        for place in range(start, stop):
            self._value(place)[0] = self._guess[place]
        return False

    cdef bint _newton(self, Py_ssize_t block, Py_ssize_t start, Py_ssize_t stop) except -1:
        cdef double error = self._evaluate(start, stop), last_error = INFINITY
        cdef double merit, reference, last_merit = 0, length
        cdef Py_ssize_t place, iteration, halving
        if error == INFINITY:
            return False
        for place in range(start, stop):
            self._weights[place] = 1 / self._scale[place] if self._scale[place] > 1e-100 else 1
        for iteration in range(MOST_ITERATIONS):
            if error <= MARGIN * self._tolerance or (last_error <= self._tolerance and error <= self._tolerance):
                return True
            if not self._find_step(block, start, stop):
                return error <= self._tolerance
            self._iterations += 1
            merit = self._merit(start, stop)
            reference, last_merit, last_error, length = max(merit, last_merit), merit, error, 1
            for halving in range(MOST_HALVINGS):
                for place in range(start, stop):
                    self._value(place)[0] = self._origin[place] - length * self._step[place]
                error = self._evaluate(start, stop)
                if error < INFINITY and not self._crossed:
                    if error <= self._tolerance or self._merit(start, stop) < (1 - 1e-4 * length) * reference:
                        break
                self._backtracks += 1
                length /= 2
            else:
                return False
        return False

    cdef bint _find_step(self, Py_ssize_t block, Py_ssize_t start, Py_ssize_t stop) except -1:
        """Keep the point and its denominators, and solve for the step to subtract."""
        cdef const double* slopes = &self._slopes[self._entry_starts[start]]
        cdef Py_ssize_t place
        cdef SparseLu factors
        for place in range(start, stop):
            self._origin[place], self._step[place] = self._value(place)[0], self._residual[place]
            self._sizes[place] = self._size(place)
            self._keep_denominators(place)
        if stop - start == 1:
            self._step[start] /= slopes[0]
            return isfinite(self._step[start]) and isfinite(slopes[0])
        factors = self._factors[block]
        if not factors.factorise(slopes, &self._sizes[start]):
            return False
        factors.solve(&self._step[start])
        return True

    cdef bint _is_ignored(self, Py_ssize_t place) except -1:
        """Whether the one equation of a solved block holds for other values too."""
        cdef double value = self._value(place)[0]
        if self._slopes[self._entry_starts[place]] != 0:
            return False
        self._value(place)[0] = value + NUDGE * self._size(place)
        ignored = self._evaluate(place, place + 1) <= self._tolerance
        self._value(place)[0] = value
        return ignored

    cdef bint _is_singular(self, Py_ssize_t block) except -1:
        """At the block's solution, since an equation that follows from others often does so only where they hold."""
        cdef Py_ssize_t place, k, start = self._starts[block], stop = self._starts[block + 1]
        cdef double[::1] row_sizes = self._step, column_weights = self._origin
        cdef SparseLu factors = self._factors[block]
        if self._stand_ins:
            return False
        for place in range(start, stop):
            self._sizes[place], column_weights[place] = self._size(place), 0
        for place in range(start, stop):
            row_sizes[place] = 1e-300
            for k in range(self._entry_starts[place], self._entry_starts[place + 1]):
                row_sizes[place] = max(row_sizes[place], fabs(self._slopes[k]) * self._sizes[self._entry_places[k]])
            for k in range(self._entry_starts[place], self._entry_starts[place + 1]):
                column_weights[self._entry_places[k]] = max(
                    column_weights[self._entry_places[k]], fabs(self._slopes[k]) / row_sizes[place]
                )
            self._step[place] = row_sizes[place] * (1.5 + sin(place * place))  # an arbitrary right side
        if not factors.factorise(&self._slopes[self._entry_starts[start]], &self._sizes[start]):
            return True
        factors.solve(&self._step[start])
        for place in range(start, stop):
            if not fabs(self._step[place]) * column_weights[place] < SINGULAR_GAIN:
                return True
        return False

    cdef double _merit(self, Py_ssize_t start, Py_ssize_t stop) noexcept:
        cdef double total = 0
        cdef Py_ssize_t place
        for place in range(start, stop):
            total += (self._weights[place] * self._residual[place]) ** 2
        return total

    cdef double _evaluate(self, Py_ssize_t start, Py_ssize_t stop) except -1:
        """The block's largest relative error."""
        cdef Py_ssize_t place, k
        cdef const double* out
        cdef double error = 0
        self._crossed = self._stand_ins = False
        for place in range(start, stop):
            out = self._evaluate_cell(place)
            self._residual[place], self._scale[place] = self._cell_residual, self._cell_scale
            error = max(error, relative_error(self._cell_residual, self._cell_scale))
            for k in range(self._entry_starts[place], self._entry_starts[place + 1]):
                self._slopes[k] = out[STRIDE * self._entry_outputs[k]]
                if stop - start > 1 and not isfinite(self._slopes[k]):  # as where exp overflows inside a smooth minimum
                    self._slopes[k] = STEEPEST * ((self._slopes[k] > 0) - (self._slopes[k] < 0))
                    self._stand_ins = True
        return error
