"""One year, quarter, month or undated step."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import total_ordering
from typing import overload

from modlang_runtime.base.errors import InputError

ANNUAL, QUARTERLY, MONTHLY = 1, 4, 12
FREQUENCY_NAMES = {ANNUAL: "annual or undated", QUARTERLY: "quarterly", MONTHLY: "monthly"}


@total_ordering
@dataclass(frozen=True)
class Period:
    """Years and undated steps are both plain integers in a file, so they share a frequency and compare equal."""

    frequency: int  # periods in a year
    ordinal: int  # periods since the start of year 0
    dated: bool = field(default=True, compare=False)

    @classmethod
    def undated(cls, number: int) -> Period:
        return cls(ANNUAL, number, dated=False)

    def __add__(self, count: int) -> Period:
        return Period(self.frequency, self.ordinal + int(count), self.dated)

    @overload
    def __sub__(self, other: Period) -> int: ...
    @overload
    def __sub__(self, other: int) -> Period: ...
    def __sub__(self, other: Period | int) -> int | Period:
        if not isinstance(other, Period):
            return self + -other
        if other.frequency != self.frequency:
            mine, theirs = FREQUENCY_NAMES[self.frequency], FREQUENCY_NAMES[other.frequency]
            raise InputError(f"{self} is {mine} but {other} is {theirs}")
        return self.ordinal - other.ordinal

    def __lt__(self, other: Period) -> bool:
        return self - other < 0

    def __str__(self) -> str:
        year, part = divmod(self.ordinal, self.frequency)
        if self.frequency == ANNUAL:
            return str(year)
        return f"{year}Q{part + 1}" if self.frequency == QUARTERLY else f"{year:04}-{part + 1:02}"

    def __repr__(self) -> str:
        return f"Period('{self}')"
