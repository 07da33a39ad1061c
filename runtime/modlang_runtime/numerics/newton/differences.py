"""Products with a Jacobian that is never formed."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.newton.system import Point

_RELATIVE_STEP = math.sqrt(sys.float_info.epsilon)


@dataclass
class FiniteDifferences:
    residual: Callable[[Floats], Floats]
    point: Point
    statistics: Statistics

    def __post_init__(self) -> None:
        self._units = 1 / np.maximum(np.abs(self.point.x), 1)
        self._reach = _RELATIVE_STEP * max(norm(self._units * self.point.x), 1)

    def matvec(self, x: Floats) -> Floats:
        """The step is sqrt(eps) |y| / |x|, with each unknown in its own units: levels of 1e9 would swamp the rates."""
        size = norm(self._units * x)
        if size == 0:
            return np.zeros_like(x)
        for step in self._reach / size, -self._reach / size:  # at the edge of the domain, only one side has values
            self.statistics.evaluations += 1
            product = (self.residual(self.point.x + step * x) - self.point.residual) / step
            if np.isfinite(product).all():
                return product
        raise LinearFailure("a finite difference has no finite value")
