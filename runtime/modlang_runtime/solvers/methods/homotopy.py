"""Homotopy: the inputs move from a baseline to the scenario in steps that adapt."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from modlang_runtime.base import progress
from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.problem import Problem
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.newton.continuation import StepRule, follow
from modlang_runtime.numerics.newton.iteration import Failure, Iteration
from modlang_runtime.numerics.newton.loop import Newton
from modlang_runtime.numerics.newton.system import pole_between

_FIRST_STEP, _SHORTEST_STEP, _MOST_STEPS = 0.25, 1e-3, 200
_SHORTEST_LARGE_STEP = 0.02  # in a large system, as a share of the way already come
_WAYPOINT_TOLERANCE = 1e-7
_WAYPOINT_ITERATIONS = 15

MakeSystem = Callable[[Problem], StackedSystem]


def starting_problems(problem: Problem) -> Iterator[Problem]:
    """Easier problems to start from: the baseline, the terminal values throughout, and the first guess as it is."""
    if problem.baseline is not None:
        add_factors = problem.add_factors if problem.baseline_add_factors is None else problem.baseline_add_factors
        yield replace(problem, paths=_filled(problem.baseline, problem.paths), add_factors=add_factors)
    yield replace(problem, paths=_filled(np.broadcast_to(problem.paths[:, -1:], problem.paths.shape), problem.paths))
    yield problem


def _filled(paths: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(paths), others, paths)


def continuation(make: MakeSystem, start: Problem, end: Problem, newton: Newton, statistics: Statistics) -> Iteration:
    """Solve `end` by way of `start`, whose first guess is made a solution by add-factors that then fade."""
    first = make(start)
    x = first.guess()
    gap = first.residual(x).reshape(-1, end.periods)
    if not np.isfinite(gap).all():
        raise Failure("an equation has no finite value at the start", x)
    on_the_way = replace(
        newton, tolerance=max(newton.tolerance, _WAYPOINT_TOLERANCE), most_iterations=_WAYPOINT_ITERATIONS, patience=5
    )
    slope, found = np.zeros_like(x), list[Iteration]()

    def solve_at(reached: float, share: float) -> float:
        nonlocal x, slope
        progress.report("Solving by homotopy", round(100 * reached), 100)
        system = make(_between(start, end, share, gap))
        try:
            waypoint = on_the_way.solve(system, _predicted(system, x, (share - reached) * slope), statistics)
            if share == 1:
                found.append(newton.solve(system, waypoint.point.x, statistics))
        except Failure:
            slope = np.zeros_like(x)
            return 0
        slope, x = (waypoint.point.x - x) / (share - reached), waypoint.point.x
        return 2 if len(waypoint.merits) <= 6 else 1

    def shortest(reached: float) -> float:
        return max(_SHORTEST_STEP, _SHORTEST_LARGE_STEP * reached * first.large)

    if (reached := follow(solve_at, StepRule(_FIRST_STEP, 3, shortest, most_steps=_MOST_STEPS))) < 1:
        raise Stuck(reached, x)
    return found[0]


@np.errstate(all="ignore")
def _predicted(system: StackedSystem, x: Floats, change: Floats) -> Floats:
    """The next guess carries on from the last step, unless that would jump a pole or leave the domain."""
    if not change.any():
        return x
    here, there = system.evaluation(x), system.evaluation(x + change)
    return x if there.error == np.inf or pole_between(here.guards, there.guards) else x + change


class Stuck(Failure):
    def __init__(self, reached: float, x: Floats) -> None:
        super().__init__(f"homotopy got {int(100 * reached)}% of the way from the baseline to the scenario", x)
        self.reached = reached


def _between(start: Problem, end: Problem, share: float, gap: Floats) -> Problem:
    if share == 1:
        return end
    add_factors = (1 - share) * gap
    if start.add_factors is not None and end.add_factors is not None:
        add_factors += start.add_factors + share * (end.add_factors - start.add_factors)
    return replace(end, paths=start.paths + share * (end.paths - start.paths), add_factors=add_factors)
