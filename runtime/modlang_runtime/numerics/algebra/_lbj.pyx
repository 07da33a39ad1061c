"""Block elimination over time, from the last period back to the first.

Period t's equations are `D y + B s + A f = r`. The states s hold lagged values and f led ones, one for each series and
shift up to its longest. BlockElimination gives `f = F s' + g`, where s' are the next period's states.

Only the m equations with leads take in F. The others stay sparse, and leave m series free: with a unit row for each of
these they form the sparse matrix C, and `y = C^-1 [r - B s; w]`. What remains is a dense system K for w, of order m.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport daxpy, dgemm, dgemv
from scipy.linalg.cython_lapack cimport dgetrf, dgetrs

import numpy as np

from modlang_runtime.numerics.algebra._order cimport Order
from modlang_runtime.numerics.algebra._sparse_lu cimport SparseLu

from modlang_runtime.numerics.algebra.errors import SingularMatrix

cdef double ZERO_PIVOT = 1e-13, STAND_IN_PIVOT = 1e-8
cdef double LARGEST_RESPONSE = 1e6  # of any series to a free one, before the free ones are chosen again
cdef int STRIP = 128  # rows in one call of BLAS or LAPACK, which Ctrl-C cannot stop


cdef inline void add_multiple(int size, double factor, const double* source, double* target) noexcept:
    cdef int one = 1
    if factor != 0:
        daxpy(&size, &factor, <double*> source, &one, target, &one)


cdef int add_product(int rows, int inner, int columns, double factor, double* left, int left_width, double* right,
                     int right_width, double* target, int target_width) except -1:
    """For matrices stored by row, `width` apart."""
    cdef double keep = 1
    cdef Py_ssize_t done = 0
    cdef int count
    while done < rows and inner and columns:
        count = min(STRIP, rows - done)
        dgemm("N", "N", &columns, &count, &inner, &factor, right, &right_width, left + done * left_width, &left_width,
              &keep, target + done * target_width, &target_width)
        done += count
        PyErr_CheckSignals()
    return 0


cdef class PeriodLu(SparseLu):
    """The factors of one period's C."""

    cdef const Py_ssize_t[::1] sources  # per entry of C: the entry of the Jacobian, or -1 for a 1

    cdef PeriodLu sibling(self):
        """Storage for another period, which tries the same pivots."""
        cdef PeriodLu other = PeriodLu(self._starts, self._columns)
        other.sources, other._pivots, other._order = self.sources, self._pivots, self._order
        other._least_ratios[:] = self._least_ratios
        other._factors = np.empty(self._factors.shape[0])
        return other

    cdef void solve_many(self, double* x, double* work, int width) noexcept:
        """As `solve`, for a matrix of right sides."""
        cdef const Order* order = &self._order
        cdef const double* factors = &self._factors[0]
        cdef Py_ssize_t above = order.lower_starts[order.size], diagonal = above + order.upper_starts[order.size]
        cdef Py_ssize_t step, k
        cdef double* row
        cdef double* out
        for step in range(order.size):
            row = work + step * width
            memcpy(row, x + order.rows[step] * width, width * sizeof(double))
            for k in range(order.lower_starts[step], order.lower_starts[step + 1]):
                add_multiple(width, -factors[k], work + order.lower[k] * width, row)
        for step in reversed(range(order.size)):
            row, out = work + step * width, x + order.columns[step] * width
            for k in range(order.upper_starts[step], order.upper_starts[step + 1]):
                add_multiple(width, -factors[above + k], x + order.columns[order.upper[k]] * width, row)
            for k in range(width):
                out[k] = row[k] * factors[diagonal + step]


cdef class BlockElimination:
    """Block LU for a `BlockLayout`. `choose(values)` gives the pattern of a C that suits one period's values."""

    cdef const Py_ssize_t[::1] _starts, _shift, _place, _leading, _lagged, _older, _led, _later
    cdef const double[:, ::1] _values
    cdef double[:, ::1] _maps, _cores, _offsets
    cdef int[:, ::1] _swaps
    cdef double[::1] _response, _work, _lagged_response, _future, _reduced, _carried, _sparse, _ones
    cdef list _factors
    cdef object _choose
    cdef int _size, _m, _states, _futures, _width
    cdef Py_ssize_t _periods
    cdef readonly double smallest_pivot
    cdef readonly bint perturbed

    def __init__(self, layout, Py_ssize_t periods, choose):
        self._starts, self._shift, self._place, self._leading = layout.starts, layout.shift, layout.place, layout.leading
        self._lagged, self._older = layout.past
        self._led, self._later = layout.future
        self._size, self._m, self._periods, self._choose = layout.size, len(layout.leading), periods, choose
        self._states, self._futures = layout.past.total, layout.future.total
        self._width = self._m + self._states
        self._maps, self._cores = np.zeros((periods, layout.map_cells + 1)), np.empty((periods, self._m**2 + 1))
        self._swaps, self._offsets = np.empty((periods, self._m + 1), np.intc), np.zeros((periods, self._futures + 1))
        cells = self._width + 1 if self._m else 1
        self._response, self._work = np.empty((2, self._size * cells + 3 * self._states + self._futures))
        self._future, self._carried = np.empty((2, self._futures * cells + 1))
        self._lagged_response, self._reduced = np.empty(len(self._lagged) * cells + 1), np.empty(self._m * cells + 1)
        self._sparse, self._ones = np.empty(len(self._shift) + self._size), np.ones(self._size)
        self._factors = [None] * periods

    def factorise(self, const double[:, ::1] values):
        """`values[period, entry]` are scaled, and zero where they refer to a period outside the window."""
        cdef Py_ssize_t t
        self._values, self.smallest_pivot, self.perturbed = values, 1, False
        for t in reversed(range(self._periods)):
            if self._factors[t] is None and t + 1 < self._periods:
                self._factors[t] = (<PeriodLu> self._factors[t + 1]).sibling()
            if self._factors[t] is None or not self._respond(t, LARGEST_RESPONSE):
                self._choose_again(t)
            if self._m:
                self._reduce(t)
                self._factorise_core(t)
                if t:
                    self._carry_back(t)
            PyErr_CheckSignals()

    cdef _choose_again(self, Py_ssize_t t):
        starts, columns, sources = self._choose(np.asarray(self._values[t]))
        cdef PeriodLu factors = PeriodLu(starts, columns)
        factors.sources, self._factors[t] = sources, factors
        if not self._respond(t, 1e300):
            self._factors = [None] * self._periods
            raise SingularMatrix

    cdef bint _respond(self, Py_ssize_t t, double limit) except -1:
        """Factorise C, and find the response of y to w and s."""
        cdef PeriodLu factors = self._factors[t]
        cdef Py_ssize_t k, row, width = self._width
        cdef double* response = &self._response[0]
        for k in range(factors.sources.shape[0]):
            self._sparse[k] = 1 if factors.sources[k] < 0 else self._values[t, factors.sources[k]]
        if not factors.factorise(&self._sparse[0], &self._ones[0]):
            return False
        if not self._m:
            return True
        memset(response, 0, self._size * width * sizeof(double))
        for row in range(self._size):
            for k in range(self._starts[row], self._starts[row + 1]):
                if self._shift[k] < 0:
                    response[row * width + self._m + self._place[k]] -= self._values[t, k]
        for k in range(self._m):
            memset(response + self._leading[k] * width, 0, width * sizeof(double))
            response[self._leading[k] * width + k] = 1
        factors.solve_many(response, &self._work[0], self._width)
        for row in range(self._size):
            for k in range(self._m):
                if not fabs(response[row * width + k]) <= limit:
                    return False
        return True

    cdef void _reduce(self, Py_ssize_t t) except *:
        """The response of f, and then of the equations with leads, to w and s."""
        cdef Py_ssize_t k, row, newest = self._lagged.shape[0], width = self._width
        cdef double* mapping = &self._maps[t, 0]
        cdef double* future = &self._future[0]
        cdef double* target
        for k in range(newest):
            memcpy(&self._lagged_response[k * width], &self._response[self._lagged[k] * width], width * sizeof(double))
        memset(future, 0, self._futures * width * sizeof(double))
        for row in range(self._futures):
            for k in range(self._older.shape[0]):
                future[row * width + self._m + self._older[k]] = mapping[row * self._states + newest + k]
        add_product(self._futures, newest, width, 1, mapping, self._states, &self._lagged_response[0], width, future, width)
        memset(&self._reduced[0], 0, self._m * width * sizeof(double))
        for row in range(self._m):
            target = &self._reduced[row * width]
            for k in range(self._starts[self._leading[row]], self._starts[self._leading[row] + 1]):
                if self._shift[k] < 0:
                    target[self._m + self._place[k]] += self._values[t, k]
                elif self._shift[k] == 0:
                    add_multiple(width, self._values[t, k], &self._response[self._place[k] * width], target)
                else:
                    add_multiple(width, self._values[t, k], future + self._place[k] * width, target)

    cdef void _factorise_core(self, Py_ssize_t t) noexcept:
        """LAPACK sees the transpose of K. A zero pivot gets a small stand-in, whose effect refinement removes."""
        cdef double* core = &self._cores[t, 0]
        cdef Py_ssize_t k, m = self._m
        cdef int status
        for k in range(m):
            memcpy(core + k * m, &self._reduced[k * self._width], m * sizeof(double))
        dgetrf(&self._m, &self._m, core, &self._m, &self._swaps[t, 0], &status)
        for k in range(0, m * m, m + 1):
            if fabs(core[k]) < ZERO_PIVOT:
                core[k], self.perturbed = STAND_IN_PIVOT, True
                self.smallest_pivot = min(self.smallest_pivot, ZERO_PIVOT)
            self.smallest_pivot = min(self.smallest_pivot, fabs(core[k]))

    cdef void _carry_back(self, Py_ssize_t t) except *:
        """The F of the period before: its led values are this period's y and f, with w eliminated."""
        cdef Py_ssize_t k, nearest = self._led.shape[0], width = self._width
        cdef double* carried = &self._carried[0]
        cdef double* mapping = &self._maps[t - 1, 0]
        cdef double* source
        cdef Py_ssize_t done = 0
        cdef int count, status
        for k in range(self._futures):
            source = &self._response[self._led[k] * width] if k < nearest else &self._future[self._later[k - nearest] * width]
            memcpy(carried + k * self._m, source, self._m * sizeof(double))
            memcpy(mapping + k * self._states, source + self._m, self._states * sizeof(double))
        while done < self._futures:
            count = min(STRIP, self._futures - done)
            dgetrs("N", &self._m, &count, &self._cores[t, 0], &self._m, &self._swaps[t, 0], carried + done * self._m,
                   &self._m, &status)
            done += count
            PyErr_CheckSignals()
        add_product(self._futures, self._m, self._states, -1, carried, self._m, &self._reduced[self._m], width, mapping,
                    self._states)

    def solve(self, double[:, ::1] x):
        """Overwrite a right side, which has a row per period, with the solution."""
        cdef double* states = &self._work[self._size]
        cdef double* following = states + self._states
        cdef double* y = &self._response[0]
        cdef Py_ssize_t t, k, nearest = self._led.shape[0]
        memset(states, 0, self._states * sizeof(double))
        for t in reversed(range(1, self._periods if self._m else 0)):
            self._solve_period(t, &x[t, 0], states, following, y)
            self._look_ahead(t, y, states, following)
            for k in range(self._futures):
                self._offsets[t - 1, k] = y[self._led[k]] if k < nearest else self._future[self._later[k - nearest]]
            PyErr_CheckSignals()
        for t in range(self._periods):
            self._solve_period(t, &x[t, 0], states, following, y)
            memcpy(&x[t, 0], y, self._size * sizeof(double))
            self._advance(y, states, following)
            states, following = following, states
            PyErr_CheckSignals()

    cdef void _advance(self, const double* y, const double* states, double* following) noexcept:
        cdef Py_ssize_t k, newest = self._lagged.shape[0]
        for k in range(self._states):
            following[k] = y[self._lagged[k]] if k < newest else states[self._older[k - newest]]

    cdef void _look_ahead(self, Py_ssize_t t, const double* y, const double* states, double* following) noexcept:
        """f = F s' + g."""
        cdef double unit = 1
        cdef int one = 1
        self._advance(y, states, following)
        memcpy(&self._future[0], &self._offsets[t, 0], self._futures * sizeof(double))
        if self._states:
            dgemv("T", &self._states, &self._futures, &unit, &self._maps[t, 0], &self._states, following, &one, &unit,
                  &self._future[0], &one)

    cdef void _solve_period(self, Py_ssize_t t, const double* rhs, const double* states, double* following,
                            double* y) noexcept:
        cdef PeriodLu factors = <PeriodLu> self._factors[t]
        cdef const double* values = &self._values[t, 0]
        cdef double* side = &self._work[0]
        cdef double* free = &self._reduced[0]
        cdef Py_ssize_t row, k
        cdef int one = 1, status
        memcpy(side, rhs, self._size * sizeof(double))
        for row in range(self._size if self._states else 0):
            for k in range(self._starts[row], self._starts[row + 1]):
                if self._shift[k] < 0:
                    side[row] -= values[k] * states[self._place[k]]
        if self._m:
            for row in range(self._m):
                free[row], side[self._leading[row]] = side[self._leading[row]], 0
            memcpy(y, side, self._size * sizeof(double))
            factors.solve(y)
            self._look_ahead(t, y, states, following)
            for row in range(self._m):
                for k in range(self._starts[self._leading[row]], self._starts[self._leading[row] + 1]):
                    if self._shift[k] >= 0:
                        free[row] -= values[k] * (self._future[self._place[k]] if self._shift[k] else y[self._place[k]])
            dgetrs("T", &self._m, &one, &self._cores[t, 0], &self._m, &self._swaps[t, 0], free, &self._m, &status)
            for row in range(self._m):
                side[self._leading[row]] = free[row]
        memcpy(y, side, self._size * sizeof(double))
        factors.solve(y)
