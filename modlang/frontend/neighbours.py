"""The modules that lie beside an extension.

Python knows a module by its name alone, so the `rates.py` of one folder would stand in for that of another.
"""

from __future__ import annotations

import ast
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from modlang_runtime.base.errors import InputError

LIBRARY_FOLDERS = ("site-packages", "dist-packages")

_lent: dict[Path, dict[str, object]] = {}  # by folder: the modules that extensions have imported from it, by name


class Import(NamedTuple):
    """An import, by an extension or by one of its neighbours, of something that lies beside the extension."""

    name: str
    place: Path  # the file, or the package's folder
    deferred: bool  # whether it stands in a function


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Let the block import from a folder. It comes last, so that no file in it takes the place of a library."""
    for other, modules in list(_lent.items()):
        if other != folder and any(_place_of(name, folder) for name in modules):
            _forget(other)
    before = set(sys.modules)
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.append(str(folder))
    try:
        yield
    finally:
        for name in set(sys.modules) - before:
            if (place := _place_of(name, folder)) and _is_from(name, place) and not _is_library(name):
                _lent.setdefault(folder, {})[name] = sys.modules[name]
        sys.dont_write_bytecode = wrote_bytecode
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(str(folder))]


def forget_all_but(folders: set[Path]) -> None:
    """Drop what earlier models' extensions imported from other folders, and a new process could not import."""
    for folder in _lent.keys() - folders - {Path(os.path.realpath(entry)) for entry in sys.path}:
        _forget(folder)


def _forget(folder: Path) -> None:
    """Drop a folder's modules together, since they hold one another."""
    dropped = {name for name, module in _lent.pop(folder).items() if sys.modules.get(name) is module}
    for name in list(sys.modules):
        if name.partition(".")[0] in dropped:
            del sys.modules[name]


def imports_beside(extension: Path) -> list[Import]:
    found: list[Import] = []
    files = [extension]
    for file in files:
        for name, deferred in _imported_names(file):
            if (place := _place_of(name, extension.parent)) and not _is_library(name):
                found.append(Import(name, place, deferred))
                if _is_from(name, place):
                    files += [source for source in sources_of(name).values() if source not in files]
    return found


def sources_of(package: str) -> dict[str, Path]:
    """The Python files of a module, and of those within it that have been imported, by name."""
    files = {name: _file_of(name) for name in list(sys.modules) if name.partition(".")[0] == package}
    return {name: file for name, file in files.items() if file and file.suffix == ".py"}


def refuse_strangers(imports: list[Import]) -> None:
    """Refuse an import that gives another folder's module in place of the neighbour."""
    for name, place, _ in imports:
        if (file := _file_of(name)) and not _is_from(name, place) and not _is_bare(place) and not _is_library(name):
            hint = "Python keeps one module of each name. Rename one of the two."
            raise InputError(f"'import {name}' gives {file}, and not {place} beside the extension", hint=hint)


def _imported_names(file: Path) -> Iterator[tuple[str, bool]]:
    with suppress(OSError, SyntaxError, ValueError):
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
        deferred = {inner for node in nodes if isinstance(node, ast.FunctionDef) for inner in ast.walk(node)}
        for node in nodes:
            if isinstance(node, ast.Import):
                yield from ((alias.name.partition(".")[0], node in deferred) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0], node in deferred


def _place_of(name: str, folder: Path) -> Path | None:
    """What the folder has under a top-level name, in Python's order of preference."""
    package, file = folder / name, folder / f"{name}.py"
    if not name.isidentifier():
        return None
    if file.is_file() and not (package / "__init__.py").is_file():
        return file
    return package if package.is_dir() else None


def _is_bare(place: Path) -> bool:
    """Whether it is a folder without Python files, which only happens to have a module's name."""
    return place.is_dir() and not any(place.glob("*.py"))


def _file_of(name: str) -> Path | None:
    file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    return Path(os.path.realpath(file)) if isinstance(file, str) else None


def _is_from(name: str, place: Path) -> bool:
    module = getattr(sys.modules.get(name), "__dict__", {})
    return str(place.resolve()) in map(
        os.path.realpath, module.get("__path__") or [module.get("__file__") or os.devnull]
    )


def _is_library(name: str) -> bool:
    file = _file_of(name)
    is_installed = file is not None and any(part in LIBRARY_FOLDERS for part in file.parts)
    return is_installed or name in sys.stdlib_module_names or name in ("modlang", "modlang_runtime")
