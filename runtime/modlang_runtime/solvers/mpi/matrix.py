"""The stacked Jacobian as a PETSc matrix, of which each rank holds the rows of its own periods."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.mpi.system import MatrixCells, SharedSystem, TrendSizes
from modlang_runtime.solvers.mpi.world import PETSc


class SharedMatrix:
    """The stacked Jacobian across ranks. `places` gives each series its column within a period."""

    def __init__(self, system: SharedSystem, places: Indices) -> None:
        self._system, team, pattern = system, system.team, system.pattern
        self._places = places
        counts = np.empty((2, *system.shape[::-1]), PETSc.IntType)  # per row: entries on this rank, and on others
        for period in range(team.first, team.stop):
            dates = period + pattern.shift
            here, inside = (dates >= team.first) & (dates < team.stop), (dates >= 0) & (dates < team.periods)
            for count, entries in zip(counts, (here, inside & ~here), strict=True):
                count[period - team.first] = np.bincount(pattern.equation[entries], minlength=system.size)
        counts = counts.reshape(2, -1)
        if cells := system.correction(None):
            np.add.at(counts, (((cells.dates < team.first) | (cells.dates >= team.stop)) * 1, cells.rows), 1)
            np.minimum(counts, [[system.sizes[0]], [system.sizes[1] - system.sizes[0]]], out=counts)
        layout = system.sizes, system.sizes
        self.petsc = team.keep(PETSc.Mat().createAIJ(layout, nnz=tuple(counts), comm=team.petsc))
        self.petsc.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)
        self.petsc.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)

    def fill(self, point: Point, rows: Floats, trends: TrendSizes | None = None) -> None:
        """Set it to the Jacobian, with its rows times `rows` and its columns times `trends`."""
        system, pattern = self._system, self._system.pattern
        rows = system.by_period(rows)

        def add(cells: MatrixCells) -> None:
            values = cells.values * rows[cells.rows]
            if trends is not None:
                values *= trends.at(cells.series, cells.dates)
            # PETSc passes over negative columns.
            columns = cells.dates * system.size + self._places[cells.series]
            columns[cells.dates >= system.team.periods] = -1
            starts = np.flatnonzero(np.diff(cells.rows, prepend=-1, append=-1))
            numbers = system.team.first * system.size + cells.rows[starts[:-1]]
            starts, columns, numbers = (each.astype(PETSc.IntType) for each in (starts, columns, numbers))
            self.petsc.setValuesIJV(starts, columns, values, addv=True, rowmap=numbers)

        self.petsc.zeroEntries()
        for period, slopes in system.slopes_by_period(point):
            first_row = (period - system.team.first) * system.size
            add(MatrixCells(first_row + pattern.equation, pattern.variable, period + pattern.shift, slopes))
        if (correction := system.correction(point)) and len(correction.rows):
            add(correction)
        self.petsc.assemble()
