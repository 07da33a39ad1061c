"""A linear solver with another behind it."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.numerics.algebra.errors import LinearFailure, TooCostly
from modlang_runtime.numerics.newton.linear_solver import LinearSolver, Reusable
from modlang_runtime.numerics.newton.system import Point, System

# Makes the solver that takes over. It may raise `LinearFailure` to decline.
Successor = Callable[[Statistics], LinearSolver]


class FallingBack:
    """A solver that gives way for good to a second if it fails."""

    def __init__(self, first: LinearSolver, second: Successor | None, statistics: Statistics) -> None:
        self.solver, self._second, self.statistics = first, second, statistics

    @property
    def name(self) -> str:
        return self.solver.name

    def prepare(self, system: System, point: Point) -> None:
        self._at = system, point
        try:
            self.solver.prepare(system, point)
        except LinearFailure as failure:
            self._switch(failure)

    def solve(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool = False) -> Floats:
        try:
            return self.solver.solve(rhs, weights, accuracy, transposed)
        except LinearFailure as failure:
            self._switch(failure)
            return self.solver.solve(rhs, weights, accuracy, transposed)

    def lent(self, statistics: Statistics) -> FallingBack:
        """Only for solvers that are `Reusable` themselves."""
        return FallingBack(cast(Reusable, self.solver).lent(statistics), self._second, statistics)

    def _switch(self, failure: LinearFailure) -> None:
        second, failed = self._second, self.name
        if second is None:
            raise failure
        try:
            self.solver, self._second = second(self.statistics), None
        except LinearFailure:
            raise failure from None
        self.solver.prepare(*self._at)
        if self.name != failed and not isinstance(failure, TooCostly):  # another form of one method is no news
            self.statistics.note(f"The linear solver '{failed}' failed, so '{self.name}' took over.", "fallback")
