"""The one homotopy loop: from a problem that is solved to the one that is wanted, in steps that adapt."""

from collections.abc import Callable
from typing import NamedTuple


class StepRule(NamedTuple):
    """How long the steps of a homotopy are, as shares of the whole way."""

    first: float
    shrink: float  # what divides a step that failed
    shortest: Callable[[float], float]  # given the share reached: the length under which to give up
    longest: float = 1.0
    most_steps: int = 100_000


def follow(solve_at: Callable[[float, float], float], rule: StepRule) -> float:
    """The share of the way that was reached, which is 1 on success.

    `solve_at(reached, share)` moves the caller's solution on to `share`. It gives the factor by which the next step may
    be longer, or 0 if it failed and left the solution as it was.
    """
    reached, step = 0.0, rule.first
    for _ in range(rule.most_steps):
        if reached == 1 or step < rule.shortest(reached):
            break
        share = min(1.0, reached + step)
        if growth := solve_at(reached, share):
            reached, step = share, min(rule.longest, growth * step)
        else:
            step = (share - reached) / rule.shrink
    return reached
