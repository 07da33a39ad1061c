"""GMRES with the circulant preconditioner, which is kept until it stops working."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.algebra.gmres import MOST_ITERATIONS, gmres_cycle
from modlang_runtime.numerics.newton.fallback import FallingBack
from modlang_runtime.numerics.newton.linear_solver import LinearSolver
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.stacked.edge_solver import EdgeSolver, suits_edge_solver
from modlang_runtime.solvers.stacked.preconditioners.circulant import CirculantPreconditioner

_STALE_ITERATIONS = 40  # more than these with a preconditioner from an earlier point, and a fresh one is cheaper
_MOST_CYCLES = 8
_CYCLE_GAIN = 0.3  # a cycle that leaves more of the residual than this has stalled


class CirculantSolver:
    name = "gmres"

    def __init__(self, statistics: Statistics) -> None:
        self.statistics = statistics
        self._preconditioner: CirculantPreconditioner | None = None
        self._precise = self._fresh = False

    def prepare(self, system: StackedSystem, point: Point) -> None:
        self._system, self._point, self._jacobian = system, point, system.jacobian(point)
        self._fresh = False
        if self._preconditioner is None:
            self._refresh()

    def _refresh(self) -> None:
        self._preconditioner = None  # two sets of factors may not fit in memory
        self._fresh = True
        scaling = self._system.scaling(self._point)
        try:
            self._preconditioner = CirculantPreconditioner(self._jacobian, scaling, self._precise)
        except LinearFailure:
            if self._precise:
                raise
            self._precise = True
            self._refresh()

    def solve(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool = False) -> Floats:
        product = self._jacobian.rmatvec if transposed else self._jacobian.matvec
        first = left = norm(weights * rhs)
        x, remainder, target = None, rhs, accuracy * first

        def precondition(vector: Floats) -> Floats:
            assert self._preconditioner is not None
            return self._preconditioner.apply(vector, transposed)

        for _ in range(_MOST_CYCLES):
            most = MOST_ITERATIONS if self._fresh else _STALE_ITERATIONS
            outcome = gmres_cycle(product, precondition, remainder, weights, target, most)
            self.statistics.linear_iterations += outcome.iterations
            trial = outcome.x if x is None else x + outcome.x
            trial_remainder = rhs - product(trial)
            before, reached = left, norm(weights * trial_remainder)
            if reached < left:
                x, remainder, left = trial, trial_remainder, reached
            # Once the recurrence has converged, what is left over is rounding error.
            if left <= target or (outcome.residual_norm <= target and left < 1e-3 * first):
                return np.zeros_like(rhs) if x is None else x
            if not self._fresh:
                self._refresh()
            elif left > _CYCLE_GAIN * before:
                if self._precise:
                    break
                self._precise = True
                self._refresh()
        raise LinearFailure("GMRES stalled")


Iterative = CirculantSolver | EdgeSolver


def first_solver(system: StackedSystem, statistics: Statistics) -> Iterative:
    return (EdgeSolver if suits_edge_solver(system) else CirculantSolver)(statistics)


def iterative_solver(
    system: StackedSystem,
    statistics: Statistics,
    last: Callable[[], LinearSolver] | None = None,
    primed: Iterative | None = None,
) -> LinearSolver:
    """GMRES on the edges if that suits, then on the whole window, then `last`. It starts from a copy of `primed`."""
    first = first_solver(system, statistics)
    if isinstance(primed, type(first)):
        first = copy(primed)  # if the preconditioner proves stale, only the copy gets a new one
        first.statistics = statistics
    solver: LinearSolver = first
    if isinstance(first, EdgeSolver):
        solver = FallingBack(first, lambda: CirculantSolver(statistics), statistics)
    return solver if last is None else FallingBack(solver, last, statistics)
