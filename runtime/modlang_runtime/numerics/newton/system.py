"""What the Newton loop needs of a system F(x) = 0. Vectors are flat."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from modlang_runtime.base.arrays import Floats
from modlang_runtime.numerics.algebra._reductions import signs_differ, weighted_norm


@dataclass(frozen=True)
class Point:
    x: Floats
    residual: Floats
    scale: Floats  # per residual: what it is measured against
    error: float  # the largest relative residual; infinite outside the domain
    denominators: Floats  # a change of sign between two points means that a pole lies between them

    def merit(self, weights: Floats) -> float:
        return weighted_norm(weights, self.residual)

    def crosses_pole(self, other: Point) -> bool:
        return signs_differ(self.denominators, other.denominators)


class Jacobian(Protocol):
    def matvec(self, x: Floats) -> Floats: ...

    def rmatvec(self, y: Floats) -> Floats:
        """The product with the transpose."""
        ...

    def to_sparse(self) -> Any:
        """A scipy sparse array."""
        ...


class System(Protocol):
    linear: bool

    def evaluate(self, x: Floats) -> Point: ...

    def residual(self, x: Floats) -> Floats:
        """The residual alone. Unlike `evaluate`, this leaves the last Jacobian valid."""
        ...

    def error_beside_rounding(self, point: Point, tolerance: float) -> float:
        """The point's error, where a residual that is mere rounding counts as within the tolerance. It may be slow."""
        ...

    def jacobian(self, point: Point) -> Jacobian:
        """Valid until the next `evaluate`, which reuses its memory."""
        ...

    def weights(self, point: Point) -> Floats:
        """Per residual: a factor that makes the equations comparable."""
        ...
