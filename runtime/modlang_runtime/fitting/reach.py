"""Hitting the targets: the algorithm of Hasselman (2006), then homotopy on the targets where that gives up."""

from __future__ import annotations

import math

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.fitting.inverse import TargetInverse
from modlang_runtime.fitting.response import AIM, TOLERANCE, Response
from modlang_runtime.fitting.simulator import FitState
from modlang_runtime.fitting.status import FitStatus, Stopped
from modlang_runtime.numerics.newton.continuation import StepRule, follow

SUFFICIENT = 0.95  # a step that leaves more of the gap than this is refused
SLOW = 0.5  # and after one that leaves more than this, the Jacobian is taken again

_WAYPOINT_SLACK = 0.1  # of a step's length
_STEPS = StepRule(1.0, 4, lambda reached: max(1e-9, 1e-3 * min(reached, 1 - reached)))


def reach(response: Response, start: FitState, enough: float = AIM) -> tuple[FitState, TargetInverse | None]:
    """A state whose gap is at most `enough` long, and the last Jacobian used. Raises `Stopped`."""
    try:
        return hasselman(response, start, enough)
    except Stopped as stopped:
        if stopped.status is FitStatus.TOO_MANY_ITERATIONS:
            raise
    return _by_homotopy(response, start, enough)


def hasselman(
    response: Response, state: FitState, enough: float, leave: Floats | None = None
) -> tuple[FitState, TargetInverse | None]:
    """Figure 4.1 of the paper. On the way to a waypoint, where the gap is `leave`, all steps are those of 2.13."""
    remaining = 0.0 if leave is None else leave
    gap, inverse, stale = response.gap(state) - remaining, None, True
    while norm(gap) > enough:
        response.count(state)
        fresh = stale
        if inverse is None or stale:
            inverse = response.inverse(state)
        # Equation 2.12 with a fresh Jacobian, and 2.13 with a kept one.
        u = inverse(inverse.matrix @ state.u + gap) if fresh and leave is None else state.u + inverse(gap)
        trial = response.simulator.solve(u, state)
        left = norm(response.gap(trial) - remaining) / norm(gap) if trial else math.inf
        if trial and left <= SUFFICIENT:
            state, gap = trial, response.gap(trial) - remaining
        stale = not left <= SLOW
        if stale and response.miss(state) <= TOLERANCE:
            break
        if fresh and not left <= SUFFICIENT:
            response.sharpen()
            raise Stopped(FitStatus.NO_PROGRESS, state)
    return state, inverse


def _by_homotopy(response: Response, state: FitState, enough: float) -> tuple[FitState, TargetInverse | None]:
    """Move the targets from the values at the start to those wanted, in steps that adapt."""
    response.inverse(state)  # no step is short enough if this fails
    whole, inverse = response.gap(state), None

    def solve_at(reached: float, share: float) -> float:
        nonlocal state, inverse
        slack = enough if share == 1 else max(AIM, _WAYPOINT_SLACK * min(share - reached, 1 - share) * norm(whole))
        try:
            waypoint, inverse = hasselman(response, state, slack, (1 - share) * whole)
            if share < 1:
                response.inverse(waypoint)
        except Stopped as stopped:
            if stopped.status is FitStatus.TOO_MANY_ITERATIONS:
                raise
            return 0
        state = waypoint
        return 2

    if follow(solve_at, _STEPS) < 1:
        raise Stopped(FitStatus.NO_PROGRESS, state)
    return state, inverse
