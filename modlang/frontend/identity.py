"""Which extensions are in force, for the cache key. Every cached run passes here, so no extension is imported."""

import os
import sys
import time
from collections.abc import Iterable
from importlib.machinery import PathFinder
from pathlib import Path

GROUP = "modlang.extensions"
STARTED = time.time_ns()  # a module edited since may have been imported in its earlier form


def identity(named: Iterable[str | Path]) -> list[str]:
    """Where the extensions come from. The cache checks the content of their files as it does a model's."""
    return [*installed(), *map(_origin, named)]


def is_module_name(name: str | Path) -> bool:
    return isinstance(name, str) and not name.endswith((".py", ".lark")) and all(map(str.isidentifier, name.split(".")))


def installed() -> list[str]:
    """The packages that offer extensions, and what they offer. It is far quicker than importlib.metadata."""
    found = []
    for folder in sys.path:
        try:
            names = os.listdir(folder or ".")
        except OSError:
            continue
        for name in sorted(name for name in names if name.endswith((".dist-info", ".egg-info"))):
            declared = _content(os.path.join(folder, name, "entry_points.txt"))
            if f"[{GROUP}]".encode() in declared:
                found.append(f"{os.path.abspath(os.path.join(folder, name))} {declared!r}")
    return found


def _origin(name: str | Path) -> str:
    """The file that a name stands for. It depends on the folder, on PYTHONPATH, and on what is already imported."""
    if not is_module_name(name):
        return os.path.realpath(name)
    top = str(name).partition(".")[0]
    spec = getattr(sys.modules.get(top), "__spec__", None) or PathFinder.find_spec(top)
    return f"{name} {sys.prefix} {spec and (spec.origin or list(spec.submodule_search_locations or ()))}"


def _content(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""
