"""The dates of a set-up, which turn those of the shocks into periods."""

from __future__ import annotations

from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.data import Period
from modlang_runtime.equations.description import Step
from modlang_runtime.inputs.program.shock import Shock
from modlang_runtime.inputs.program.state import position_of

HALF_YEARLY = 2  # these count as dates in a file, and label no result
_FREQUENCY_NAMES = {1: "annual", HALF_YEARLY: "half-yearly", 4: "quarterly", 12: "monthly"}


def spelt(date: Period) -> str:
    """A date as a model file writes it."""
    year, part = divmod(date.ordinal, date.frequency)
    return f"{year}Y" if date.frequency == 1 else f"{year}{ {2: 'S', 4: 'Q', 12: 'M'}[date.frequency] }{part + 1}"


def date_of(stored: list[int] | None) -> Period | None:
    return None if stored is None else Period(stored[1], stored[0])


def periods_between(first: Period, last: Period, position: Position | None) -> int:
    if first.frequency != last.frequency:
        one, other = (f"{spelt(date)} is {_FREQUENCY_NAMES[date.frequency]}" for date in (first, last))
        raise InputError(f"{one}, but {other}", position, "All dates of a simulation must have one frequency.")
    return last - first


def dated_periods(step: Step, periods: int | None) -> int | None:
    """The number of periods of a set-up, to which earlier statements give `periods`."""
    first, last = date_of(step.get("first")), date_of(step.get("last"))
    if first is None or last is None:
        return periods
    count, span = periods_between(first, last, position_of(step)) + 1, f"{spelt(first)} to {spelt(last)}"
    if count < 1:
        raise InputError(f"the simulation would run backwards, from {span}", position_of(step))
    if periods not in (None, count):
        hint = "Give two of periods, first_simulation_period and last_simulation_period. Each stays in force."
        raise InputError(f"{span} is {count} periods, not {periods}", position_of(step), hint)
    return count


def first_date(step: Step, periods: int) -> Period | None:
    first, last = date_of(step.get("first")), date_of(step.get("last"))
    return first or (last and last - (periods - 1))


def period_number(ordinal: int, frequency: int, start: Period | None, position: Position | None) -> int:
    """The period, from 1, of a date. A frequency of 0 stands for what is a period already."""
    if not frequency:
        return ordinal
    date = Period(frequency, ordinal)
    if start is None:
        hint = "Give the set-up the option first_simulation_period."
        raise InputError(f"nothing says which period of the simulation {spelt(date)} is", position, hint)
    return periods_between(start, date, position) + 1


def period_inside(ordinal: int, frequency: int, start: Period | None, position: Position | None) -> int:
    """Like `period_number`, for a date that must not lie before the simulation."""
    number = period_number(ordinal, frequency, start, position)
    if frequency and start and number < 1:
        raise InputError(f"{spelt(start + (number - 1))} is before the first period, {spelt(start)}", position)
    return number


def label(period: int, start: Period | None) -> str:
    return f"period {period}" if start is None else spelt(start + (period - 1))


def numbered(shock: Shock, start: Period | None) -> Shock:
    """The shock with periods in place of its dates."""
    if not (shock.frequency or shock.learnt_frequency):
        return shock
    first = period_inside(shock.first, shock.frequency, start, shock.position)
    learnt_in = period_inside(shock.learnt_in, shock.learnt_frequency, start, shock.position)
    if learnt_in > max(first, 1):
        message = f"a shock that is learnt in {label(learnt_in, start)} cannot start in {label(first, start)}"
        raise InputError(message, shock.position)
    last = None if shock.last is None else shock.last + first - shock.first
    return shock._replace(first=first, last=last, learnt_in=learnt_in, frequency=0)
