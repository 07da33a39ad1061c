"""Delimited text, in any usual encoding and with any usual separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data._digits import read_line, write_line
from modlang_runtime.data.dates import parse_labels
from modlang_runtime.data.grid import FORMULA_STARTS, Grid
from modlang_runtime.data.period import Calendar
from modlang_runtime.data.table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|, "
_SAMPLE_ROWS = 200
_PLAIN_HEADER = re.compile(rb"period([,\t])[\w.,\t]+")


def read_plain(content: bytes, source: str, calendar: Calendar, wanted: Callable[[str], bool] | None) -> Table | None:
    """The fast way through a file laid out as results are. None if anything at all is unusual."""
    lines = (line.rstrip(b"\r\n") for line in io.BytesIO(content))
    header = _PLAIN_HEADER.fullmatch(next(lines, b"").removeprefix(codecs.BOM_UTF8))
    if not header:
        return None
    separator = header[1]
    names = header[0].decode().split(separator.decode())[1:]
    if len(set(names)) < len(names) or not all(name.replace(".", "_").isidentifier() for name in names):
        return None
    labels, rows = [], []
    try:
        for line in filter(None, lines):
            label, found, cells = line.partition(separator)
            labels.append(label.decode("ascii"))
            rows.append(np.empty(len(names)))
            read_line(cells, ord(separator), rows[-1])
            if not found or not label.replace(b"-", b"").isalnum():
                return None
        periods = parse_labels(labels, calendar, lambda _: None) if labels else []
    except (ValueError, InputError):
        return None
    if not periods or periods != sorted(periods):
        return None
    values = np.array(rows).T
    if wanted and labels[0].lstrip("-").isdigit() and not all(map(wanted, names)):
        from modlang_runtime.data.layout.headings import Clues, may_hold_dates

        if may_hold_dates(names, values, Clues(calendar, wanted)):
            return None
    return Table(periods[0], names, values, source)


def read_text(content: bytes, source: str, fits: Callable[[Grid], int]) -> Grid:
    """The cells under the separator whose layout `fits` best, from 0 for not at all to 2."""
    text = _decode(content, source).replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=([^\w"\n])"?.*', text, re.IGNORECASE):
        return Grid.of(source, _rows(text[declared.end() :], declared[1], source), declared[1])
    present = [separator for separator in _SEPARATORS if separator in text]
    chosen, best = max(",;\t|", key=text.count), 0
    for separator in present:
        if best < 2 and (fit := _fit(text, separator, source, fits)) > best:
            chosen, best = separator, fit
    return Grid.of(source, _rows(text, chosen, source), chosen)


def _fit(text: str, separator: str, source: str, fits: Callable[[Grid], int]) -> int:
    try:
        sample = Grid.of(source, islice(_rows(text, separator, source), _SAMPLE_ROWS), separator)
    except InputError:
        return 0
    if separator == " " and any(re.search(r"[\t;|,]", str(cell)) for row in sample.rows for cell in row):
        return 0
    return fits(sample)


def _rows(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and row and row[-1].endswith("\n") and separator in row[-1]:
                raise csv.Error("a quotation mark is never closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"cannot read this line: {error}", Position(source, line)) from error


def _decode(content: bytes, source: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is not valid {encoding.upper()} text", Position(source)) from error
        # Digits and separators are the same in every legacy code page, so a wrong guess can only spoil a name.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        hint = f"Line {line} holds a zero byte, which text does not."
        raise InputError("this is not a CSV, TSV, Excel or Parquet file", Position(source), hint)
    return text


def text_lines(header: list[str], labels: list[str], values: np.ndarray, separator: str) -> Iterator[str]:
    """A header, then a line for each label and row of values, with digits that read back exactly."""
    yield separator.join(_as_text(name) for name in header) + "\n"
    for label, row in zip(labels, values, strict=True):
        yield f"{_as_text(label)}{write_line(row, ord(separator))}\n"


def _as_text(name: str) -> str:
    if name.isidentifier():
        return name
    if name.startswith(FORMULA_STARTS) and not re.fullmatch(r"-\d+(Q\d)?", name):
        name = f"'{name}"
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;\t"\r\n]', name) else name
