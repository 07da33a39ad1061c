"""A user's Python function, with its Jacobian and preconditioner, as parts for the Newton loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.base.errors import InputError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.numerics.algebra.errors import LinearFailure, SingularMatrix
from modlang_runtime.numerics.algebra.preconditioners import ALGEBRAIC, Identity
from modlang_runtime.numerics.newton.differences import FiniteDifferences
from modlang_runtime.numerics.newton.krylov import Preconditioner
from modlang_runtime.numerics.newton.system import Point


class Operator:
    """A dense matrix, a sparse one or a LinearOperator, as a Jacobian or as a preconditioner."""

    def __init__(self, matrix: Any, size: int, role: str) -> None:
        wanted = f"the {role} must be a real {size} x {size} array, sparse matrix or LinearOperator"
        if not (issparse(matrix) or isinstance(matrix, LinearOperator)):
            matrix = real_array(matrix, wanted)
            matrix = matrix.reshape(1, 1) if matrix.size == size == 1 else matrix
        if matrix.shape != (size, size) or matrix.dtype.kind == "c":
            raise InputError(f"{wanted}, not one of shape {matrix.shape} and type {matrix.dtype}")
        self._matrix, self._operator, self._role = matrix, aslinearoperator(matrix), role

    def matvec(self, x: Floats) -> Floats:
        return np.array(self._operator.matvec(x), float)

    def rmatvec(self, y: Floats) -> Floats:
        try:
            return np.array(self._operator.rmatvec(y), float)
        except NotImplementedError:
            hint = "Give the LinearOperator an rmatvec, or use gmres, bicgstab or tfqmr."
            raise InputError(f"this method needs the transpose of the {self._role}", hint=hint) from None

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        return self.rmatvec(residual) if transposed else self.matvec(residual)

    def to_sparse(self) -> Any:
        if isinstance(self._matrix, LinearOperator):
            raise InputError("the preconditioners 'ilu' and 'jacobi' need a Jacobian that is a matrix")
        return csr_array(self._matrix, dtype=float)


@dataclass
class FunctionSystem:
    """A Python function as a system. Its equations have no known units, so the error is the residual's norm."""

    function: Callable[[Any], Any]
    derivative: Callable[[Any], Any] | None
    preconditioning: Any  # a name, an approximate inverse, or a function of x that gives one
    shape: tuple[int, ...]
    statistics: Statistics
    linear: bool = False
    _linearised: tuple[Point, Operator] | None = None

    def residual(self, x: Floats) -> Floats:
        values = self.function(self._argument(x))
        residual = real_array(values, "f must return an array of numbers").ravel()
        if len(residual) != len(x):
            raise InputError(f"f must return one value for each of the {len(x):,} unknowns, not {len(residual):,}")
        return residual

    def evaluate(self, x: Floats) -> Point:
        residual = self.residual(x)
        error = norm(residual) if np.isfinite(residual).all() and np.isfinite(x).all() else math.inf
        return Point(x, residual, np.ones_like(x), error, np.empty(0, np.int8))

    def error_beside_rounding(self, point: Point, tolerance: float) -> float:
        return point.error

    def jacobian(self, point: Point) -> Any:
        if self.derivative is None:
            return FiniteDifferences(self.residual, point, self.statistics)
        if self._linearised is None or self._linearised[0] is not point:
            self._linearised = point, Operator(self.derivative(self._argument(point.x)), len(point.x), "Jacobian")
        return self._linearised[1]

    def weights(self, point: Point) -> Floats:
        return np.ones_like(point.x)

    def preconditioner(self, point: Point) -> Preconditioner:
        given = self.preconditioning
        if not isinstance(given, str):
            fixed = isinstance(given, LinearOperator) or not callable(given)
            return Operator(given if fixed else given(self._argument(point.x)), len(point.x), "preconditioner")
        try:
            return Identity() if given == "none" else ALGEBRAIC[given](self.jacobian(point).to_sparse())
        except SingularMatrix:
            raise LinearFailure(f"the preconditioner '{given}' is singular") from None

    def _argument(self, x: Floats) -> Floats:
        """A copy, since the user's function may write to it."""
        return x.reshape(self.shape).copy()


def real_array(values: Any, complaint: str) -> Floats:
    """A new array. A complex value, such as the root of a negative number, lies outside the domain."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(complaint) from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{complaint}, not {values!r:.60}")
    return np.array(np.where(array.imag == 0, array.real, np.nan) if array.dtype.kind == "c" else array, float)
