"""The built-in functions of the macro language."""

import math
from collections.abc import Callable

import numpy as np

from modlang.dialects.dynare.macro.operators import ieee
from modlang.dialects.dynare.macro.values import MacroBudget, MacroError, Value, kind
from modlang_runtime.operations import OPERATIONS


def _infinite_at_poles(function: Callable[[float], float]) -> Callable[[float], float]:
    def guarded(x: float) -> float:
        try:
            return function(x)
        except OverflowError:
            return math.inf
        except ValueError:
            return math.inf if x == 0 or function is math.lgamma else math.nan

    return guarded


def _normpdf(x: float, mean: float = 0.0, deviation: float = 1.0) -> float:
    return OPERATIONS["normpdf"](np.divide(x - mean, deviation)) / deviation


def _normcdf(x: float, mean: float = 0.0, deviation: float = 1.0) -> float:
    return 0.5 * (1 + math.erf(np.divide(x - mean, deviation) / math.sqrt(2)))


_SHARED = "sign floor ceil round exp log log10 sqrt cbrt sin cos tan asin acos atan abs min max"
_NUMERIC: dict[str, Callable[..., float]] = {
    **{name: OPERATIONS[name] for name in _SHARED.split()},
    "ln": np.log,
    "trunc": np.trunc,
    "mod": np.fmod,
    "erf": math.erf,
    "erfc": math.erfc,
    "gamma": _infinite_at_poles(math.gamma),
    "lgamma": _infinite_at_poles(math.lgamma),
    "normpdf": _normpdf,
    "normcdf": _normcdf,
}
_ARITIES = {"min": (2,), "max": (2,), "mod": (2,), "normpdf": (1, 3), "normcdf": (1, 3)}
_KIND_TESTS = {"isboolean": bool, "isreal": float, "isstring": str, "istuple": tuple, "isarray": list}

BUILT_IN = frozenset([*_NUMERIC, *_KIND_TESTS, "length", "isempty", "sum"])


def call_built_in(name: str, arguments: list[Value], budget: MacroBudget) -> Value:
    arities = _ARITIES.get(name, (1,))
    if len(arguments) not in arities:
        raise MacroError(f"{name}() takes {' or '.join(map(str, arities))} argument(s), not {len(arguments)}")
    first = arguments[0]
    if name in _KIND_TESTS:
        return type(first) is _KIND_TESTS[name]
    if name in _NUMERIC:
        budget.spend(2)
        return ieee(_NUMERIC[name], *_numbers(name, arguments))
    if type(first) not in (list, tuple, str):
        raise MacroError(f"{name}() cannot be applied to {kind(first)}")
    if name == "sum":
        budget.allocate(len(first))
        return float(sum(_numbers(name, first)))
    return float(len(first)) if name == "length" else not first


def _numbers(name: str, values: list[Value]) -> list[float]:
    for value in values:
        if type(value) is not float:
            raise MacroError(f"{name}() needs numbers, not {kind(value)}")
    return values
