"""Reading cells as numbers. One file uses one decimal mark, which its cells give away."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import isinf, nan
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data._digits import read_line
from modlang_runtime.data.grid import Cell

_MISSING = ("", ".", "..", "...", ":", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan")
_WORDS = dict.fromkeys((*_MISSING, "-nan", "nat", "nd", "null", "none", "#nv", "#n/b"), nan) | {
    "true": 1.0,
    "false": 0.0,
}
_USUAL_BLANKS = dict.fromkeys(("NA", "NaN", "nan", "#N/A"), "")
_SPELLING = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_SPELLING |= {0xFEE0 + ord(plain): plain for plain in "0123456789.,+-"}  # the full-width forms
_DIGITS = {".": str.maketrans("d", "e", ", '"), ",": str.maketrans(",d", ".e", ". '")}


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][+-]?\d+)?|{grouped})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _value(text: str, mark: str) -> float | None:
    text = text.lower() if text.isascii() else text.lower().translate(_SPELLING)
    return float(text.translate(_DIGITS[mark])) if _PATTERNS[mark].fullmatch(text) else _WORDS.get(text)


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number or stands for a missing one."""
    return not isinstance(cell, str) or any(_value(cell, mark) is not None for mark in ".,")


def is_number(cell: Cell) -> bool:
    return is_value(cell) and str(cell).lower() not in _WORDS


def parse_cells(cells: list[Cell], separator: str, describe: Callable[[int], tuple[str, Position]]) -> Floats:
    """The value of each cell. `describe` says what the cell at an index holds, and where."""
    if separator and (plain := _plain_values(cells, "," if separator == ";" else ".")) is not None:
        return plain
    texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]

    def refuse(text: str, fault: str, hint: str) -> InputError:
        what, position = describe(cells.index(text))
        return InputError(f"'{text[:40]}' ({what}) {fault}", position, hint)

    point, not_point = _read_all(texts, ".")
    comma, not_comma = _read_all(texts, ",")
    if not_point is not None and not_comma is not None:
        wrong = next((text for text in texts if not is_value(text)), None)
        if wrong is not None:
            raise refuse(wrong, "is not a number", "Leave the cell empty if there is no value.")
        raise refuse(not_point, f"has a decimal comma, but '{not_comma[:40]}' has a point", "Use one decimal mark.")
    values = point if not_point is None else comma
    if not_point is None and not_comma is None:
        doubtful = [text for text in texts if point[text] != comma[text] and point[text] == point[text]]
        # Semicolons go with decimal commas, and every other separator with points.
        values, usual = (comma, ",") if separator == ";" else (point, ".")
        for text in doubtful:
            if usual not in text:
                fault = f"is ambiguous: it can mean {point[text]:.15g} or {comma[text]:.15g}"
                raise refuse(text, fault, "Save the file with commas between cells and no thousands separators.")
    for text, value in values.items():
        if isinf(value):
            raise refuse(text, "is too large", "")
    return np.array([values[cell] if isinstance(cell, str) else cell for cell in cells], dtype=float)


def _plain_values(cells: list[Any], mark: str) -> Floats | None:
    """The fast way through cells of text that are all empty or numbers with this mark, and have no thousands."""
    line, values = "\n".join(map(_USUAL_BLANKS.get, cells, cells)).encode(errors="replace"), np.empty(len(cells))
    if mark == "," and b"." in line:
        return None
    try:
        read_line(line.replace(mark.encode(), b"."), ord("\n"), values)
    except ValueError:
        return None
    return values


def _read_all(texts: list[str], mark: str) -> tuple[dict[str, float], str | None]:
    """The values under one decimal mark, up to the first text that has none."""
    values: dict[str, float] = {}
    for text in texts:
        value = _value(text, mark)
        if value is None:
            return values, text
        values[text] = value
    return values, None
