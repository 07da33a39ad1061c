"""Reading period labels as people and spreadsheets write them.

A label such as `2040-01-01` or `01/04/2040` has several readings. A column keeps those that all its labels share, and
the one under which the periods are consecutive wins.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data.period import ANNUAL, FREQUENCY_NAMES, MONTHLY, QUARTERLY, Period

# A reading is a frequency and, for day-month-year dates, which of day and month comes first.
Readings = dict[tuple[int, str], Period]

SPELLINGS = "Write periods as 7, 2001, 2040Q1 or 2040-03."
_FIRST_YEAR, _LAST_YEAR = 1000, 9999  # other plain integers count undated steps
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_TIME = r"(?:[ t]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?)?"
_YEAR = r"(?P<year>\d{4})"


def _part(frequency: int, year: str | int, part: str | int) -> Readings:
    valid = 1 <= int(part) <= frequency
    return {(frequency, ""): Period(frequency, int(year) * frequency + int(part) - 1)} if valid else {}


def _number(number: str) -> Readings:
    return {(ANNUAL, ""): Period(ANNUAL, int(number), dated=_FIRST_YEAR <= int(number) <= _LAST_YEAR)}


def _colon(year: str, part: str) -> Readings:
    quarter, month = _part(QUARTERLY, year, part), _part(MONTHLY, year, part)
    return quarter | month if len(part) == 1 else month | quarter


def _month(year: str, month: str) -> Readings:
    return _part(MONTHLY, year, month if month.isdigit() else _MONTHS.get(month, 0))


def _day(year: str, month: str, day: str, orders: Sequence[str] = ("day", "month")) -> Readings:
    try:
        date = datetime.date(int(year), int(month) if month.isdigit() else _MONTHS.get(month, 0), int(day))
    except ValueError:
        return {}
    return {
        (frequency, order): Period(frequency, date.year * frequency + (date.month - 1) * frequency // 12)
        for frequency in (MONTHLY, QUARTERLY, ANNUAL)
        for order in orders
    }


def _day_or_month_first(first: str, second: str, year: str) -> Readings:
    return _day(year, second, first, ["day"]) | _day(year, first, second, ["month"])


_FORMS: list[tuple[str, Callable[..., Readings]]] = [
    (r"(?P<number>[+-]?\d{1,7})(?:[.,]0+)?", _number),
    (r"(?P<year>\d{1,4}) ?[ya]1?", lambda year: _part(ANNUAL, year, 1)),
    (r"(?P<year>\d{1,4})[-:./_ ]?q0?(?P<part>\d)", lambda year, part: _part(QUARTERLY, year, part)),
    (rf"q(?P<part>\d)[-:./_ ]?{_YEAR}", lambda year, part: _part(QUARTERLY, year, part)),
    (rf"(?P<part>\d)q[-/ ]?{_YEAR}", lambda year, part: _part(QUARTERLY, year, part)),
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
]


def readings_of(label: Any) -> Readings:
    """Every period that a label can stand for: none if it is no period."""
    text = " ".join(str(label).lower().replace("\u2212", "-").split())
    for pattern, build in _FORMS:
        if match := re.fullmatch(pattern, text, re.ASCII):
            return build(**match.groupdict())
    return {}


def parse_period(label: Any, *, frequency: int | None = None) -> Period:
    """Read `7`, `2001`, `2040Q1`, `2040-03` and the like. `frequency` settles labels such as `2040-01-01`."""
    return label if isinstance(label, Period) else parse_labels([str(label)], frequency, lambda _: None)[0]


def parse_labels(labels: Sequence[str], frequency: int | None, place: Callable[[int], Position | None]) -> list[Period]:
    """The period of each label, in any order but with no duplicate or gap. `frequency` only settles ambiguity."""
    columns = _shared_readings(labels, place)
    consecutive = [periods for periods in columns if _is_consecutive(periods)]
    expected = [periods for periods in consecutive if periods[0].frequency == frequency]
    candidates = expected or consecutive
    if not candidates:
        raise _fault(min(columns, key=_disorder), labels, place)
    first = candidates[0]
    rival = next((periods for periods in candidates if periods != first), None)
    if rival is None or re.fullmatch(r"\s*\d+:\d+\s*", labels[0]):  # by custom 2040:1 is a quarter, 2040:01 a month
        return first
    index = next(index for index, period in enumerate(first) if period != rival[index])
    message = f"the date '{labels[index]}' is ambiguous: it can mean {first[index]} or {rival[index]}"
    raise InputError(message, place(index), SPELLINGS)


def _shared_readings(labels: Sequence[str], place: Callable[[int], Position | None]) -> list[list[Period]]:
    columns: dict[tuple[int, str], list[Period]] = {}
    for index, label in enumerate(labels):
        readings = readings_of(label)
        if not readings:
            message = f"'{label[:40]}' is not a period" if label else "these values have no period"
            raise InputError(message, place(index), SPELLINGS)
        shared = [key for key in columns if key in readings] if index else list(readings)
        if not shared:
            raise InputError(_mixture(label, readings, labels[0]), place(index), SPELLINGS)
        columns = {key: columns.get(key, []) for key in shared}
        for key, periods in columns.items():
            periods.append(readings[key])
    return [periods for key, periods in columns.items() if _is_evenly_spaced(key, columns)]


def _is_evenly_spaced(key: tuple[int, str], columns: dict[tuple[int, str], list[Period]]) -> bool:
    """Days stand for years or quarters only if each lies in the same month of its period."""
    frequency, order = key
    return not order or len({month.ordinal % (MONTHLY // frequency) for month in columns[MONTHLY, order]}) == 1


def _mixture(label: str, readings: Readings, first_label: str) -> str:
    first = readings_of(first_label)
    if len(readings) == len(first) == 1:
        mine, theirs = (FREQUENCY_NAMES[next(iter(each))[0]] for each in (readings, first))
        return f"'{label}' is {mine} but '{first_label}' is {theirs}"
    return f"'{label}' is not written like the periods before it, such as '{first_label}'"


def _is_consecutive(periods: list[Period]) -> bool:
    ordinals = {period.ordinal for period in periods}
    return len(ordinals) == len(periods) == max(ordinals) - min(ordinals) + 1


def _disorder(periods: list[Period]) -> int:
    """Duplicates plus missing periods: the reading with the fewest is the one that the user meant."""
    ordinals = {period.ordinal for period in periods}
    return len(periods) - 2 * len(ordinals) + max(ordinals) - min(ordinals) + 1


def _fault(periods: list[Period], labels: Sequence[str], place: Callable[[int], Position | None]) -> InputError:
    order = sorted(range(len(periods)), key=lambda index: periods[index].ordinal)
    steps = list(pairwise(order))
    for earlier, later in steps:
        if periods[earlier] == periods[later]:
            same = labels[earlier] == labels[later]
            spelled = "" if same else f", as '{labels[earlier]}' and '{labels[later]}'"
            return InputError(f"the period {periods[later]} appears twice{spelled}", place(later))
    earlier, later = next(step for step in steps if periods[step[1]] - periods[step[0]] > 1)
    first, last = periods[earlier] + 1, periods[later] - 1
    missing = f"{first} is missing" if first == last else f"{first} to {last} are missing"
    hint = "List every period. Its cells may be empty."
    if first.frequency == ANNUAL and first.ordinal > _LAST_YEAR:
        hint = f"If these are a spreadsheet's day numbers, format them as dates. {SPELLINGS}"
    return InputError(f"there is a gap after {periods[earlier]}: {missing}", place(later), hint)
