"""Findings, dates and lists as reports write them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Indices
from modlang_runtime.base.errors import some_of
from modlang_runtime.data import Period

MOST_LISTED = 5


class Finding(NamedTuple):
    lines: list[str]
    steps: list[str]  # what to try
    certain: bool = False  # whether this alone rules out a solution, so that the rest would only distract


def compose(heading: str, findings: Iterable[Finding | None]) -> str:
    found = [finding for finding in findings if finding]
    steps = dict.fromkeys(f"  - {step}" for finding in found for step in finding.steps)
    advice = ["What to try:", *steps] if steps else []
    return "\n".join([heading, *(line for finding in found for line in finding.lines), *advice])


def date(period: Period) -> str:
    return str(period) if period.dated else f"period {period}"


def dates(start: Period, offsets: Indices) -> str:
    """Sorted offsets from `start` as runs: 'periods 1 to 4, 9'."""
    runs = np.split(offsets, np.flatnonzero(np.diff(offsets) > 1) + 1)
    spans = (f"{start + run[0]} to {start + run[-1]}" if len(run) > 1 else str(start + run[0]) for run in runs)
    noun = "" if start.dated else "period " if len(offsets) == 1 else "periods "
    return noun + some_of(spans, 3)


def listed(lines: Sequence[str], total: int) -> list[str]:
    """Indented lines, and the count of those that were left out."""
    rest = [f"and {total - len(lines)} more"] if total > len(lines) else []
    return [f"  {line}" for line in (*lines, *rest)]
