"""Text files with a delimiter, as dlmread and readtable see them. What MATLAB would guess at is refused."""

import csv
import math
import re

import numpy as np

from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab.arrays import Matrix, check_size
from modlang_runtime.inputs.matlab.values import Restricted, Struct, Value

_NUMBER = re.compile(r"\s*[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|NaN|Inf)\s*")


class Table(Restricted):
    def __init__(self, columns: Struct) -> None:
        super().__init__("of a table, modlang reads only whole columns by their names, as in T.name")
        self.columns, self.weight = columns, columns.weight


def numbers_from(name: str, content: str, delimiter: str, row: int, column: int) -> Matrix:
    """The numbers from a row and a column on, both counted from 0."""
    if row < 0 or column < 0:
        raise InputError("the first row and column cannot be negative")
    lines = [line for line in content.splitlines()[row:] if line.strip()]
    delimiter = delimiter.replace("\\t", "\t") or next((each for each in ",;" if lines and each in lines[0]), "")
    rows = [line.split(delimiter or None)[column:] for line in lines]
    if len(set(map(len, rows))) != 1 or not all(_NUMBER.fullmatch(cell) for cells in rows for cell in cells):
        raise InputError(f"from line {row + 1} and column {column + 1} on, {name} is not a full table of numbers")
    check_size(len(rows), len(rows[0]))
    return np.array(rows, float)


def table_from(name: str, content: str) -> Table:
    try:
        names, *rows = list(csv.reader(line for line in content.splitlines() if line.strip())) or [[]]
    except csv.Error:
        raise InputError(f"{name} cannot be read as a table") from None
    names = [each.strip() for each in names]
    is_heading = len(set(names)) == len(names) and not any(map(_NUMBER.fullmatch, names))
    if not rows or not is_heading or any(len(row) != len(names) for row in rows):
        raise InputError(f"{name} needs one line of names, and then rows of as many values, parted by commas")
    check_size(len(rows), len(names))
    columns: dict[str, Value] = {}
    for heading, *cells in zip(names, *rows, strict=True):
        if all(_NUMBER.fullmatch(cell) or not cell.strip() for cell in cells):
            columns[heading] = np.array([[float(cell) if cell.strip() else math.nan] for cell in cells])
        else:
            columns[heading] = InputError(f"the column '{heading[:40]}' of {name} holds more than numbers")
    return Table(Struct(columns))
