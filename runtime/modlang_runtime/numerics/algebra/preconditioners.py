"""Preconditioners that need only a sparse matrix whose diagonal pairs each equation with its own unknown."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.linalg import spilu

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.threads import interruptibly
from modlang_runtime.numerics.algebra.errors import LinearFailure, SingularMatrix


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
    """SuperLU's, which drops small entries and bounds the fill."""

    def __init__(self, matrix: Any) -> None:
        options = {"drop_tol": 1e-4, "fill_factor": 10, "permc_spec": "NATURAL", "diag_pivot_thresh": 0.01}
        try:
            self._factors = interruptibly(lambda: spilu(matrix.tocsc(), **options))
        except RuntimeError as error:
            raise SingularMatrix() if "singular" in str(error) else LinearFailure(f"SuperLU failed: {error}") from None

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        return self._factors.solve(residual, "T" if transposed else "N")


ALGEBRAIC: dict[str, type[Diagonal | IncompleteLu]] = {"jacobi": Diagonal, "ilu": IncompleteLu}
