"""A better first guess for a transition, which a model file starts at its terminal values in every period."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.equations.problem import Problem
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.newton.system import Point

_FAR = 0.3  # an error from which Newton's method is often slow
_BETTER = 0.7  # of the given guess's merit, or of its largest error
_TIME_CONSTANTS = 12  # in the window


@np.errstate(all="ignore")
def gradual_guess(system: StackedSystem, given: Point) -> Point | None:
    """A path from the initial values to the guess, if one has clearly smaller residuals and crosses no pole."""
    problem, final = system.problem, given.x.reshape(-1, system.periods)[:, -1:]
    if not _FAR < given.error < np.inf or not problem.lags or problem.holds is not None:
        return None
    initial = problem.paths[: len(final), problem.lags - 1, None]
    initial = np.where(np.isfinite(initial), initial, final)
    if (initial == final).all() or (given.x.reshape(-1, system.periods) != final).any():
        return None
    weights, growing = system.weights(given), (initial * final > 0)[:, 0]
    best, least, merit = None, _BETTER, given.merit(weights)
    for progress in _courses(problem, len(final)):
        x = initial + progress * (final - initial)
        # At a steady rate of growth, products and ratios keep to their equations.
        x[growing] = initial[growing] * np.exp(progress * np.log(final[growing] / initial[growing]))
        point = system.evaluate(x.ravel())
        # The merit alone would not do: its weights suit the terminal values, which may be far larger than the first.
        ratio = min(point.merit(weights) / merit, point.error / given.error)
        if point.error < np.inf and ratio < least and not given.crosses_pole(point):
            best, least = point, ratio
    return best


def _courses(problem: Problem, size: int) -> Iterator[Floats]:
    """Per period, shares of the way: that of the exogenous series on average, one that slows down, and a steady one."""
    inputs = problem.paths[size:, problem.lags - 1 : problem.window.stop]
    shares = (inputs[:, 1:] - inputs[:, :1]) / (inputs[:, -1:] - inputs[:, :1])
    if (moving := np.isfinite(shares).all(axis=1)).any():
        yield shares[moving].clip(0, 1).mean(axis=0)
    elapsed = np.arange(1, problem.periods + 1) / problem.periods
    yield 1 - np.exp(-_TIME_CONSTANTS * elapsed)
    yield elapsed
