"""Functions that come with their own derivative."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from modlang.model.builder import ModelBuilder
from modlang.model.lowering import Function
from modlang.model.terms import Term
from modlang_runtime.base.errors import InputError
from modlang_runtime.equations import tape

_POINTS = np.array([0.31, 0.73, 1.37, -0.43, 2.19, 0.57, -1.71, 0.13, 3.83, 0.89, 1.13])  # clear of the usual kinks
_STEP = 1e-6


def with_derivative(name: str, value: Function, derivative: Callable[..., Any]) -> Function:
    """The function, in a form that the compiler differentiates by `derivative`."""

    def slopes_of(*arguments: Term) -> list[Term]:
        slopes = derivative(*arguments)
        slopes = slopes if isinstance(slopes, Sequence) else [slopes]
        if len(slopes) != len(arguments):
            raise InputError(f"the derivative of {name} must give a slope for each of its {len(arguments)} arguments")
        return [arguments[0].lift(slope) for slope in slopes]

    check = functools.cache(lambda count: _check_slopes(name, value, slopes_of, count))

    @functools.wraps(value)
    def function(*arguments: Term) -> Term:
        result = arguments[0].lift(value(*arguments)).apply("frozen")
        for slope, argument in zip(slopes_of(*arguments), arguments, strict=True):
            result += slope.apply("tangent", argument)
        check(len(arguments))
        return result

    return function


def _check_slopes(name: str, value: Function, slopes_of: Callable[..., list[Term]], count: int) -> None:
    """A wrong slope would give wrong multipliers and eigenvalues in silence, so it meets central differences first."""
    builder = ModelBuilder()
    arguments = [Term(builder, builder.graph.add("series", place, 0)) for place in range(count)]
    try:
        result, slopes = arguments[0].lift(value(*arguments)), slopes_of(*arguments)
    except InputError:  # it needs an argument to be a whole number as written
        return
    if any(node[0] == "series" and node[2] for node in builder.graph.nodes):
        raise InputError(f"the function {name} shifts its argument", hint="Register it with add_operator.")
    points = np.array([np.roll(_POINTS, -4 * place) for place in range(count)])

    def at(term: Term, where: Any) -> Any:
        values = tape.evaluate(builder.graph.nodes, lambda leaf: where[leaf[1]] if leaf[0] == "series" else np.nan)
        return np.broadcast_to(values[term.node], _POINTS.shape)

    for place, step in enumerate(_STEP * np.eye(count)[:, :, None]):
        with np.errstate(all="ignore"):
            given = at(slopes[place], points)
            found = (at(result, points + step) - at(result, points - step)) / (2 * _STEP)
            error, noise = abs(given - found), 1e-7 * (1 + abs(at(result, points)))
            (wrong,) = np.nonzero(error > 1e-3 * abs(found) + noise)
            right = (error <= 1e-3 * abs(found)) & (abs(found) > noise)
        # A formula may hold only where the function is meant to be used, and one point may lie at a kink.
        if len(wrong) > 1 and not right.any():
            point = ", ".join(f"{number:g}" for number in points[:, wrong[0]])
            raise InputError(
                f"the derivative of {name} is wrong: at {name}({point}) the slope in argument {place + 1} is "
                f"{found[wrong[0]]:.6g}, not {given[wrong[0]]:.6g}",
                hint="Mend it in the extension, or leave it out to have it worked out.",
            )
