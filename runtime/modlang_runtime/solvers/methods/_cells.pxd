from modlang_runtime.equations.kernels._evaluator cimport KernelEvaluator


cdef class CellSolver:
    cdef KernelEvaluator _evaluator
    cdef const Py_ssize_t[::1] _starts, _equations, _variables
    cdef double[::1] _scratch, _denominators, _kept_denominators, _guess
    cdef const double[::1] _series_units, _equation_units
    cdef double* _now
    cdef const double* _constants
    cdef const double* _added
    cdef Py_ssize_t _width, _periods, _iterations, _backtracks
    cdef double _tolerance, _cell_residual, _cell_scale
    cdef bint _crossed

    cdef bint _solve_period(self, Py_ssize_t period, Py_ssize_t neighbour) except -1
    cdef const double* _evaluate_cell(self, Py_ssize_t place) except NULL
    cdef void _keep_denominators(self, Py_ssize_t place) noexcept

    cdef inline double* _value(self, Py_ssize_t place) noexcept:
        return self._now + self._width * self._variables[place]
