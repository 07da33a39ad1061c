"""Solves one period after another, block by block, by Newton's method with a line search."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isfinite, sin

import numpy as np

from modlang_runtime.equations.kernels._evaluator cimport STRIDE, Evaluator, evaluate_cell, relative_error
from modlang_runtime.numerics.algebra._sparse_lu cimport SparseLu

from modlang_runtime.base.arrays import aligned_zeros

cdef enum:
    MOST_ITERATIONS = 40
    MOST_HALVINGS = 15

cdef double MARGIN = 1e-3  # errors carry over into later periods, so each block aims well below the tolerance
cdef double SINGULAR_GAIN = 1e10  # of an equilibrated block's inverse
cdef double NUDGE = 1e-3  # of a value's size: an equation that still holds after this move does not determine it


cdef class PeriodSolver:
    """Arrays by place follow the block order. An entry is a derivative inside a diagonal block."""

    cdef Evaluator _evaluator
    cdef list _factors
    cdef const Py_ssize_t[::1] _starts, _equations, _variables, _entry_starts, _entry_outputs, _entry_places
    cdef double[::1] _scratch, _slopes, _guards, _kept_guards
    cdef double[::1] _residual, _scale, _weights, _step, _origin, _guess, _drift, _sizes
    cdef double* _now
    cdef const double* _constants
    cdef const double* _added
    cdef Py_ssize_t _width, _periods
    cdef double _tolerance
    cdef bint _crossed
    cdef public Py_ssize_t iterations, backtracks
    cdef readonly bint singular  # whether the last run stopped at a solution that is one of many
    cdef readonly list open_cells  # of the last run: (row, period) of each value that its own equation ignores

    def __init__(self, Evaluator evaluator, order, entry_starts, entry_outputs, entry_places, factors,
                 Py_ssize_t guard_count):
        self._evaluator, self._factors = evaluator, factors
        self._starts, self._equations, self._variables = order
        self._entry_starts, self._entry_outputs, self._entry_places = entry_starts, entry_outputs, entry_places
        self._scratch, self._slopes = aligned_zeros((evaluator.scratch_size,)), np.zeros(len(entry_outputs))
        self._guards, self._kept_guards = np.zeros((2, guard_count + 1))
        by_place = np.zeros((8, len(order.equations)))
        self._residual, self._scale, self._weights, self._step = by_place[:4]
        self._origin, self._guess, self._drift, self._sizes = by_place[4:]

    def run(self, double[:, ::1] paths, Py_ssize_t first, const double[::1] constants, const double[:, ::1] add_factors,
            Py_ssize_t start, Py_ssize_t stop, Py_ssize_t direction, double tolerance):
        """Solve the periods of `range(start, stop, direction)` in place. Returns the first that failed, or `stop`."""
        cdef Py_ssize_t block, t = start, most, before
        self._width, self._constants, self._tolerance = paths.shape[1], &constants[0], tolerance
        self._periods = 0 if add_factors is None else add_factors.shape[1]
        self._drift[:] = 0
        self.singular, self.open_cells = False, []
        while t != stop:
            self._now = &paths[0, first + t]
            self._added = NULL if add_factors is None else <double*> &add_factors[0, t]
            most = before = self.iterations
            for block in range(self._starts.shape[0] - 1):
                self.iterations = before
                if not self._solve_block(block, -direction if 0 <= first + t - direction < self._width else 0):
                    return t
                if self._starts[block + 1] - self._starts[block] > 1:
                    self.singular = self._is_singular(block)
                    if self.singular:
                        return t
                elif self._is_ignored(self._starts[block]):
                    self.open_cells.append((self._variables[self._starts[block]], t))
                most = max(most, self.iterations)
            self.iterations = most  # a period counts the steps of its slowest block
            PyErr_CheckSignals()
            t += direction
        return stop

    cdef inline double* _cell(self, Py_ssize_t place) noexcept:
        return self._now + self._variables[place] * self._width

    cdef bint _solve_block(self, Py_ssize_t block, Py_ssize_t neighbour) except -1:
        """Start from the guess moved as the last period's was, then from the last period, then from the guess."""
        cdef Py_ssize_t place, attempt, start = self._starts[block], stop = self._starts[block + 1]
        cdef double value
        for place in range(start, stop):
            self._guess[place] = self._cell(place)[0]
        for attempt in range(3):
            for place in range(start, stop):
                value = self._guess[place] + self._drift[place] if attempt == 0 else self._cell(place)[neighbour]
                self._cell(place)[0] = value if attempt < 2 and isfinite(value) else self._guess[place]
            if self._newton(block, start, stop):
                for place in range(start, stop):
                    self._drift[place] = self._cell(place)[0] - self._guess[place]
                return True
        for place in range(start, stop):
            self._cell(place)[0] = self._guess[place]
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
            self.iterations += 1
            merit = self._merit(start, stop)
            reference, last_merit, last_error, length = max(merit, last_merit), merit, error, 1
            for halving in range(MOST_HALVINGS):
                for place in range(start, stop):
                    self._cell(place)[0] = self._origin[place] - length * self._step[place]
                error = self._evaluate(start, stop)
                if error < INFINITY and not self._crossed:
                    if error <= self._tolerance or self._merit(start, stop) < (1 - 1e-4 * length) * reference:
                        break
                self.backtracks += 1
                length /= 2
            else:
                return False
        return False

    cdef bint _find_step(self, Py_ssize_t block, Py_ssize_t start, Py_ssize_t stop) except -1:
        """Keep the point and its denominators, and solve for the step to subtract."""
        cdef const double* slopes = &self._slopes[self._entry_starts[start]]
        cdef const Py_ssize_t* guard_starts = <const Py_ssize_t*> self._evaluator.table.guard_starts
        cdef Py_ssize_t place, guard
        cdef SparseLu factors
        for place in range(start, stop):
            self._origin[place], self._step[place] = self._cell(place)[0], self._residual[place]
            self._sizes[place] = max(1, fabs(self._origin[place]))
            for guard in range(guard_starts[self._equations[place]], guard_starts[self._equations[place] + 1]):
                self._kept_guards[guard] = self._guards[guard]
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
        cdef double value = self._cell(place)[0]
        if self._slopes[self._entry_starts[place]] != 0:
            return False
        self._cell(place)[0] = value + NUDGE * max(1, fabs(value))
        ignored = self._evaluate(place, place + 1) <= self._tolerance
        self._cell(place)[0] = value
        return ignored

    cdef bint _is_singular(self, Py_ssize_t block) except -1:
        """At the block's solution, since an equation that follows from others often does so only where they hold."""
        cdef Py_ssize_t place, k, start = self._starts[block], stop = self._starts[block + 1]
        cdef double[::1] row_sizes = self._step, column_weights = self._origin
        cdef SparseLu factors = self._factors[block]
        for place in range(start, stop):
            self._sizes[place], column_weights[place] = max(1, fabs(self._cell(place)[0])), 0
        for place in range(start, stop):
            row_sizes[place] = 1e-300
            for k in range(self._entry_starts[place], self._entry_starts[place + 1]):
                if not isfinite(self._slopes[k]):
                    return False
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
        cdef Evaluator evaluator = self._evaluator
        cdef Py_ssize_t place, equation, k, first_guard, before_guards
        cdef const double* out
        cdef double added, error = 0
        self._crossed = False
        for place in range(start, stop):
            equation = self._equations[place]
            out = evaluate_cell(
                &evaluator.table, equation, self._now, self._width, self._constants, &self._scratch[0],
                &self._scale[place],
            )
            added = self._added[equation * self._periods] if self._added else 0
            self._residual[place], self._scale[place] = out[0] - added, max(self._scale[place], fabs(added))
            error = max(error, relative_error(self._residual[place], self._scale[place]))
            for k in range(self._entry_starts[place], self._entry_starts[place + 1]):
                self._slopes[k] = out[STRIDE * self._entry_outputs[k]]
            before_guards = 1 + evaluator.table.slot_starts[equation + 1] - evaluator.table.slot_starts[equation]
            first_guard = evaluator.table.guard_starts[equation]
            for k in range(first_guard, evaluator.table.guard_starts[equation + 1]):
                self._guards[k] = out[STRIDE * (before_guards + k - first_guard)]
                self._crossed |= self._guards[k] * self._kept_guards[k] < 0
        if evaluator._interruption is not None:
            evaluator.raise_pending()
        return error
