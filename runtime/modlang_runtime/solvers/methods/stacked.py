"""Newton's method on the stacked system, with what to try when it fails."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.adjusted import system_for
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.newton.iteration import Failure, Iteration
from modlang_runtime.numerics.newton.loop import Newton
from modlang_runtime.numerics.newton.search import NonmonotoneSearch
from modlang_runtime.solvers.methods.homotopy import Stuck, continuation, starting_problems

_BOLD_STEPS = 50
_LARGE = 20_000  # unknowns; past this a step far from any solution can take seconds
_CROSSED = (
    "No solution was found with every denominator keeping the sign that it has in the first guess, so the solver "
    "crossed a pole. Check that this is the solution you mean."
)


def solve_stacked(system: StackedSystem, newton: Newton, statistics: Statistics) -> Floats:
    """The unknowns, by Newton's method, then by homotopy, and only then by steps that may cross a pole."""
    try:
        return newton.solve(system, system.guess(), statistics).point.x
    except Failure as failure:
        first = failure
    if _is_hopeless(system, first):
        raise first
    try:
        found = _by_homotopy(system, newton, statistics)
    except Failure as stuck:
        found = _boldly(system, newton, statistics, Failure(f"{first.reason}, and {stuck.reason}", first.x))
        if found.met_pole:
            statistics.note(_CROSSED)
    else:
        statistics.note(f"Solved by homotopy, because {first.reason}.")
    return found.point.x


def _is_hopeless(system: StackedSystem, failure: Failure) -> bool:
    """Where not one step was possible, the fault may lie in the history or the equations, which no detour avoids."""
    if not np.array_equal(failure.x, system.guess(), equal_nan=True):
        return False
    from modlang_runtime.solvers.diagnosis.report import is_hopeless

    return is_hopeless(system.engine, system.problem)


def _by_homotopy(system: StackedSystem, newton: Newton, statistics: Statistics) -> Iteration:
    furthest = Stuck(0, system.guess())
    for start in starting_problems(system.problem):
        try:
            return continuation(partial(system_for, system.engine), start, system.problem, newton, statistics)
        except Stuck as stuck:
            furthest = stuck
            if stuck.reached:
                break
        except Failure:
            continue
    raise furthest


def _boldly(system: StackedSystem, newton: Newton, statistics: Statistics, failure: Failure) -> Iteration:
    """The second search takes any step inside the domain: at a kink, the way to the root can lead uphill."""
    most = _BOLD_STEPS if system.pattern.size * system.periods <= _LARGE else _BOLD_STEPS // 4
    for search in NonmonotoneSearch(cross_poles=True), NonmonotoneSearch(50, math.inf, cross_poles=True):
        try:
            return replace(newton, search=search, most_iterations=most).solve(system, system.guess(), statistics)
        except Failure:
            continue
    raise failure
