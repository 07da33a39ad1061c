"""The kernels of the NumPy back end."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class NumpyKernels:
    backend = "numpy"

    def __init__(self, source: str, fallback: str = "") -> None:
        """`source` is a generated module. It holds operations, slot numbers and hashes, and none of a user's text."""
        self._source, self.fallback = source, fallback
        namespace: dict[str, Any] = {}
        exec(compile(source, "<kernels>", "exec"), namespace)
        self._functions = namespace["KERNELS"]

    def kernel(self, key: str) -> Callable[[Any], list[Any]]:
        return self._functions[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return NumpyKernels, (self._source, self.fallback)
