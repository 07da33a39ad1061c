"""The ranks that share a solve, and what they do together. Every rank must make each of these calls."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.solvers.mpi.world import PETSc


class Team(ExitStack):
    """The ranks that share a solve.

    Closing it frees its PETSc objects, which the garbage collector would do in another order on each rank.
    """

    def __init__(self, communicator: Any, periods: int) -> None:
        super().__init__()
        self.communicator, self.rank, self.size = communicator, communicator.rank, communicator.size
        self.callback(communicator.Free)
        self.petsc = PETSc.Comm(communicator).duplicate()
        self.callback(self.petsc.destroy)
        self.periods, self.edges = periods, self.split(periods)
        self.first, self.stop = self.edges[self.rank : self.rank + 2].tolist()

    def keep(self, thing: Any) -> Any:
        self.callback(thing.destroy)
        return thing

    def split(self, count: int) -> Indices:
        """Where each rank's share of `count` things starts, and where the last one's ends."""
        return np.arange(self.size + 1) * count // self.size

    def owner(self, period: int) -> int:
        return int(np.searchsorted(self.edges, period, side="right")) - 1

    def each(self, value: float) -> Floats:
        """Every rank's value. All reduce the same array, so all get the same bits and take the same branches."""
        values = np.empty(self.size)
        self.communicator.Allgather(np.array([value], float), values)
        return values

    def in_period(self, values: Floats, period: int) -> Floats:
        """One period's column of an array that is shared by periods."""
        owner = self.owner(period)
        column = values[:, period - self.first].copy() if owner == self.rank else np.empty(len(values))
        self.communicator.Bcast(column, owner)
        return column

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """For work without messages: a `LinearFailure` on any rank is raised on all."""
        reason = ""
        try:
            yield
        except LinearFailure as failure:
            reason = str(failure)
        if reasons := list(filter(None, self.communicator.allgather(reason))):
            raise LinearFailure(reasons[0])

    def to_columns(self, own_rows: Any, rows: Indices, columns: Indices) -> Any:
        """Of a matrix whose rows are shared at the edges `rows`, all rows of this rank's share of `columns`."""
        width = columns[self.rank + 1] - columns[self.rank]
        packed = np.empty(own_rows.size, own_rows.dtype)
        for block, first, stop in _blocks(packed, len(own_rows), columns):
            block[:] = own_rows[:, first:stop]
        own_columns = np.empty((rows[-1], width), own_rows.dtype)
        self.communicator.Alltoallv((packed, np.diff(columns) * len(own_rows)), (own_columns, np.diff(rows) * width))
        return own_columns

    def to_rows(self, own_columns: Any, rows: Indices, columns: Indices) -> Any:
        """The inverse of `to_columns`."""
        height, sent = rows[self.rank + 1] - rows[self.rank], np.diff(rows) * own_columns.shape[1]
        packed = np.empty(height * columns[-1], own_columns.dtype)
        self.communicator.Alltoallv((np.ascontiguousarray(own_columns), sent), (packed, np.diff(columns) * height))
        return np.hstack([block for block, _, _ in _blocks(packed, height, columns)])


def _blocks(packed: Any, height: int, columns: Indices) -> Iterator[tuple[Any, int, int]]:
    for first, stop in pairwise(columns.tolist()):
        yield packed[height * first : height * stop].reshape(height, stop - first), first, stop
