"""Kernels that Cython and a C compiler have built."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

from modlang_runtime.equations.kernels import processor_level

PLATFORM = f"{sys.platform}{EXTENSION_SUFFIXES[0]}"  # with the Python version and the processor family
PLAIN_TABLE = "modlang_kernels"  # what a library of plain C exports; a Cython module has `ADDRESS` instead

_addresses: dict[str, list[int]] = {}  # by library name: an extension module can be loaded only once


class Library(NamedTuple):
    name: str  # of the extension module; a hash of its source
    keys: tuple[str, ...]  # of its shapes
    level: int  # the least `processor_level` that runs it
    content: bytes  # kept so that it can travel to another process or machine
    path: Path | None = None
    platform: str = PLATFORM

    def load(self) -> list[int]:
        if self.platform != PLATFORM or self.level > processor_level():
            raise ImportError("they were built for another processor or version of Python")
        if self.name not in _addresses:
            _addresses[self.name] = self._open(self.path) if self.path and self.path.is_file() else self._open_copy()
        return _addresses[self.name]

    def _open(self, path: Path) -> list[int]:
        table, shared = ctypes.c_size_t * len(self.keys), ctypes.CDLL(str(path.absolute()))
        if hasattr(shared, PLAIN_TABLE):
            return list(table.in_dll(shared, PLAIN_TABLE))
        loader = ExtensionFileLoader(self.name, str(path))
        module = module_from_spec(ModuleSpec(self.name, loader, origin=str(path)))
        loader.exec_module(module)
        return list(table.from_address(module.ADDRESS))

    def _open_copy(self) -> list[int]:
        import tempfile

        with tempfile.TemporaryDirectory(prefix="modlang-") as folder:
            path = Path(folder, f"{self.name}.so")
            path.write_bytes(self.content)
            return self._open(path)


class CompiledKernels:
    backend = "cython"

    def __init__(self, libraries: Sequence[Library]) -> None:
        self._libraries = libraries
        self._address = {
            key: address for library in libraries for key, address in zip(library.keys, library.load(), strict=True)
        }

    def kernel(self, key: str) -> int:
        return self._address[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return CompiledKernels, (self._libraries,)
