"""The linear solver for a linear model, whose GMRES iterates on the edges of the window alone."""

from __future__ import annotations

from copy import copy

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra._reductions import weighted_norm
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.stacked.preconditioners.edges import EdgeIteration

_ROUNDING = 1e-8  # of the right side: what an ill-conditioned solve may leave for the next Newton step


def suits_edge_solver(system: StackedSystem) -> bool:
    few_edges = 2 * (system.pattern.lags + system.pattern.leads) <= system.periods
    return system.pattern.linear and not system.problem.adjusted and few_edges


class EdgeSolver:
    """GMRES on the window's edges. It keeps its factors until the parameters change, and has no transposed solve."""

    name = "gmres"

    def __init__(self, statistics: Statistics) -> None:
        self.statistics, self._constants = statistics, np.array([np.nan])

    def prepare(self, system: StackedSystem, point: Point) -> None:
        self._jacobian = system.jacobian(point)
        if not np.array_equal(system.constants, self._constants):
            self._edges, self._constants = EdgeIteration(self._jacobian, system.scaling(point)), system.constants

    def solve(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool = False) -> Floats:
        if not transposed:
            outcome = self._edges.solve(rhs, accuracy)
            self.statistics.linear_iterations += 1 + outcome.iterations
            left = weighted_norm(weights, rhs - self._jacobian.matvec(outcome.x))
            if left <= max(accuracy, _ROUNDING) * weighted_norm(weights, rhs):
                return outcome.x
        raise LinearFailure("the edges of the window do not hold the whole error")

    def lent(self, statistics: Statistics) -> EdgeSolver:
        other = copy(self)
        other.statistics = statistics
        return other
