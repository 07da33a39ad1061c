"""The matrices M(z) = sum of J_k z^k, for the blocks J_k of one period, factorised for many z at once."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices, aligned_zeros
from modlang_runtime.base.threads import in_ranges
from modlang_runtime.equations.systems.jacobian import StackedJacobian
from modlang_runtime.equations.systems.scaling import Scaling
from modlang_runtime.numerics.algebra.errors import SingularMatrix
from modlang_runtime.numerics.algebra.pivots import PivotOrder, pivot_order
from modlang_runtime.solvers.stacked.preconditioners._circulant import VECTOR_BYTES, LaneFactors

_TOLERABLE_GROWTH = 1e3  # of the factors over the scaled matrix


class PeriodBlocks(NamedTuple):
    """The scaled nonzero entries of one period's rows, less those that reach out of the window from every period."""

    starts: Indices
    variable: Indices
    shift: Indices
    values: Floats

    @classmethod
    def of(cls, jacobian: StackedJacobian, scaling: Scaling) -> PeriodBlocks:
        """Those of the middle period."""
        entries, period = jacobian.entries, jacobian.periods // 2
        dates = np.clip(period + entries.shift, 0, jacobian.periods - 1)
        values = jacobian.values[:, period] * scaling.rows[entries.equation, period]
        values *= scaling.columns[entries.variable, dates]
        kept = np.flatnonzero((values != 0) & (np.abs(entries.shift) < jacobian.periods))
        return cls(np.searchsorted(kept, entries.starts), entries.variable[kept], entries.shift[kept], values[kept])

    def order(self, points: Any) -> PivotOrder:
        """A pivot order that suits M(z) at up to four points."""
        shifts, of_entry = self.distinct_shifts()
        return pivot_order(self.starts, self.variable, self.values[:, None] * (points ** shifts[:, None])[of_entry])

    def distinct_shifts(self) -> tuple[Indices, Indices]:
        """The shifts that occur, and per entry the place of its own among them."""
        least = self.shift.min(initial=0)
        occurs = np.bincount(self.shift - least) > 0
        return np.flatnonzero(occurs) + least, (np.cumsum(occurs) - 1)[self.shift - least]


def lane_count(dtype: type) -> int:
    """How many numbers one of the processor's vectors holds."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def lane_powers(logarithms: Any, exponents: Indices, dtype: type) -> Any:
    """z^k for each z and k, laid out like a spectrum with a row per k."""
    lanes = lane_count(dtype)
    values = np.exp(logarithms.reshape(-1, 1, lanes) * exponents[:, None])
    powers = aligned_zeros((len(values), len(exponents), 2, lanes), dtype)
    powers[:, :, 0], powers[:, :, 1] = values.real, values.imag
    return powers


class FrequencySolver:
    """The factors of M(z) for many z.

    `spectrum[group, row, part, lane]` holds right sides, and after `solve` solutions.

    Part 0 is real and part 1 imaginary. Lane i of group g belongs to `points[g * lanes + i]`. The lanes are those
    of one of the processor's vectors, at most 16 in single precision and 8 in double. The points fill whole groups.
    """

    def __init__(self, blocks: PeriodBlocks, points: Any, precise: bool) -> None:
        dtype = np.float64 if precise else np.float32
        self.lanes = lane_count(dtype)
        self.groups = len(points) // self.lanes
        self.spectrum = aligned_zeros((self.groups, len(blocks.starts) - 1, 2, self.lanes), dtype)
        shifts, self._shift_of_entry = blocks.distinct_shifts()
        self._powers = lane_powers(np.log(points), shifts, dtype)

        by_angle = np.argsort(np.abs(np.angle(points)))
        probes = by_angle[[0, len(points) // 16, len(points) // 4, -1]]
        growth = self._factorise(blocks, points[probes])
        if growth.max() > _TOLERABLE_GROWTH:  # some frequency met a small pivot: let it share in the choice
            probes[1:3] = np.argsort(growth)[-2:]
            growth = self._factorise(blocks, points[probes])
        if not np.isfinite(growth).all():
            raise SingularMatrix

    def _factorise(self, blocks: PeriodBlocks, probes: Any) -> Floats:
        order = blocks.order(probes)
        self.entry_count = len(order.lower) + len(order.upper) + len(order.rows)
        factors = aligned_zeros((self.groups, self.entry_count, 2, self.lanes), self.spectrum.dtype.type)
        self._factors = LaneFactors(order, factors, self.spectrum)
        growth = np.empty((self.groups, self.lanes))
        factorise = partial(self._factors.factorise, blocks.values, self._shift_of_entry, self._powers, growth)
        in_ranges(factorise, self.groups, 2 * factors.size)
        return np.sqrt(growth.ravel())

    def solve(self, adjoint: bool = False) -> None:
        work = VECTOR_BYTES // 8 * self.groups * self.entry_count
        in_ranges(partial(self._factors.solve, adjoint), self.groups, work)
