"""Where block elimination over time keeps what: the states of a model, and the series that its leads leave free."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.threads import interruptibly
from modlang_runtime.numerics.algebra.errors import SingularMatrix


class States(NamedTuple):
    """Shifted values of series, ordered by distance. Each series has a state at every distance up to its longest."""

    nearest: Indices  # per state at distance 1: its series
    farther: Indices  # per other state: the state of the same series one period nearer

    @property
    def total(self) -> int:
        return len(self.nearest) + len(self.farther)


def _states(size: int, variable: Indices, distance: Indices) -> tuple[States, Indices]:
    """The states, and the one that each entry reads."""
    longest = np.zeros(size, np.intp)
    np.maximum.at(longest, variable, distance)
    series = np.repeat(np.arange(size), longest)
    steps = np.arange(len(series)) - np.repeat(np.cumsum(longest) - longest, longest)
    keys = np.sort(steps * size + series)
    states = States(keys[keys < size], np.searchsorted(keys, keys[keys >= size] - size))
    return states, np.searchsorted(keys, (distance - 1) * size + variable)


class BlockLayout:
    """The places of entries, which are sorted by equation. `place` gives each one's series, or its state if shifted."""

    def __init__(self, size: int, equation: Indices, variable: Indices, shift: Indices) -> None:
        self.size, self.equation, self.shift = size, equation, shift
        self.starts = np.searchsorted(equation, np.arange(size + 1))
        self.leading = np.unique(equation[shift > 0])
        self.place = variable.copy()
        self.past, self.place[shift < 0] = _states(size, variable[shift < 0], -shift[shift < 0])
        self.future, self.place[shift > 0] = _states(size, variable[shift > 0], shift[shift > 0])
        self.map_cells = self.past.total * self.future.total

    def dense_cells(self, periods: int) -> int:
        """How many numbers the dense matrices hold."""
        leading = len(self.leading)
        scratch = (2 * self.size + self.future.total) * (leading + self.past.total) + self.size**2 if leading else 0
        return periods * (self.map_cells + leading**2) + scratch

    def dense_work(self) -> int:
        """The multiply-adds that one period takes in the dense matrices."""
        leading, past, future = len(self.leading), self.past.total, self.future.total
        return future * (len(self.past.nearest) + leading) * (leading + past) + leading**3 // 3

    def sparse_part(self, values: Floats) -> tuple[Indices, Indices, Indices]:
        """The current entries of the equations without leads, and a unit row for each series that these leave free.

        Returns the start of each row, the columns, and the entry behind each column, or -1 for a 1.
        """
        kept = np.flatnonzero((self.shift == 0) & ~np.isin(self.equation, self.leading))
        rows = np.concatenate([self.equation[kept], self.leading])
        if len(np.unique(rows)) < self.size:
            raise SingularMatrix
        columns = np.concatenate([self.place[kept], self._free_series(kept, values)])
        sources = np.concatenate([kept, np.full(len(self.leading), -1)])
        order = np.argsort(rows, kind="stable")
        return np.searchsorted(rows[order], np.arange(self.size + 1)), columns[order], sources[order]

    def _free_series(self, kept: Indices, values: Floats) -> Indices:
        """Those on which elimination with pivoting does not pivot."""
        from scipy.linalg.lapack import dgetrf

        order, count = np.arange(self.size), self.size - len(self.leading)
        if 0 < count < self.size:
            rows = self.equation[kept] - np.searchsorted(self.leading, self.equation[kept])
            transposed = np.zeros((self.size, count), order="F")
            transposed[self.place[kept], rows] = values[kept]
            for step, other in enumerate(interruptibly(lambda: dgetrf(transposed, overwrite_a=True))[1].tolist()):
                order[step], order[other] = order[other], order[step]
        return order[count:]
