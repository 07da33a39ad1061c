"""The Moore-Penrose inverse of the targets' Jacobian D, from the QR factorisation of its transpose."""

import numpy as np

from modlang_runtime.base.arrays import Floats

LEAST_INVERSE_CONDITION = float(np.sqrt(np.finfo(float).eps))


class TargetInverse:
    """The Moore-Penrose inverse of D. Rows are first scaled to length 1, so that units do not affect the condition."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix, self.lengths = matrix, np.linalg.norm(matrix, axis=1)
        self._units = np.where(self.lengths > 0, self.lengths, 1.0)
        self.basis, self._triangle = np.linalg.qr(matrix.T / self._units)
        self.inverse_condition = 0.0
        if np.abs(self._triangle.diagonal()).min() > 0.1 * LEAST_INVERSE_CONDITION:
            self._back = np.linalg.inv(self._triangle)
            self.inverse_condition = float(1 / (np.linalg.norm(self._triangle, 1) * np.linalg.norm(self._back, 1)))

    def __call__(self, change: Floats) -> Floats:
        """The shortest u with D u = change."""
        return self.basis @ ((change / self._units) @ self._back)

    def stuck(self) -> Floats:
        """Orthonormal rows v with v D = 0 in the scaled rows, or else the one that comes nearest."""
        _, strengths, combinations = np.linalg.svd(self._triangle)
        return combinations[strengths <= max(strengths[-1], LEAST_INVERSE_CONDITION * strengths[0])]
