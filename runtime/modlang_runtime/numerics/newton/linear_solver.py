"""What the Newton loop needs of a linear solver."""

from __future__ import annotations

from typing import Any, Protocol

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.numerics.newton.system import Point


class LinearSolver(Protocol):
    """A solver for Newton steps. It may keep factors between calls, and raises `LinearFailure` if it cannot solve."""

    @property
    def name(self) -> str: ...

    def prepare(self, system: Any, point: Point) -> None:
        """Take the system's Jacobian at a point. Solve before the system is evaluated again."""
        ...

    def solve(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool = False) -> Floats:
        """An x with |weights * (rhs - J x)| at most `accuracy` times |weights * rhs|."""
        ...


class Reusable(LinearSolver, Protocol):
    def lent(self, statistics: Statistics) -> Reusable:
        """A solver that starts with this one's factors, and leaves them as they are."""
        ...
