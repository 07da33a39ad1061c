"""The block-circulant preconditioner, with each rank factorising its share of the frequencies.

A vector is shared by periods, the FFT needs whole series, and a factorisation needs all series at one frequency. So
one application redistributes four times: periods, series, frequencies, series, periods.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.mpi.system import SharedSystem
from modlang_runtime.solvers.stacked.preconditioners.circulant import circle_radius, least_frequencies
from modlang_runtime.solvers.stacked.preconditioners.frequencies import FrequencySolver, PeriodBlocks

_LANES = 8  # frequencies are dealt out in groups of this many, which fill whole vectors on any processor


class SharedCirculant:
    """The circulant preconditioner, the same map on any number of ranks. Vectors run period by period.

    The frequencies are z_j = radius * exp(2 pi i (j + 1/4) / count). With their conjugates they make a circle of
    2 * count periods, so one complex FFT of length `count` serves.
    """

    def __init__(self, system: SharedSystem, point: Point) -> None:
        team = self._team = system.team
        count = self._count = 2 * _LANES * math.ceil(least_frequencies(team.periods) / (2 * _LANES))
        self._series, self._frequencies = team.split(system.size), _LANES * team.split(count // _LANES)
        radius = circle_radius(team.periods)
        own = np.arange(*self._frequencies[team.rank : team.rank + 2])
        blocks = middle_blocks(system, point)
        with team.failing_together():
            points = radius * np.exp(2j * np.pi * (own + 0.25) / count)
            self._solver = FrequencySolver(blocks, points, precise=True) if len(own) else None
        self._turns = np.exp(-0.5j * np.pi / count * np.arange(team.periods))[:, None]
        scaling, damping = system.scaling(point)[0], radius ** np.arange(team.first, team.stop)
        self._scales = system.by_period(scaling.rows / damping), system.by_period(scaling.columns * damping)

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        """An approximate solution of J x = residual, or of the transposed system."""
        team, (before, after) = self._team, self._scales[::-1] if transposed else self._scales
        values = team.to_columns((residual * before).reshape(team.stop - team.first, -1), team.edges, self._series)
        values = self._to_frequencies(values)
        values = team.to_rows(values, self._frequencies, self._series)
        self._solve(values, transposed)
        values = team.to_columns(values, self._frequencies, self._series)
        values = self._to_periods(values)
        return team.to_rows(values, team.edges, self._series).ravel() * after

    def _to_frequencies(self, values: Floats) -> Any:
        count, folded = self._count, np.zeros((self._count, values.shape[1]), complex)
        for first in range(0, len(values), count):
            lap = slice(first, first + count)
            folded[: len(values[lap])] += values[lap] * self._turns[lap]
        return np.fft.fft(folded, axis=0, out=folded)

    def _to_periods(self, spectrum: Any) -> Floats:
        count, values = self._count, np.empty((self._team.periods, spectrum.shape[1]))
        folded = np.fft.ifft(spectrum, axis=0, out=spectrum)
        for first in range(0, len(values), count):
            lap = slice(first, first + count)
            values[lap] = (folded[: len(values[lap])] * self._turns[lap].conj()).real
        return values

    def _solve(self, values: Any, adjoint: bool) -> None:
        if self._solver is not None:
            # By group, series, real or imaginary part, and lane.
            in_lanes = values.view(float).reshape(-1, self._solver.lanes, values.shape[1], 2).transpose(0, 2, 3, 1)
            self._solver.spectrum[:] = in_lanes
            self._solver.solve(adjoint)
            in_lanes[:] = self._solver.spectrum


def middle_blocks(system: SharedSystem, point: Point) -> PeriodBlocks:
    """The scaled blocks of the window's middle period, on every rank."""
    team, pattern, middle = system.team, system.pattern, system.team.periods // 2
    scaling, trends = system.scaling(point)
    values = team.in_period(system.slopes(point), middle)
    values *= team.in_period(scaling.rows, middle)[pattern.equation]
    values *= trends.at(pattern.variable, middle + pattern.shift)
    kept = np.flatnonzero(values)
    starts = np.searchsorted(kept, pattern.starts)
    return PeriodBlocks(starts, pattern.variable[kept], pattern.shift[kept], values[kept])
