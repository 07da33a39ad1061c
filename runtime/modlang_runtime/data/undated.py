"""Layouts without periods: a value for each name, or plain columns."""

from __future__ import annotations

import re
from itertools import compress

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data import layout
from modlang_runtime.data.grid import Cell, Grid, as_name, cell_at, width
from modlang_runtime.data.numbers import is_number, is_value
from modlang_runtime.data.period import UNKNOWN

_VALUE_WORDS = ("value", "values", "scale", "scales")


def _pair_columns(row: list[Cell]) -> tuple[int, int] | None:
    """The columns of the names and of the values, if this row is the header of a list of pairs."""
    if width(row) < 2 or any(map(is_number, row)):
        return None
    words = [layout.word(cell) for cell in row]
    name = next((column for column, word in enumerate(words) if word in layout.NAME_WORDS), None)
    value = next((column for column, word in enumerate(words) if word in _VALUE_WORDS), None)
    if name is not None and value is not None:
        return name, value
    return (0, 1) if width(row) == 2 and (name == 0 or value == 1) else None


def _pair_header(grid: Grid) -> tuple[int, int, int] | None:
    """Of several rows of headings together, the last."""
    rows = grid.rows[: layout.MOST_TITLE_ROWS]
    for index, (row, below) in enumerate(zip(rows, [*rows[1:], []], strict=False)):
        if (columns := _pair_columns(row)) and not _pair_columns(below):
            return index, *columns
    return None


def _as_pairs(grid: Grid) -> Grid:
    """The grid with a header, if it came without one or with its names along a row."""
    if _pair_header(grid):
        return grid
    kept = [index for index, row in enumerate(grid.rows) if not layout.is_comment(row)]
    rows, lines = [grid.rows[index] for index in kept], [grid.lines[index] for index in kept]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and all(map(is_number, rows[1])):
        rows, lines = [list(pair) for pair in zip(*rows, strict=True)], [lines[1]] * len(rows[0])
    if not rows or width(rows[0]) != 2 or not is_number(rows[0][1]):
        return grid
    return Grid(grid.source, [["name", "value"], *rows], [0, *lines], grid.separator)


def has_pairs(grid: Grid) -> bool:
    return _pair_header(_as_pairs(grid)) is not None


def grid_pairs(grid: Grid) -> dict[str, float]:
    grid = _as_pairs(grid)
    found = _pair_header(grid)
    if found is None:
        message = "cannot find names and values" if grid.rows else "the file is empty"
        hint = "Start with the header 'name,value' (or 'name,scale'), then give a row for each name."
        raise InputError(message, Position(grid.source), hint)
    header, name_column, value_column = found
    body = layout.body_rows(grid, header, name_column)
    names = [as_name(cell_at(grid.rows[row], name_column)) for row in body]
    layout.check_names(names, lambda index: grid.place(body[index]))
    values = layout.read_block(grid, header, body, [value_column], lambda row, _: names[row])[:, 0].tolist()
    for row, name, value in zip(body, names, values, strict=True):
        if value != value:
            raise InputError(f"'{name}' has no value", grid.place(row))
    return dict(zip(names, values, strict=True))


def _names_row(grid: Grid) -> int | None:
    for index, (row, below) in enumerate(zip(grid.rows[: layout.MOST_TITLE_ROWS], grid.rows[1:], strict=False)):
        if not any(map(is_number, row)) and any(map(is_number, below)) and not layout.is_comment(below):
            return index - 1 if index and _are_units(row) and width(grid.rows[index - 1]) >= width(row) else index
    return None


def _are_units(row: list[Cell]) -> bool:
    return any(re.fullmatch(r"[(\[].*[)\]]|%", as_name(cell)) for cell in row)


def has_columns(grid: Grid) -> bool:
    return layout.find_header(grid) is not None or _names_row(grid) is not None


def _has_periods(grid: Grid, header: int) -> bool:
    headed = layout.word(grid.rows[header][0]) in ("", *layout.PERIOD_WORDS)
    return headed or (layout.find_header(grid) is not None and not is_value(grid.rows[header + 1][0]))


def grid_columns(grid: Grid) -> dict[str, Floats]:
    """Where periods are not required, a first column of numbers is a series unless its heading says otherwise."""
    header = _names_row(grid)
    if header is None or _has_periods(grid, header):
        table = layout.grid_table(grid, UNKNOWN)
        return dict(zip(table.names, table.values, strict=True))
    body = layout.body_rows(grid, header, 0)
    columns, names = layout.named_columns(grid, header, body, skip=set())
    if len(body) > 1 and _are_units(grid.rows[body[0]]) and not any(map(is_number, grid.rows[body[0]])):
        del body[0]
    numeric = [any(is_value(cell_at(grid.rows[row], column)) for row in body) for column in columns]
    columns, names = list(compress(columns, numeric)), list(compress(names, numeric))
    values = layout.read_block(grid, header, body, columns, lambda _, column: names[column])
    return dict(zip(names, values.T, strict=True))
