"""What the compiled solvers share that go period by period, and within a period equation by equation."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs

import numpy as np

from modlang_runtime.equations.kernels._evaluator cimport STRIDE, evaluate_cell

from modlang_runtime.base.arrays import aligned_zeros


cdef class CellSolver:
    """Solves the periods of a system in turn. Block b holds the places from `starts[b]` to `starts[b + 1]`."""

    def __init__(self, pattern, order):
        self._evaluator = pattern.evaluator
        self._starts, self._equations, self._variables = order
        self._scratch, self._guess = aligned_zeros((self._evaluator.scratch_size,)), np.zeros(len(order.equations))
        self._denominators, self._kept_denominators = np.zeros((2, pattern.denominator_starts.max() + 1))

    def run(self, system, periods, double tolerance, statistics):
        """Solve a range of periods in `system.working`. Returns the first that failed, or the range's stop."""
        cdef double[:, ::1] paths = system.working
        cdef const double[:, ::1] add_factors = system.add_factors
        cdef const double[::1] constants = system.constants
        cdef Py_ssize_t first = system.problem.lags, t = periods.start, stop = periods.stop, direction = periods.step
        self._width, self._periods, self._tolerance = paths.shape[1], system.periods, tolerance
        self._constants, self._iterations, self._backtracks = &constants[0], 0, 0
        self._series_units, self._equation_units = system.units
        while t != stop:
            PyErr_CheckSignals()
            self._now = &paths[0, first + t]
            self._added = NULL if add_factors is None else <double*> &add_factors[0, t]
            if not self._solve_period(t, -direction if 0 <= first + t - direction < self._width else 0):
                break
            t += direction
        statistics.newton_iterations += self._iterations
        statistics.backtracks += self._backtracks
        return t

    cdef bint _solve_period(self, Py_ssize_t period, Py_ssize_t neighbour) except -1:
        """`neighbour` is the shift to the period solved last, or 0 if there is none."""
        raise NotImplementedError

    cdef const double* _evaluate_cell(self, Py_ssize_t place) except NULL:
        """The kernel's outputs. Sets the cell's residual and scale, and `_crossed` if a denominator changed sign."""
        cdef Py_ssize_t k, equation = self._equations[place]
        cdef double added = self._added[equation * self._periods] if self._added else 0
        cdef const double* out = evaluate_cell(
            &self._evaluator.table, equation, self._now, self._width, self._constants, &self._scratch[0],
            self._equation_units[equation], &self._cell_scale,
        )
        if self._evaluator._interruption is not None:
            self._evaluator.raise_pending()
        self._cell_residual, self._cell_scale = out[0] - added, max(self._cell_scale, fabs(added))
        cdef const ptrdiff_t* slot_starts = self._evaluator.table.slot_starts
        cdef const double* denominator = out + STRIDE * (1 + slot_starts[equation + 1] - slot_starts[equation])
        for k in range(self._evaluator.table.denominator_starts[equation], self._evaluator.table.denominator_starts[equation + 1]):
            self._denominators[k] = denominator[0]
            self._crossed |= denominator[0] * self._kept_denominators[k] < 0
            denominator += STRIDE
        return out

    cdef void _keep_denominators(self, Py_ssize_t place) noexcept:
        """Take the denominators of the last evaluation as those whose signs must last."""
        cdef Py_ssize_t k, equation = self._equations[place]
        for k in range(self._evaluator.table.denominator_starts[equation], self._evaluator.table.denominator_starts[equation + 1]):
            self._kept_denominators[k] = self._denominators[k]
