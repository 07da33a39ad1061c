"""DataFrames, mappings and Parquet files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data import layout
from modlang_runtime.data.dates import calendar_of, parse_labels, parse_period
from modlang_runtime.data.extras import optional_module, reading_as
from modlang_runtime.data.grid import FORMAT_KEY, FORMAT_VERSION, Grid, as_cell, as_name, check_size, check_version
from modlang_runtime.data.period import DECEMBER, Calendar
from modlang_runtime.data.spellings import label_of, readings_of
from modlang_runtime.data.table import Table

_DATED_INDEXES = ("PeriodIndex", "DatetimeIndex")


def frame_table(frame: Any, source: str, calendar: Calendar, wanted: layout.Wanted | None) -> Table:
    if frame.ndim == 1 and frame.name is None:
        raise InputError("a Series needs a name", Position(source), "Give it one with series.rename('g').")
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.empty:
        raise InputError("it is empty", Position(source))
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise InputError(
            "a MultiIndex is not supported", Position(source), "Use a row per period, a column per series."
        )
    frame = _indexed_by_period(frame)
    if not readings_of(frame.index[0]) and readings_of(frame.columns[-1]):
        frame = frame.T
    if all(dtype.kind in "fiub" for dtype in set(frame.dtypes)):
        values = frame.to_numpy(dtype=float, na_value=np.nan).T
        if not np.isinf(values).any():
            names = [as_name(as_cell(name)) for name in frame.columns]
            layout.check_names(names, lambda _: Position(source))
            periods = parse_labels([label_of(label) for label in frame.index], calendar, lambda _: Position(source))
            return layout.ordered_table(periods, names, values, source)
    return layout.grid_table(frame_grid(frame.rename_axis("period"), source), calendar, wanted)


def _indexed_by_period(frame: Any) -> Any:
    """A frame whose index merely numbers its rows may have its periods, or its names, in a column."""
    index = frame.index
    if type(index).__name__ in _DATED_INDEXES or index.name is not None or index.dtype.kind not in "iu":
        return frame
    words = [layout.word(as_cell(name)) for name in frame.columns]
    column = next((words.index(word) for word in layout.PERIOD_WORDS if word in words), None)
    if column is None and index[0] == 0:
        first = readings_of(frame.iloc[0, 0]).values()
        timed = words[0] in layout.TIME_WORDS and any(period.dated for period in first)
        column = 0 if timed or words[0] == "" or frame.dtypes.iloc[0].kind not in "fiub" else None
    if column is None:
        return frame
    others = [other for other in range(len(words)) if other != column]
    return frame.iloc[:, others].set_axis(frame.iloc[:, column].to_list())


def frame_grid(frame: Any, source: str) -> Grid:
    """The cells of a frame, with its index unless that merely numbers the rows."""
    rows = [list(frame.columns), *frame.to_numpy(dtype=object).tolist()]
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        rows = [[label, *row] for label, row in zip([frame.index.name, *frame.index], rows, strict=True)]
    return Grid.of(source, ((0, row) for row in rows))


def mapping_table(series: Mapping[Any, Any], source: str, calendar: Calendar) -> Table:
    """`{name: {period: value}}`. Each value states its own period, so periods may be left out."""
    cells = []
    if calendar.year_end == DECEMBER:  # one fiscal key tells how to read the others
        keys = (label for path in series.values() if hasattr(path, "items") for label, _ in path.items())
        calendar = next((each for each in map(calendar_of, keys) if each.year_end != DECEMBER), calendar)
    for row, (name, path) in enumerate(series.items()):
        if not hasattr(path, "items"):
            raise InputError(
                f"the values of '{name}' have no periods", Position(source), "Write {name: {period: value}}."
            )
        cells += [(row, parse_period(label, calendar), value) for label, value in path.items()]
    if not cells:
        raise InputError("it is empty", Position(source))
    start, end = min(period for _, period, _ in cells), max(period for _, period, _ in cells)
    check_size(source, (end - start + 1) * (len(series) + 10))
    rows: list[list[Any]] = [[start + offset, *[None] * len(series)] for offset in range(end - start + 1)]
    for row, period, value in cells:
        if rows[period - start][row + 1] is not None:
            raise InputError(f"the period {period} appears twice for '{list(series)[row]}'", Position(source))
        rows[period - start][row + 1] = value
    return layout.grid_table(Grid.of(source, ((0, row) for row in [["period", *series], *rows])), calendar)


def read_parquet(content: bytes, source: str) -> Any:
    arrow, parquet = optional_module("pyarrow", source), optional_module("pyarrow.parquet", source)
    with reading_as("Parquet", source):
        file = parquet.ParquetFile(arrow.BufferReader(content))
        check_size(source, file.metadata.num_rows * file.metadata.num_columns)
        version = (file.schema_arrow.metadata or {}).get(FORMAT_KEY.encode())
        check_version(source, version and version.decode())
        table = file.read(use_threads=False)
        table.validate(full=True)
        return table.to_pandas(use_threads=False)


def write_parquet(path: Path, header: list[str], labels: list[str], values: Floats) -> None:
    import pyarrow
    import pyarrow.parquet

    columns = [pyarrow.array(labels), *(pyarrow.array(column, mask=~np.isfinite(column)) for column in values.T)]
    table = pyarrow.Table.from_arrays(columns, header, metadata={FORMAT_KEY: str(FORMAT_VERSION)})
    with path.open("wb") as stream:
        pyarrow.parquet.write_table(table, stream, use_dictionary=False)
