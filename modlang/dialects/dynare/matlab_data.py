"""The value that MATLAB's `load` takes from a .mat file, or from a text file of numbers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from modlang.syntax.source import read_source
from modlang_runtime.base.errors import InputError
from modlang_runtime.base.warning_filters import filtering_warnings
from modlang_runtime.inputs.matlab.values import Cell, Struct, Structs, Value, attempt, padded, text

_MOST_BYTES, _MOST_ELEMENTS = 16 * 2**20, 1_000_000


def file_value(path: Path) -> Value:
    """A structure of the variables, or the one matrix. It is unknown if the file cannot be read."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            return InputError(f"{path.name} is larger than the limit of {_MOST_BYTES >> 20} MB")
        with filtering_warnings("error"):
            if path.suffix != ".mat":
                lines = read_source(path).text.replace(",", " ").replace(";", " ").splitlines()
                return _value(np.loadtxt(lines, comments="%", ndmin=2), path.name)
            from scipy.io import loadmat

            contents = loadmat(path, mat_dtype=True)
        return Struct({name: _entry(each, name) for name, each in contents.items() if not name.startswith("__")})
    except Exception:  # SciPy's reader fails in many ways on a damaged file
        return InputError(f"{path.name} cannot be read as a MATLAB file up to format 7, or as a table of numbers")


def _entry(array: Any, name: str) -> Value:
    return attempt(lambda: _value(array, name))


def _value(array: Any, name: str) -> Value:
    if type(array) is np.ndarray and array.size <= _MOST_ELEMENTS:
        if array.dtype.kind == "U" and array.ndim == 1:
            return padded(array.tolist()) if array.size > 1 else text("".join(array.tolist()))
        if array.ndim == 2 and array.dtype in (float, bool):
            return array
        if array.ndim == 2 and array.dtype == object:
            return Cell.of([_entry(each, name) for each in array.ravel(order="F")], array.shape)
        if array.ndim == 2 and (fields := array.dtype.names):
            each = [
                Struct({key: _entry(one[key], f"{name}.{key}") for key in fields}) for one in array.ravel(order="F")
            ]
            return each[0] if len(each) == 1 else Structs.of(each, array.shape)
    raise InputError(f"'{name}' is not a matrix of numbers, a text, a cell array or a structure, or is too large")
