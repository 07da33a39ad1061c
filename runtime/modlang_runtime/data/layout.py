"""Finding the series in a grid: below any titles, in columns or in rows, and above any footnotes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data.dates import parse_labels
from modlang_runtime.data.grid import Cell, Grid, as_name, as_text, cell_at, check_size, width
from modlang_runtime.data.numbers import is_number, is_value, parse_cells
from modlang_runtime.data.period import Calendar, Period
from modlang_runtime.data.spellings import SPELLINGS, readings_of
from modlang_runtime.data.table import Table

PERIOD_WORDS = ("period", "periods", "date", "dates", "observation_date", "time_period")
NAME_WORDS = ("name", "names", "variable", "variables", "series", "parameter", "instrument")
# These may also name a series, so they mark the periods only where nothing else does.
TIME_WORDS = ("year", "quarter", "month", "time", "obs", "t", "index", "step")
MOST_TITLE_ROWS = 100

Wanted = Callable[[str], bool]


class Header(NamedTuple):
    row: int
    column: int  # of the periods, or of the first period if the series are in rows
    series_in_rows: bool


def word(cell: Cell) -> str:
    """A heading as it is compared. The index of a DataFrame that was saved and read again has none."""
    return re.sub(r"^unnamed: 0$", "", as_text(cell).lstrip("#% ").lower())


def _is_period(cell: Cell) -> bool:
    return bool(readings_of(as_text(cell)))


def _is_dated(cell: Cell) -> bool:
    return any(period.dated for period in readings_of(as_text(cell)).values())


def is_comment(row: list[Cell]) -> bool:
    return as_text(row[0]).startswith(("#", "//", "%", "```")) and not is_value(row[0])


def find_header(grid: Grid) -> Header | None:
    headers = _possible_headers(grid)
    first = next(headers, None)
    if first is None or not first.series_in_rows:
        return first
    # A title that ends in a year can pass for a row of periods.
    return next((other for other in headers if word(grid.rows[other.row][other.column]) in PERIOD_WORDS), first)


def _possible_headers(grid: Grid) -> Iterator[Header]:
    for index, row in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        below = next((other for other in grid.rows[index + 1 : index + 20] if not _is_aside(other)), None)
        if width(row) < 2 or below is None:
            continue
        if (column := _period_column(row, below)) is not None:
            yield Header(index, column, series_in_rows=False)
        elif (column := _first_period(row, below)) is not None:
            yield Header(index, column, series_in_rows=True)


def _is_aside(row: list[Cell]) -> bool:
    """A comment, or a line of units under the names."""
    if is_comment(row):
        return True
    return word(row[0]) in ("", "unit", "units") and not any(is_number(cell) or _is_period(cell) for cell in row)


def _period_column(row: list[Cell], below: list[Cell]) -> int | None:
    if any(as_text(cell)[:1].isdigit() and (is_number(cell) or _is_period(cell)) for cell in row):
        return None
    words = [word(cell) for cell in row]
    for known in PERIOD_WORDS:
        if known in words and (_is_period(cell_at(below, words.index(known))) or any(map(is_number, below))):
            return words.index(known)
    if _is_dated(below[0]) and (words[0] in ("", *TIME_WORDS) or not is_number(below[0])):
        return 0
    timed = [column for column, each in enumerate(words) if each in TIME_WORDS and _is_dated(cell_at(below, column))]
    if timed and (words[0] == "" or not _is_period(below[0])):
        return timed[0]
    return 0 if _is_dated(below[0]) or (words[0] in ("", *TIME_WORDS) and _is_period(below[0])) else None


def _first_period(row: list[Cell], below: list[Cell]) -> int | None:
    first = next((column for column in range(1, len(row)) if _is_period(row[column])), None)
    if first is None or _is_period(below[0]) or word(below[0]) in ("", *PERIOD_WORDS, *NAME_WORDS[:5]):
        return None
    headed = word(row[0]) in ("", *PERIOD_WORDS, *NAME_WORDS, *TIME_WORDS)
    filled = width(below) <= width(row) and is_value(cell_at(below, first))
    return first if filled and (headed or _is_dated(row[first])) else None


def grid_table(grid: Grid, calendar: Calendar, wanted: Wanted | None = None) -> Table:
    header = find_header(grid)
    if header is None:
        raise _no_header(grid)
    if wanted is not None:
        _erase_remarks(grid, header, wanted)
    top = grid.rows[header.row]
    key = 0 if header.series_in_rows else header.column
    body = body_rows(grid, header.row, key)
    keys = [as_name(cell_at(grid.rows[row], key)) for row in body]
    if header.series_in_rows:
        columns = list(range(header.column, width(top)))
        labels = [as_text(top[column]) for column in columns]
        periods = parse_labels(labels, calendar, lambda _: grid.place(header.row))
        check_names(keys, lambda index: grid.place(body[index]))
        values = read_block(grid, header.row, body, columns, lambda i, j: f"{keys[i]} in {periods[j]}")
        return ordered_table(periods, keys, values, grid.source)
    periods = parse_labels(keys, calendar, lambda index: grid.place(body[index]))
    columns, names = named_columns(grid, header.row, body, skip={key} if word(top[0]) else {0, key})
    values = read_block(grid, header.row, body, columns, lambda i, j: f"{names[j]} in {periods[i]}")
    return ordered_table(periods, names, values.T, grid.source)


def _erase_remarks(grid: Grid, header: Header, wanted: Wanted) -> None:
    """Empty the cells of text in series that nobody wants, and drop such a column if it holds only words."""
    top, body = grid.rows[header.row], grid.rows[header.row + 1 :]
    if header.series_in_rows:
        body, columns = [row for row in body if not wanted(as_name(row[0]))], list(range(header.column, width(top)))
    else:
        columns = [index for index, cell in enumerate(top) if cell != "" and not wanted(as_name(cell))]
        columns = [column for column in columns if column != header.column]
    headers = [top, *(row for row in body if row == top)]
    body = [row for row in body if row != top and not is_comment(row)]
    others = not header.series_in_rows and any(wanted(as_name(cell)) for cell in top)
    for column in columns:
        cells = [cell_at(row, column) for row in body]
        if others and not all(map(is_value, cells)) and all(map(_is_words, cells)):  # no series, so not a misspelt one
            for row in headers:
                row[column] = ""
        for row, cell in zip(body, cells, strict=True):
            if not is_value(cell):
                row[column] = ""


def _is_words(cell: Cell) -> bool:
    return not is_number(cell) and (is_value(cell) or as_text(cell)[0].isalpha())


def ordered_table(periods: list[Period], names: list[str], values: Floats, source: str) -> Table:
    order = np.argsort([period.ordinal for period in periods])
    return Table(periods[order[0]], names, values[:, order], source)


def _no_header(grid: Grid) -> InputError:
    if not grid.rows:
        return InputError("the file is empty", Position(grid.source))
    if word(grid.rows[-1][0]) in PERIOD_WORDS:
        return InputError("there are no rows below the header", grid.place(-1))
    hint = f"Start with a header such as 'period,y,c', then give a row for each period. {SPELLINGS}"
    return InputError("cannot find a header with the names of series and a column of periods", grid.place(0), hint)


def body_rows(grid: Grid, header: int, key: int) -> list[int]:
    """The rows of values under a header. `key` is the column that tells them apart."""
    rows = grid.rows
    body = [row for row in range(header + 1, len(rows)) if rows[row] != rows[header] and not is_comment(rows[row])]
    while len(body) > 1 and key == 0 and _is_aside(rows[body[0]]):
        del body[0]
    while len(body) > 1 and _is_footnote(rows[body[-1]]):
        body.pop()
    if not body:
        raise InputError("there are no rows below the header", grid.place(header))
    check_size(grid.source, len(body) * len(rows[header]))
    return body


def _is_footnote(row: list[Cell]) -> bool:
    text = as_text(row[0])
    prose = re.search(r":(\s|$)", text) or (" " in text and width(row) == 1)
    return bool(prose) and not text[0].isdigit() and not _is_period(text)


def named_columns(grid: Grid, header: int, body: list[int], skip: set[int]) -> tuple[list[int], list[str]]:
    """The columns that have a heading, and their names. The others must be empty."""
    top = grid.rows[header]
    for column in (column for column in range(width(top)) if top[column] == "" and column not in skip):
        for row in body:
            if cell_at(grid.rows[row], column) != "":
                raise InputError(f"column {column + 1} has values but no name in the header", grid.place(row))
    columns = [column for column in range(len(top)) if top[column] != "" and column not in skip]
    names = [as_name(top[column]) for column in columns]
    check_names(names, lambda _: grid.place(header))
    return columns, names


def check_names(names: Sequence[str], place: Callable[[int], Position]) -> None:
    seen = set()
    for index, name in enumerate(names):
        if name in seen or not name:
            raise InputError(f"the name '{name}' appears twice" if name else "these values have no name", place(index))
        seen.add(name)


def read_block(grid: Grid, header: int, body: list[int], columns: list[int], what: Callable[[int, int], str]) -> Floats:
    """The numbers in these rows and columns. `what` names a cell by its indices in the block."""
    expected = width(grid.rows[header])
    cells: list[Cell] = []
    for index in body:
        row = grid.rows[index]
        short = grid.separator and 1 < len(row) < expected
        if short or width(row) > expected:
            message = f"this line has {len(row) if short else width(row)} cells, but the header has {expected}"
            hint = "Keep the separators of empty cells." if short else "Look for a comma inside a number."
            raise InputError(message, grid.place(index), hint if short or grid.separator == "," else "")
        padded = row + [""] * (expected - len(row))
        cells.extend([padded[column] for column in columns])

    def describe(index: int) -> tuple[str, Position]:
        row, column = divmod(index, len(columns))
        return what(row, column), grid.place(body[row])

    return parse_cells(cells, grid.separator, describe).reshape(len(body), len(columns))
