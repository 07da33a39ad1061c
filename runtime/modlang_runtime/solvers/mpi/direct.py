"""The distributed direct solver: MUMPS, or SuperLU_DIST where PETSc has only that."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.numerics.algebra.errors import LinearFailure, SingularMatrix
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.mpi.circulant import middle_blocks
from modlang_runtime.solvers.mpi.matrix import SharedMatrix
from modlang_runtime.solvers.mpi.system import SharedSystem
from modlang_runtime.solvers.mpi.world import PETSc
from modlang_runtime.solvers.stacked.direct import check_pivot
from modlang_runtime.solvers.stacked.preconditioners.frequencies import PeriodBlocks

PACKAGES = [name for name in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(name)]

_LARGEST_PROBE = 1e14  # past this, an instrument has no hold on its series
_OPTIONS = "modlang_lu_"  # the prefix under which PETSC_OPTIONS reaches the solver
_MINIMUM_FILL = 2  # on linked MULTIMODs this order halves the factors, against MUMPS's own choice
_FIRST_SPARE, _MOST_SPARE = 20, 3000  # MUMPS's workspace beyond its own estimate, in per cent
_SHORT_OF_WORKSPACE, _SINGULAR = (-8, -9, -14, -15, -17, -20), (-6, -10)  # its error codes


class SharedLu:
    name = "lu"

    def __init__(self) -> None:
        self._pc: Any = None
        self._spare = _FIRST_SPARE

    def prepare(self, system: SharedSystem, point: Point) -> None:
        if self._pc is None:
            self._set_up(system, point)
        self._system, (self._scaling, trends) = system, system.scaling(point)
        self._matrix.fill(point, self._scaling.rows, trends)
        self._factorise()
        # The solution for an arbitrary right side is about 1 / the smallest pivot.
        self._solve(np.sin(1.0 + np.arange(*self._side.getOwnershipRange())))
        probe = system.team.each(np.abs(self._found.array_r).max()).max()
        if not probe < (_LARGEST_PROBE if system.adjusted else math.inf):
            raise SingularMatrix
        with system.team.failing_together():  # every rank has the same probe, so all or none gather the blocks
            check_pivot(1 / probe, lambda: middle_blocks(system, point))

    def _set_up(self, system: SharedSystem, point: Point) -> None:
        team = system.team
        self._places = _heavy_diagonal(middle_blocks(system, point))
        self._matrix = SharedMatrix(system, self._places)
        self._side, self._found = (team.keep(self._matrix.petsc.createVecRight()) for _ in range(2))
        self._pc = team.keep(PETSc.PC().create(team.petsc))
        self._pc.setOptionsPrefix(_OPTIONS)
        self._start()

    def _start(self) -> None:
        options = PETSc.Options(_OPTIONS)
        options.setValue("mat_mumps_icntl_14", self._spare)
        if not options.hasName("mat_mumps_icntl_7"):
            options.setValue("mat_mumps_icntl_7", _MINIMUM_FILL)
        self._pc.setType("lu")
        self._pc.setFactorSolverType(PACKAGES[0])
        self._pc.setOperators(self._matrix.petsc)
        self._pc.setFromOptions()

    def _factorise(self) -> None:
        self._pc.setUp()
        status = self._pc.getFactorMatrix().getMumpsInfog(1) if self._pc.getFactorSolverType() == "mumps" else 0
        if status in _SHORT_OF_WORKSPACE and self._spare < _MOST_SPARE:  # pivoting has added to the predicted fill
            self._spare *= 3
            self._pc.setType("none")  # drops the failed factors
            self._start()
            self._factorise()
        elif status in _SINGULAR:
            raise SingularMatrix
        elif status < 0:
            raise LinearFailure(f"MUMPS failed with the error code {status}, perhaps for want of memory")

    def _solve(self, side: Floats) -> None:
        self._side.array_w[:] = side
        self._pc.apply(self._side, self._found)

    def solve(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool = False) -> Floats:
        assert not transposed
        system, (rows, columns) = self._system, self._scaling
        self._solve(system.by_period(rhs * rows.ravel()))
        return (system.by_series(self._found.array_r).reshape(system.shape)[self._places] * columns).ravel()


def _heavy_diagonal(blocks: PeriodBlocks) -> Indices:
    """For each series, an equation in which it weighs much. MUMPS seeks no such match in a distributed matrix."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    size, current = len(blocks.starts) - 1, blocks.shift == 0
    equations = np.repeat(np.arange(size), np.diff(blocks.starts))[current]
    costs = np.ceil(1 - 4 * np.log2(np.minimum(1, np.abs(blocks.values[current]))))  # whole, so that ties are exact
    cells = blocks.variable[current].astype(np.int32), equations.astype(np.int32)
    try:
        return min_weight_full_bipartite_matching(csr_array((costs, cells), shape=(size, size)))[1].astype(np.intp)
    except ValueError:  # some series appear only with lags and leads
        return np.arange(size)
