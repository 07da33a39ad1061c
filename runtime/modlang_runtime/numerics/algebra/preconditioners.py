"""Preconditioners that need only a sparse matrix whose diagonal pairs each equation with its own unknown."""

from __future__ import annotations

from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.numerics.algebra.superlu import SuperLu


class Identity:
    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        return residual


class Diagonal:
    def __init__(self, matrix: Any) -> None:
        diagonal = matrix.diagonal()
        self._inverse = 1 / np.where(np.abs(diagonal) > 1e-100, diagonal, 1)

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        return self._inverse * residual


class IncompleteLu:
    """SuperLU's incomplete factors, which drop small entries and bound the fill."""

    def __init__(self, matrix: Any) -> None:
        self._factors = SuperLu(matrix, incomplete=True)

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        return self._factors.solve(residual, transposed)


ALGEBRAIC: dict[str, type[Diagonal | IncompleteLu]] = {"jacobi": Diagonal, "ilu": IncompleteLu}
