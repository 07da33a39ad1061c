"""The operators of the macro language: arithmetic, comparisons, sets, ranges, indexing and casts."""

import math
import operator
from collections.abc import Callable

import numpy as np

from modlang.dialects.dynare.macro.values import BULK, MacroBudget, MacroError, Value, identities, identity, kind, show

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def ieee(function: Callable[..., float], *operands: float) -> float:
    """Apply a NumPy function, giving NaN or infinity outside its domain as Dynare does."""
    with np.errstate(all="ignore"):
        return float(function(*operands))


_ON_NUMBERS: dict[str, Callable[[float, float], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else ieee(np.divide, a, b),
    "^": lambda a, b: ieee(np.power, a, b),
    "==": operator.eq,
    "!=": operator.ne,
    **_ORDERINGS,
}


def binary(symbol: str, left: Value, right: Value, budget: MacroBudget) -> Value:
    kinds = type(left), type(right)
    if kinds == (float, float) and symbol in _ON_NUMBERS:
        return _ON_NUMBERS[symbol](left, right)
    if kinds == (str, str):
        budget.spend(len(left) * BULK * BULK)
    if symbol in ("==", "!="):
        return (identity(left, budget) == identity(right, budget)) == (symbol == "==")
    if kinds == (str, str) and symbol in _ORDERINGS:
        return _ORDERINGS[symbol](left, right)
    if kinds in ((str, str), (list, list)) and symbol == "+":
        budget.allocate(len(left) + len(right), BULK / 2)  # loops build long arrays one element at a time
        return left + right
    if kinds == (list, list) and symbol in _ON_ARRAYS:
        return _ON_ARRAYS[symbol](left, right, budget)
    if kinds == (list, float) and symbol == "^":
        return _cartesian_power(left, right, budget)
    raise MacroError(f"'{symbol}' cannot combine {kind(left)} with {kind(right)}")


def _select(items: list[Value], others: list[Value], wanted: bool, budget: MacroBudget) -> list[Value]:
    keys = set(identities(others, budget))
    return [item for item, key in zip(items, identities(items, budget), strict=True) if (key in keys) == wanted]


def _union(left: list[Value], right: list[Value], budget: MacroBudget) -> list[Value]:
    budget.allocate(len(left) + len(right))
    added = _select(right, left, False, budget)
    return left + list(dict(zip(identities(added, budget), added, strict=True)).values())


def _cartesian_product(left: list[Value], right: list[Value], budget: MacroBudget) -> list[Value]:
    firsts, seconds = ([item if type(item) is tuple else (item,) for item in side] for side in (left, right))
    budget.allocate(len(left) * len(right))
    budget.spend(1 + BULK * ((len(right) + 1) * sum(map(len, firsts)) + (len(left) + 1) * sum(map(len, seconds))))
    return [first + second for first in firsts for second in seconds]


def _cartesian_power(items: list[Value], power: float, budget: MacroBudget) -> list[Value]:
    if not (power.is_integer() and 1 <= power <= 1000):
        raise MacroError("the power of an array must be a whole number from 1 to 1,000")
    result = items
    for _ in range(int(power) - 1):
        result = _cartesian_product(result, items, budget)
    return result


_ON_ARRAYS: dict[str, Callable[[list[Value], list[Value], MacroBudget], list[Value]]] = {
    "-": lambda left, right, budget: _select(left, right, False, budget),
    "&": lambda left, right, budget: _select(right, left, True, budget),  # Dynare keeps the right side's order
    "|": _union,
    "*": _cartesian_product,
}


def contains(item: Value, items: Value, budget: MacroBudget) -> bool:
    if type(items) not in (list, tuple):
        raise MacroError(f"'in' needs an array or a tuple on its right, not {kind(items)}")
    if type(item) is str:
        budget.spend(len(items) * BULK)
        return item in items
    return identity(item, budget) in identities(items, budget)


def span(bounds: list[Value], budget: MacroBudget) -> list[float]:
    """The array `first:last` or `first:step:last`."""
    if any(type(bound) is not float or not math.isfinite(bound) for bound in bounds):
        raise MacroError("the bounds and the step of a range must be finite numbers")
    value, last = bounds[0], bounds[-1]
    step = bounds[1] if len(bounds) == 3 else 1.0
    if step == 0:
        return []
    most = max(0.0, (last - value) / step + 1)
    budget.allocate(most)
    # Dynare adds the step again and again, so rounding decides whether `last` is reached.
    items: list[float] = []
    while (value <= last if step > 0 else value >= last) and len(items) <= most:
        items.append(value)
        value += step
    return items


def index(items: Value, subscripts: list[Value], budget: MacroBudget) -> Value:
    if type(items) not in (list, tuple, str):
        raise MacroError(f"{kind(items)} cannot be indexed")
    places = [place for subscript in subscripts for place in (subscript if type(subscript) is list else [subscript])]
    budget.spend(len(places))
    for place in places:
        if type(place) is not float or not place.is_integer():
            raise MacroError(f"an index must be a whole number, not {show(place, budget)[:40]}")
        if not 1 <= place <= len(items):
            raise MacroError(f"index {place:.15g} is outside {kind(items)} of length {len(items)} (the first is 1)")
    chosen = [items[int(place) - 1] for place in places]
    if type(items) is str:
        return "".join(chosen)
    return chosen[0] if len(chosen) == 1 else chosen


def prefix(symbol: str, value: Value, budget: MacroBudget) -> Value:
    """A sign, `!`, or a cast named without its parentheses."""
    if symbol in ("-", "+") and type(value) is float:
        return -value if symbol == "-" else value
    if symbol == "!" and type(value) in (float, bool):
        return not value
    if symbol == "string":
        return show(value, budget)
    if symbol in ("array", "tuple"):
        items = value if type(value) in (list, tuple) else [value]
        budget.allocate(len(items))
        return list(items) if symbol == "array" else tuple(items)
    if symbol in ("real", "bool"):
        return _scalar_cast(symbol, value, budget)
    raise MacroError(f"'{symbol}' cannot be applied to {kind(value)}")


def _scalar_cast(target: str, value: Value, budget: MacroBudget) -> Value:
    if type(value) in (list, tuple):
        if len(value) != 1:
            raise MacroError(f"only {kind(value)} of one element can be cast to {target}")
        budget.spend(1)
        return _scalar_cast(target, value[0], budget)
    if type(value) is str:
        budget.allocate(len(value))
        if target == "bool" and value.lower() in ("true", "false"):
            return value.lower() == "true"
    try:
        return float(value) if target == "real" else bool(float(value))
    except ValueError:
        raise MacroError(f'"{value[:40]}" cannot be cast to {target}') from None
