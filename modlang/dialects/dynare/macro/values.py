"""The values of the macro language, and the account of the work done on them.

A real is a `float`, a boolean a `bool`, a string a `str`, an array a `list` and a tuple a `tuple`. None is ever
changed in place.
"""

from collections.abc import Hashable
from typing import Any

Value = Any

MAX_STEPS = 5_000_000
MAX_LENGTH = 1_000_000
BULK = 0.05  # the cost, in steps, of an element that is handled without interpreting anything

_KINDS = {float: "a number", bool: "a boolean", str: "a string", list: "an array", tuple: "a tuple"}


class MacroError(Exception):
    """A fault in a macro expression. The expander adds the position."""


class MacroBudget:
    """A count of steps, so that no file can keep the macro processor busy for long."""

    def __init__(self) -> None:
        self.left: float = MAX_STEPS

    def spend(self, steps: float) -> None:
        self.left -= steps
        if self.left < 0:
            raise MacroError(f"the macros take more than the limit of {MAX_STEPS:,} steps")

    def allocate(self, length: float, cost: float = BULK) -> None:
        """Pay for an array or a string before it is built."""
        if not length <= MAX_LENGTH:
            raise MacroError(f"a macro array or string is longer than the limit of {MAX_LENGTH:,}")
        self.spend(length * cost)


def kind(value: Value) -> str:
    return _KINDS[type(value)]


def show(value: Value, budget: MacroBudget) -> str:
    """The text that `@{...}` puts in the file."""
    if type(value) is float:
        return f"{value:.15g}"
    if type(value) is str:
        return value
    if type(value) is bool:
        return "true" if value else "false"
    budget.spend(len(value))
    items = []
    for item in value:
        items.append(show(item, budget))
        budget.spend(len(items[-1]) * BULK)
    return f"[{', '.join(items)}]" if type(value) is list else f"({', '.join(items)})"


def identity(value: Value, budget: MacroBudget) -> Hashable:
    """A key that is equal for equal values. Values of different kinds differ: `true` is not 1."""
    if type(value) is bool:
        return bool, value
    if type(value) in (list, tuple):
        return kind(value), tuple(identities(value, budget))
    return value if value == value else object()  # NaN equals nothing


def identities(items: Value, budget: MacroBudget) -> list[Hashable]:
    budget.spend(1 + len(items) * BULK * 2)
    return [item if type(item) is str else identity(item, budget) for item in items]


def truth(value: Value) -> bool:
    if type(value) not in (bool, float):
        raise MacroError(f"a condition must be a boolean or a number, not {kind(value)}")
    return bool(value)
