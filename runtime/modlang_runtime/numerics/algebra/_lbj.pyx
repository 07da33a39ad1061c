"""Block elimination over time for one block of a model, from the last period back to the first.

Period t's equations are `D y + B s + z = r`. The states s hold lagged values, one for each series and shift up to its
longest. The promises z hold what later periods add to the equations with leads, one for each such equation and shift
up to its longest. The elimination gives `z = F s' + g`, where s' are the next period's states.

Only the m equations with leads take in F. The others stay sparse, and their LU leaves m series free. The equations
with leads, and the promises that this period makes to the one before, form a bundle of dense rows. Clearing the sparse
pivots' columns from it leaves a small dense matrix in the free series and the states. Eliminating the free series from
that leaves the F of the period before.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t

import numpy as np

from modlang_runtime.numerics.algebra._order cimport Order, indices, read_order, refactorise

from modlang_runtime.base.arrays import aligned_zeros
from modlang_runtime.base.threads import in_ranges, interruptibly
from modlang_runtime.numerics.algebra.errors import SingularMatrix
from modlang_runtime.numerics.algebra.pivots import pivot_order

cdef extern from "lbj.h" nogil:
    enum: LANES
    const double ZERO_PIVOT

    ctypedef struct Pivots:
        Order order
        double* least_ratios

    ctypedef struct Block:
        ptrdiff_t size, leading, states, newest, promises, width, first_lag, first_dense, entries
        const ptrdiff_t* entry_row
        const ptrdiff_t* entry_column
        const ptrdiff_t* lag_starts
        const ptrdiff_t* next_column
        const ptrdiff_t* lane_of
        ptrdiff_t periods, factor_cells
        const Pivots** pivots
        double* values
        double* factors
        double* denses
        int* swaps

    ctypedef void (*Pass)(const Block*, ptrdiff_t, double*, double*, double*, double*) noexcept nogil

    double eliminate_period "CHOSEN(eliminate_period)"(const Block*, ptrdiff_t, double*)
    Pass pass_back "CHOSEN(pass_back)"
    Pass pass_on "CHOSEN(pass_on)"
    Pass pass_back_transposed "CHOSEN(pass_back_transposed)"
    Pass pass_on_transposed "CHOSEN(pass_on_transposed)"

STAND_IN_BELOW = ZERO_PIVOT
cdef double LONG_PERIOD = 1e9  # multiply-adds, for which Ctrl-C should not have to wait
cdef int RECENT_ORDERS = 4  # tried for a period whose own has failed, before a new one is sought
cdef int SPARSE_WORK = 25  # per entry and period, in the units of `in_ranges`


cdef class PeriodPivots:
    """A pivot order for the sparse equations. Many periods share one."""

    cdef Pivots pivots
    cdef Py_ssize_t cells
    cdef object _arrays

    def __init__(self, order):
        cdef double[::1] least_ratios = np.zeros(len(order.rows))
        self._arrays, self.pivots = (order, least_ratios), Pivots(read_order(order), &least_ratios[0])
        self.cells = len(order.lower) + len(order.upper) + len(order.rows)


cdef class BlockElimination:
    """Block LU for a `BlockLayout`. `threshold` is that of `pivot_order`. It starts from the orders of `like`."""

    cdef Block _block
    cdef object _layout, _arrays
    cdef list _pivots
    cdef double _threshold
    cdef const Py_ssize_t[::1] _sources, _entry_equation, _entry_variable, _shift, _equations, _variables
    cdef const double[:, :] _slopes
    cdef const double[:, ::1] _rows, _columns
    cdef double[:, ::1] _factors, _x, _offsets
    cdef double[::1] _smallest, _bundle, _now, _work
    cdef readonly double smallest_pivot, smallest_dense_pivot

    def __init__(self, layout, Py_ssize_t periods, double threshold, BlockElimination like=None):
        cdef Block* block = &self._block
        self._layout, self._threshold = layout, threshold
        self._pivots = [None] * periods if like is None else like._pivots.copy()
        self._sources, self._entry_equation, self._entry_variable, self._shift = layout.entries
        self._equations, self._variables = layout.equations, layout.variables
        block.size, block.leading, block.periods = self._equations.shape[0], layout.leading, periods
        block.states, block.newest, block.promises = len(layout.next_column), layout.newest, len(layout.lane_of)
        block.width = (block.leading + block.promises + LANES - 1) // LANES * LANES
        block.entry_row, block.entry_column = indices(layout.entry_row), indices(layout.entry_column)
        block.lag_starts, block.next_column = indices(layout.lag_starts), indices(layout.next_column)
        block.lane_of, block.entries = indices(layout.lane_of), self._sources.shape[0]
        block.first_lag, block.first_dense = block.lag_starts[0], block.lag_starts[block.size - block.leading]

        cdef double[::1] values = np.empty(periods * block.entries)
        cdef double[::1] denses = aligned_zeros(((periods + 1) * (block.leading + block.states) * block.width,))
        cdef int[::1] swaps = np.empty(periods * block.leading, np.intc)
        cdef Py_ssize_t[::1] addresses = np.empty(periods, np.intp)
        self._arrays = values, denses, swaps, addresses
        block.values, block.denses, block.swaps = &values[0], &denses[0], &swaps[0]
        block.pivots = <const Pivots**> &addresses[0]
        self._bundle = aligned_zeros(((block.size + block.states) * block.width,))
        self._factors, self._smallest = np.empty((periods, 0)), np.empty(periods)
        self._x, self._offsets = np.empty((periods, block.size)), np.zeros((periods + 1, block.width))
        self._now, self._work = np.empty(block.size + block.states), np.empty(block.size + block.promises)
        for t in range(periods if like is not None else 0):
            self._assign(t, self._pivots[t])

    def factorise(self, const double[:, :] slopes, const double[:, ::1] rows, const double[:, ::1] columns):
        """All three are the whole model's, with a column per period. `rows` and `columns` are its scales."""
        cdef Py_ssize_t t, periods = self._block.periods
        cdef list recent = []
        self._slopes, self._rows, self._columns = slopes, rows, columns
        if self._pivots[0] is None:
            self._gather(periods // 2, periods // 2 + 1)
            first = self._choose(periods // 2)
            for t in range(periods):
                self._assign(t, first)
        in_ranges(self._prepare, periods, SPARSE_WORK * periods * self._block.entries)
        self._slopes, self.smallest_pivot, self.smallest_dense_pivot = None, INFINITY, INFINITY
        cdef bint long = self._block.width * (self._block.leading + self._block.states) * self._block.leading > LONG_PERIOD
        for t in reversed(range(periods)):
            if not self._smallest[t] > 0:
                self._find_pivots(t, recent)
            self.smallest_pivot = min(self.smallest_pivot, self._smallest[t])
            if long:
                interruptibly(lambda: self._eliminate(t))
            elif self._block.leading:
                self._eliminate(t)
            PyErr_CheckSignals()
        self.smallest_pivot = min(self.smallest_pivot, self.smallest_dense_pivot)

    cdef void _eliminate(self, Py_ssize_t t) noexcept:
        cdef double pivot
        with nogil:
            pivot = eliminate_period(&self._block, t, &self._bundle[0])
        self.smallest_dense_pivot = min(self.smallest_dense_pivot, pivot)

    def _prepare(self, Py_ssize_t start, Py_ssize_t stop):
        """The work on some periods that needs no other."""
        cdef double[::1] work = np.zeros(self._block.size)
        cdef Py_ssize_t first = start, t
        with nogil:
            while first < stop:
                self._gather(first, min(first + 2 * LANES, stop))
                for t in range(first, min(first + 2 * LANES, stop)):
                    self._refactorise(t, &work[0], False)
                first += 2 * LANES

    cdef void _gather(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Scale the entries. One with a lead goes to the period of its series, which makes the promise."""
        cdef Py_ssize_t e, t, lead, lag, count = self._block.entries
        cdef const double* slopes
        cdef const double* rows
        cdef const double* columns
        for e in range(count):
            lead, lag = max(self._shift[e], 0), max(-self._shift[e], 0)
            slopes, rows = &self._slopes[self._sources[e], 0], &self._rows[self._entry_equation[e], 0]
            columns = &self._columns[self._entry_variable[e], 0]
            for t in range(start, min(stop, lead + lag)):
                self._block.values[t * count + e] = 0
            for t in range(max(start, lead + lag), stop):
                self._block.values[t * count + e] = slopes[t - lead] * rows[t - lead] * columns[t - lag]

    cdef bint _refactorise(self, Py_ssize_t t, double* work, bint trusted) noexcept nogil:
        cdef const Block* block = &self._block
        self._smallest[t] = refactorise(
            &block.pivots[t].order, block.size - block.leading, block.values + t * block.entries,
            block.factors + t * block.factor_cells, work, block.pivots[t].least_ratios, trusted,
        )
        return self._smallest[t] > 0

    cdef _find_pivots(self, Py_ssize_t t, list recent):
        self._work[:] = 0
        for pivots in recent:
            self._assign(t, pivots)
            if self._refactorise(t, &self._work[0], False):
                return
        recent[:] = [self._choose(t), *recent[: RECENT_ORDERS - 1]]

    cdef PeriodPivots _choose(self, Py_ssize_t t):
        cdef const double* values = self._block.values + t * self._block.entries
        cdef Py_ssize_t e, count = self._block.first_lag
        cdef double complex[:, ::1] chosen = np.empty((count, 1), complex)
        for e in range(count):
            chosen[e, 0] = values[e]
        starts, columns = self._layout.starts, self._layout.entry_column[:count]
        pivots = PeriodPivots(pivot_order(starts, columns, chosen, self._block.size, self._threshold))
        self._assign(t, pivots)
        self._work[:] = 0
        if not self._refactorise(t, &self._work[0], True):
            raise SingularMatrix
        return pivots

    cdef _assign(self, Py_ssize_t t, PeriodPivots pivots):
        if pivots.cells > self._block.factor_cells:
            wider = np.empty((self._block.periods, pivots.cells + self._block.factor_cells // 4))
            wider[:, : self._block.factor_cells] = self._factors
            self._factors, self._block.factor_cells = wider, wider.shape[1]
            self._block.factors = &self._factors[0, 0]
        self._pivots[t], self._block.pivots[t] = pivots, &pivots.pivots

    def solve(self, const double[:, ::1] side, double[:, ::1] solution, bint transposed):
        """Read the block's rows of the whole model's right side, and write its rows of the solution."""
        cdef const Py_ssize_t[::1] sides = self._variables if transposed else self._equations
        cdef const Py_ssize_t[::1] unknowns = self._equations if transposed else self._variables
        cdef const double[:, ::1] before = self._columns if transposed else self._rows
        cdef const double[:, ::1] after = self._rows if transposed else self._columns
        cdef Py_ssize_t i, t, first = 0, periods = self._block.periods
        while first < periods:
            for i in range(sides.shape[0]):
                for t in range(first, min(first + 2 * LANES, periods)):
                    self._x[t, i] = side[sides[i], t] * before[sides[i], t]
            first += 2 * LANES
        self._offsets[0 if transposed else periods, :] = 0
        if transposed or self._block.leading:
            self._sweep(pass_on_transposed if transposed else pass_back, True)
        if not transposed or self._block.leading:
            self._sweep(pass_back_transposed if transposed else pass_on, False)
        first = 0
        while first < periods:
            for i in range(unknowns.shape[0]):
                for t in range(first, min(first + 2 * LANES, periods)):
                    solution[unknowns[i], t] = self._x[t, i] * after[unknowns[i], t]
            first += 2 * LANES

    cdef _sweep(self, Pass step, bint backwards):
        cdef Py_ssize_t k, periods = self._block.periods
        self._now[:] = 0
        for k in range(periods):
            step(
                &self._block, periods - 1 - k if backwards else k, &self._x[0, 0], &self._offsets[0, 0], &self._now[0],
                &self._work[0],
            )
            PyErr_CheckSignals()
