"""Small tables of text and numbers, and their plain-text form."""

import math
from collections.abc import Sequence
from typing import NamedTuple

Cell = str | int | float


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def numeric_columns(self) -> list[bool]:
        return [any(not isinstance(row[column], str) for row in self.rows) for column in range(len(self.header))]


def printable(text: str) -> str:
    """Users' text without the control characters that would steer a terminal or break a drawing."""
    return "".join(character if character.isprintable() else " " for character in text)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return "-" if math.isnan(cell) else f"{cell + 0.0:.6g}"  # adding zero turns -0 into 0
    return printable(str(cell))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_text(sheet: Sheet, most: int | None = None) -> str:
    """Aligned columns, cut after `most` rows."""
    lines = [[cell_text(cell) for cell in row] for row in (sheet.header, *sheet.rows[:most])]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligners = [str.rjust if numeric else str.ljust for numeric in sheet.numeric_columns()]
    text = [
        "  ".join(align(cell, width) for align, cell, width in zip(aligners, line, widths, strict=True)).rstrip()
        for line in lines
    ]
    if left_out := len(sheet.rows) + 1 - len(lines):
        text.append(f"... and {counted(left_out, 'more row')}")
    return "\n".join([sheet.title, *text] if sheet.title else text)
