"""Calling a model's generated kernels."""

from collections.abc import Callable
from typing import Any, Protocol

from modlang_runtime.equations.kernels._evaluator import LANES, processor_level

__all__ = ["BACKENDS", "LANES", "Kernels", "processor_level"]

BACKENDS = ("cython", "numpy")


class Kernels(Protocol):
    backend: str
    fallback: str  # a note for the user, if these stand in for pickled kernels that do not run here

    def kernel(self, key: str) -> int | Callable[[Any], list[Any]]:
        """The address of a shape's compiled kernel, or its NumPy function."""
        ...
