"""The cells of a file, before anything is known about their layout."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data.spellings import label_of

Cell = str | float  # text, trimmed, or a number that the file stores as one

MOST_CELLS = 100_000_000  # 30,000 series over 200 periods are 6 million
FORMAT_KEY, FORMAT_VERSION = "modlang_format", 1  # in the metadata of Excel and Parquet results
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_INVISIBLE = " \t\r\n\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[list[Cell]]  # none is blank
    lines: list[int]  # per row: its number in the file, or 0
    separator: str = ""  # empty unless the file is text

    @classmethod
    def of(cls, source: str, numbered_rows: Iterable[tuple[int, Iterable[Any]]], separator: str = "") -> Grid:
        """Keep the rows that are not blank, without the empty columns on their left."""
        rows, lines, count = [], [], 0
        for line, raw in numbered_rows:
            row = [as_cell(value) for value in raw]
            count += len(row) + 1
            check_size(source, count)
            if row.count("") < len(row):
                rows.append(row)
                lines.append(line)
        margin = min((next(i for i, cell in enumerate(row) if cell != "") for row in rows), default=0)
        return cls(source, [row[margin:] for row in rows] if margin else rows, lines, separator)

    def place(self, row: int) -> Position:
        return Position(self.source, self.lines[row])


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        is_blank = value.startswith("Unnamed: ") and value[9:].isdigit()  # as pandas reads an empty heading
        return "" if is_blank else value.strip(_INVISIBLE)
    if isinstance(value, int | float):
        return float(value) if value == value and abs(value) < 1e308 else str(value)
    return "" if value is None else label_of(value)


def cell_at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def as_name(cell: Cell) -> str:
    """A name without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    text = as_text(cell)
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def width(row: list[Cell]) -> int:
    """The number of cells up to the last one that is filled."""
    return next((count for count in range(len(row), 0, -1) if row[count - 1] != ""), 0)


def check_size(source: str, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"more than {MOST_CELLS:,} cells, which is the limit", Position(source))


def check_version(source: str, version: object) -> None:
    if version is not None and str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        message = f"the file has format version {str(version)[:20]}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(message, Position(source), "Upgrade modlang, or save the file as CSV.")
