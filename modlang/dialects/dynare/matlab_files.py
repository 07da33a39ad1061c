"""The variables that MATLAB's `load` takes from a .mat file, or from a text file of numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from modlang.syntax.source import read_source
from modlang_runtime.base.warning_filters import filtering_warnings

# Each variable or field, as a list of rows. None stands for text, cells and whatever else we do not evaluate.
Variables = dict[str, list[list[float]] | None]

_MOST_BYTES, _MOST_ELEMENTS = 16 * 2**20, 1_000_000
_LOAD = re.compile(
    r"""(?:(?P<target>\w+)\s*=\s*(?=load\s*\())?load(?:\s+(?P<words>[\w./'" -]+)|\s*\((?P<texts>[^()]*)\))"""
)
_QUOTED = re.compile(r"""\s*(?:'([^']+)'|"([^"]+)")\s*""")


class Load(NamedTuple):
    path: Path
    names: list[str]  # empty for all
    target: str | None  # in `target = load(...)`


def parse_load(statement: str, folder: Path) -> Load | None:
    """None unless the statement is a `load` whose arguments are written out."""
    if not (found := _LOAD.fullmatch(statement)):
        return None
    if found["words"]:
        words = [word.strip("'\"") for word in found["words"].split()]
    else:
        words = [
            (quoted[1] or quoted[2]) if (quoted := _QUOTED.fullmatch(text)) else ""
            for text in found["texts"].split(",")
        ]
    if not words or not words[0] or not all(map(str.isidentifier, words[1:])):
        return None
    return Load(folder / (words[0] if Path(words[0]).suffix else f"{words[0]}.mat"), words[1:], found["target"])


def loaded_variables(load: Load) -> Variables | None:
    """None if the file cannot be read."""
    try:
        if not load.path.is_file() or load.path.stat().st_size > _MOST_BYTES:
            return None
        with filtering_warnings("error"):
            return _from_mat(load) if load.path.suffix == ".mat" else _from_text(load)
    except Exception:  # SciPy's reader fails in many ways on a damaged file
        return None


def _from_text(load: Load) -> Variables:
    lines = read_source(load.path).text.replace(",", " ").splitlines()
    return dict(_fields(load.target or load.path.stem, np.loadtxt(lines, comments="%", ndmin=2)))


def _from_mat(load: Load) -> Variables:
    from scipy.io import loadmat

    contents = loadmat(load.path, mat_dtype=True, variable_names=load.names or None)
    prefix = f"{load.target}." if load.target else ""
    variables: Variables = {load.target: []} if load.target else {}
    for name, value in contents.items():
        if not name.startswith("__"):
            variables.update(_fields(prefix + name, value))
    return variables


def _fields(name: str, value: Any) -> Iterator[tuple[str, list[list[float]] | None]]:
    is_plain = isinstance(value, np.ndarray) and value.ndim == 2 and value.size <= _MOST_ELEMENTS
    if is_plain and value.dtype.names and value.size == 1:
        yield name, []  # which clears the fields that the structure had
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
    else:
        yield name, value.tolist() if is_plain and value.dtype in (float, bool) else None
