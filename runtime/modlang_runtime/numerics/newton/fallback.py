"""A linear solver with another behind it."""

from __future__ import annotations

from collections.abc import Callable

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.newton.linear_solver import LinearSolver
from modlang_runtime.numerics.newton.system import Point, System


class FallingBack:
    """A solver that gives way for good to a second if it fails. `second` may raise `LinearFailure` to decline."""

    def __init__(self, first: LinearSolver, second: Callable[[], LinearSolver], statistics: Statistics) -> None:
        self.solver, self.statistics = first, statistics
        self._second: Callable[[], LinearSolver] | None = second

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

    def _switch(self, failure: LinearFailure) -> None:
        second, self._second, failed = self._second, None, self.name
        if second is None:
            raise failure
        try:
            self.solver = second()
        except LinearFailure:
            raise failure from None
        self.solver.prepare(*self._at)
        if self.name != failed:  # another form of the same method is no news
            self.statistics.note(
                f"The linear solver '{failed}' failed, so a direct one took over ({self.name}).", "fallback"
            )
