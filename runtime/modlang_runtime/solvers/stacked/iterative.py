"""GMRES with the circulant preconditioner, which is kept until it stops working."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.algebra.gmres import MOST_ITERATIONS, gmres_cycle
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.stacked.preconditioners.circulant import CirculantPreconditioner
from modlang_runtime.solvers.stacked.preconditioners.edges import EdgeSolver, suits_edge_solver

_STALE_ITERATIONS = 40  # more than these with a preconditioner from an earlier point, and a fresh one is cheaper
_MOST_CYCLES = 8
_ROUNDING = 1e-8  # of the right side: what an ill-conditioned solve may leave for the next Newton step
_CYCLE_GAIN = 0.3  # a cycle that leaves more of the residual than this has stalled


class CirculantSolver:
    name = "gmres"

    def __init__(self, statistics: Statistics) -> None:
        self.statistics = statistics
        self._preconditioner: CirculantPreconditioner | None = None
        self._precise = self._fresh = False
        self._edges: EdgeSolver | None = None
        self._edges_constants: Floats | None = None  # what the last edge solver, working or not, was built for

    def prepare(self, system: StackedSystem, point: Point) -> None:
        self._system, self._point, self._jacobian = system, point, system.jacobian(point)
        self._fresh = False
        if not suits_edge_solver(system, self._jacobian):
            self._edges = self._edges_constants = None
        elif self._edges_constants is None or not np.array_equal(system.constants, self._edges_constants):
            self._edges, self._edges_constants = EdgeSolver(self._jacobian, system.scaling(point)), system.constants
        if self._edges is None and self._preconditioner is None:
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
        if self._edges is not None and not transposed:
            if (x := self._by_edges(self._edges, rhs, weights, accuracy)) is not None:
                return x
            self._edges = None
        if self._preconditioner is None:
            self._refresh()
        return self._by_cycles(rhs, weights, accuracy, transposed)

    def _by_edges(self, edges: EdgeSolver, rhs: Floats, weights: Floats, accuracy: float) -> Floats | None:
        outcome = edges.solve(rhs, accuracy)
        self.statistics.linear_iterations += 1 + outcome.iterations
        left = norm(weights * (rhs - self._jacobian.matvec(outcome.x)))
        return outcome.x if left <= max(accuracy, _ROUNDING) * norm(weights * rhs) else None

    def _by_cycles(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool) -> Floats:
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
