"""Flexible GMRES with right preconditioning.

Scipy's GMRES preconditions on the left and needs a preconditioner that is exactly linear, which rules out single
precision.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.numerics.algebra._arnoldi import MOST_ITERATIONS, Arnoldi

_BASIS_BYTES = 1 << 30
_FEWEST_VECTORS = 20
_SINGLE_REACH = 1e-6  # a basis in single precision can reduce the residual this far


class GmresOutcome(NamedTuple):
    x: Floats
    residual_norm: float  # by the recurrence
    iterations: int


def gmres_cycle(
    product: Callable[[Floats], Floats],
    precondition: Callable[[Floats], Floats],
    rhs: Floats,
    weights: Floats,
    target: float,
    most: int = MOST_ITERATIONS,
) -> GmresOutcome:
    """Minimise |weights * (rhs - product(x))| until it reaches `target`. `precondition` returns a new array."""
    rhs, weights = np.ascontiguousarray(rhs, float), np.ascontiguousarray(weights, float)
    first = norm(weights * rhs)
    if not target < first < np.inf:
        return GmresOutcome(np.zeros(len(rhs)), first, 0)
    most = min(most, MOST_ITERATIONS, len(rhs), max(_FEWEST_VECTORS, _BASIS_BYTES // (16 * len(rhs))))
    arnoldi = Arnoldi(rhs, weights, first, target < _SINGLE_REACH * first)
    latest, directions = np.empty(len(rhs)), []
    for _ in range(most):
        arnoldi.latest(latest)
        directions.append(precondition(latest))
        if not arnoldi.extend(product(directions[-1])) or arnoldi.residual_norm <= target:
            break
    return GmresOutcome(arnoldi.solution(directions), arnoldi.residual_norm, arnoldi.size)
