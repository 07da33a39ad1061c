"""The ways in which people and spreadsheets write a period, and what one label can mean."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from modlang_runtime.data.period import ANNUAL, DECEMBER, MONTH_NAMES, MONTHLY, QUARTERLY, Period

SPELLINGS = "Write periods as 7, 2001, 2040Q1 or 2040-03."
FIRST_YEAR, LAST_YEAR = 1000, 9999  # other plain integers count undated steps
MONTHS = {name[:size]: number for number, name in enumerate(MONTH_NAMES, 1) for size in (3, 4, 9)}
_LONGEST_LABEL = 60
_TIME = r"(?:[ t]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?)?"
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<short>\d\d)"


class Way(NamedTuple):
    """One way to read a label. A column is read in a way that all its labels share."""

    frequency: int
    within: str = ""  # for a date inside the period: "months", or which of "day", "month" and "year" comes first
    short: bool = False  # whether the century is left out, and 20 stands in for it


Readings = dict[Way, Period]


def _part(frequency: int, year: str | int, part: str | int) -> Readings:
    valid = 1 <= int(part) <= frequency
    return {Way(frequency): Period(frequency, int(year) * frequency + int(part) - 1)} if valid else {}


def _quarter(year: str, part: str) -> Readings:
    return _part(QUARTERLY, year, part)


def _number(number: str) -> Readings:
    return {Way(ANNUAL): Period(ANNUAL, int(number), dated=FIRST_YEAR <= int(number) <= LAST_YEAR)}


def _fiscal(year: str, part: str | None, kind: str, month: str) -> Readings:
    if month not in MONTHS or (kind == "q") != bool(part):
        return {}
    plain = _part(QUARTERLY if part else ANNUAL, year, part or 1)
    return {way: Period(way.frequency, period.ordinal, year_end=MONTHS[month]) for way, period in plain.items()}


def _colon(year: str, part: str) -> Readings:
    quarter, month = _part(QUARTERLY, year, part), _part(MONTHLY, year, part)
    return quarter | month if len(part) == 1 else month | quarter


def _around(year: int, month: int, kinds: Sequence[str]) -> Readings:
    """The month, the quarter and the year around a date."""
    period = Period(MONTHLY, year * MONTHLY + month - 1)
    return {Way(each, kind): period.within(each) for each in (MONTHLY, QUARTERLY, ANNUAL) for kind in kinds}


def _month(year: str, month: str) -> Readings:
    number = int(month) if month.isdigit() else MONTHS.get(month, 0)
    return _around(int(year), number, ["months"]) if 1 <= number <= DECEMBER else {}


def _day(year: str, month: str, day: str, orders: Sequence[str] = ("day", "month")) -> Readings:
    try:
        date = datetime.date(int(year), int(month) if month.isdigit() else MONTHS.get(month, 0), int(day))
    except ValueError:
        return {}
    return _around(date.year, date.month, orders)


def _day_or_month_first(first: str, second: str, year: str) -> Readings:
    return _day(year, second, first, ["day"]) | _day(year, first, second, ["month"])


def _any_order(first: str, second: str, year: str) -> Readings:
    year_first = _day(f"20{first}", second, year[2:], ["year"]) if len(first) == len(second) == 2 else {}
    return _day_or_month_first(first, second, year) | year_first


# The commonest come first, since a pattern is compiled only when a label gets as far as it.
_FORMS: list[tuple[str, Callable[..., Readings]]] = [
    (r"(?P<number>[+-]?\d{1,7})(?:[.,]0+)?", _number),
    (r"(?P<year>\d{1,4}) ?[ya]1?", lambda year: _part(ANNUAL, year, 1)),
    (r"(?P<year>\d{1,4})[-:./_ ]?q0?(?P<part>\d)", _quarter),
    (rf"q(?P<part>\d)[-:./_ ]?{_YEAR}", _quarter),
    (rf"(?P<part>\d)q[-/ ]?{_YEAR}", _quarter),
    (r"(?P<year>\d{1,4})[-:./_ ]?m(?P<month>\d\d?)", _month),
    (rf"{_YEAR}[-/ ](?P<month>\d\d?|[a-z]+)", _month),
    (rf"(?P<month>\d\d?|[a-z]+)\.?[-/ ]{_YEAR}", _month),
    (rf"{_YEAR}:(?P<part>\d\d?)", _colon),
    (rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}", _day),
    (rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)", _day),
    (rf"(?P<day>\d\d?)\.?[- ]?(?P<month>[a-z]+)\.?[- ]?{_YEAR}{_TIME}", _day),
    (rf"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? {_YEAR}{_TIME}", _day),
    (rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}{_TIME}", _day),
    (rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}{_TIME}", _day_or_month_first),
    (r"(?P<year>\d{1,4})(?:q(?P<part>\d))? \((?P<kind>[qya])-(?P<month>[a-z]{3})\)", _fiscal),
    (rf"{_YEAR}(?:q(?P<part>\d))? \[yr\w+\]", lambda year, part: _quarter(year, part) if part else _number(year)),
    (rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_SHORT_YEAR}{_TIME}", _any_order),
    (rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_SHORT_YEAR}{_TIME}", _day),
    (rf"(?P<day>\d\d?)\.?[- ]?(?P<month>[a-z]{{3,}})\.?[- ]?{_SHORT_YEAR}{_TIME}", _day),
    (rf"(?P<month>[a-z]+)\.?[-/ ]'?{_SHORT_YEAR}", _month),
    (rf"q(?P<part>\d)[-/ ]'?{_SHORT_YEAR}", _quarter),
    (rf"(?P<part>\d)q[-/ ]?{_SHORT_YEAR}", _quarter),
]


def is_pandas_period(value: Any) -> bool:
    return type(value).__name__ == "Period" and hasattr(value, "freqstr")


def label_of(value: Any) -> str:
    """The text of a label. That of a pandas period leaves out when its year ends, so a fiscal one gets it added."""
    if is_pandas_period(value) and (fiscal := re.search(r"[QYA]-(?!DEC)[A-Z]{3}$", value.freqstr)):
        return f"{value} ({fiscal[0]})"
    return str(value)


def is_day(label: str) -> bool:
    """Whether it is a calendar day, which only lies within a period."""
    return any(way.within not in ("", "months") for way in readings_of(label))


def readings_of(label: Any) -> Readings:
    """Every period that a label can stand for: none if it is no period."""
    text = " ".join(label_of(label).lower().replace("\u2212", "-").split())
    is_name = text.isidentifier() and not text.startswith("q")
    if is_name or len(text) > _LONGEST_LABEL or not any(map(str.isdigit, text)):
        return {}
    for pattern, build in _FORMS:
        if match := re.fullmatch(pattern, text, re.ASCII):
            parts = match.groupdict()
            if "short" not in parts:
                return build(**parts)
            parts["year"] = "20" + parts.pop("short")
            return {way._replace(short=True): period for way, period in build(**parts).items()}
    return {}
