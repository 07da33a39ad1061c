"""Gauss-Seidel and Jacobi sweeps within each period. Each equation is solved for its own series by scalar Newton."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isfinite

import numpy as np

from modlang_runtime.equations.kernels._evaluator cimport STRIDE, relative_error
from modlang_runtime.solvers.methods._cells cimport CellSolver

cpdef enum SweepOutcome:
    SOLVED
    UNDEFINED  # an equation has no finite value
    UNSOLVABLE  # no value of its own series satisfies an equation
    DIVERGING
    EXHAUSTED

cdef enum:
    MOST_STEPS = 60
    MOST_HALVINGS = 40
    SPAN = 12  # sweeps over which the largest change is taken, since changes oscillate
    MOST_SETBACKS = 4  # spans in a row that may do no better than the best

cdef double MARGIN = 1e-3  # errors carry over into later periods, so each block aims well below the tolerance


cdef class Sweeper(CellSolver):
    """Sweeps over each block of a period. Arrays by place follow the order of the sweep."""

    cdef const Py_ssize_t[::1] _outputs
    cdef const double[::1] _damping
    cdef double[::1] _pending
    cdef Py_ssize_t _most_sweeps, _sweeps
    cdef double _slope, _error
    cdef bint _simultaneously
    cdef readonly Py_ssize_t culprit  # the place at fault in the last failure
    cdef readonly SweepOutcome outcome

    def __init__(self, pattern, order, outputs, damping, bint simultaneously, Py_ssize_t most_sweeps):
        """`outputs` says which output of each place's kernel is the slope by its own series."""
        super().__init__(pattern, order)
        self._outputs, self._damping, self._pending = outputs, damping, np.zeros(len(outputs))
        self._simultaneously, self._most_sweeps = simultaneously, most_sweeps

    cdef bint _solve_period(self, Py_ssize_t period, Py_ssize_t neighbour) except -1:
        """A block whose guess leads out of the domain starts again from the period solved last."""
        cdef Py_ssize_t block, place, start, stop, slowest = 1
        for block in range(self._starts.shape[0] - 1):
            start, stop, self._sweeps = self._starts[block], self._starts[block + 1], 0
            for place in range(start, stop):
                self._guess[place] = self._value(place)[0]
            self.outcome = self._solve_block(start, stop)
            if neighbour and self.outcome in (UNDEFINED, UNSOLVABLE):
                for place in range(start, stop):
                    self._value(place)[0] = self._value(place)[neighbour]
                    if not isfinite(self._value(place)[0]):
                        self._value(place)[0] = self._guess[place]
                self.outcome = self._solve_block(start, stop)
            slowest = max(slowest, self._sweeps)
            if self.outcome != SOLVED:
                for place in range(start, stop):
                    self._value(place)[0] = self._guess[place]
                break
        self._iterations += slowest
        return self.outcome == SOLVED

    cdef SweepOutcome _solve_block(self, Py_ssize_t start, Py_ssize_t stop) except *:
        cdef double error, change, before = INFINITY, largest = 0, best = INFINITY, last = 0
        cdef Py_ssize_t sweep, setbacks = 0
        if stop - start == 1:
            self.culprit = start
            if self._solve_equation(start, 0) == INFINITY:
                return UNDEFINED
            return SOLVED if self._evaluate(start, False) <= self._tolerance else UNSOLVABLE
        for sweep in range(1, self._most_sweeps + 1):
            self._sweeps += 1
            error = self._sweep(start, stop, &change)
            if error == INFINITY:
                return DIVERGING if last > 1e12 else UNDEFINED
            if error <= MARGIN * self._tolerance or before <= error <= self._tolerance:
                if self._satisfied(start, stop):
                    return SOLVED
            if change == 0:
                return SOLVED if self._satisfied(start, stop) else UNSOLVABLE
            before, last, largest = error, change, max(largest, change)
            if sweep % SPAN == 0:
                setbacks = setbacks + 1 if largest >= best else 0
                best, largest = min(best, largest), 0
                if setbacks == MOST_SETBACKS + (stop - start) // SPAN * self._simultaneously:
                    return DIVERGING  # Jacobi takes a sweep for each link of a chain, so it is given longer
            PyErr_CheckSignals()
        return SOLVED if self._satisfied(start, stop) else EXHAUSTED

    cdef bint _satisfied(self, Py_ssize_t start, Py_ssize_t stop) except -1:
        cdef Py_ssize_t place
        for place in range(start, stop):
            if not self._evaluate(place, False) <= self._tolerance:
                self.culprit = place
                return False
        return True

    cdef double _sweep(self, Py_ssize_t start, Py_ssize_t stop, double* change) except -1:
        """The largest error met on the way. `change` is the largest move, relative to the size of the guess."""
        cdef double old, error, moved, worst = 0
        cdef Py_ssize_t place
        change[0] = 0
        for place in range(start, stop):
            old = self._value(place)[0]
            error = self._solve_equation(place, 1e-3)
            if error == INFINITY:
                self.culprit = place
                return error
            moved = self._damping[place] * (self._value(place)[0] - old)
            self._pending[place] = old + moved
            self._value(place)[0] = old if self._simultaneously else old + moved
            worst, moved = max(worst, error), fabs(moved) / max(1, fabs(self._guess[place]))
            if moved > change[0]:
                change[0], self.culprit = moved, place
        for place in range(start, stop):
            self._value(place)[0] = self._pending[place]
        return worst

    cdef double _solve_equation(self, Py_ssize_t place, double share) except -1:
        """Move the series until `share` of the residual is left, or as far as helps. Returns the error at the start."""
        cdef double* value = self._value(place)
        cdef double first = self._evaluate(place, True), error = first, goal = share * fabs(self._cell_residual)
        cdef double origin, step, size
        cdef Py_ssize_t iteration, halving
        for iteration in range(MOST_STEPS):
            origin, step, size = value[0], self._cell_residual / self._slope, fabs(self._cell_residual)
            if error <= 0.1 * MARGIN * self._tolerance or size <= goal or not isfinite(step):
                break
            for halving in range(MOST_HALVINGS):
                value[0] = origin - step
                if self._evaluate(place, False) < INFINITY and not self._crossed and fabs(self._cell_residual) < size:
                    break
                value[0], step = origin, step / 2
                if error <= self._tolerance:  # what is left is rounding error
                    return first
                self._backtracks += 1
            else:
                break
            error = self._error
        return first

    cdef double _evaluate(self, Py_ssize_t place, bint keep_denominators) except -1:
        self._crossed = False
        self._slope = self._evaluate_cell(place)[STRIDE * self._outputs[place]]
        if keep_denominators:
            self._keep_denominators(place)
        self._error = relative_error(self._cell_residual, self._cell_scale)
        return self._error
