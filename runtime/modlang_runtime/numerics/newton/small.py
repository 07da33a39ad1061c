"""The Newton loop for small systems, whose caller finds each step and says whether it helps."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats

_MOST_CUTS = 40


class _HasUnknowns(Protocol):
    @property
    def x(self) -> Floats: ...


P = TypeVar("P", bound=_HasUnknowns)


class Proposal(NamedTuple):
    """A Newton step with its test. Flags for each unknown, in place of one for all, give each its own step length."""

    step: Floats
    helps: Callable[[Any, Any], Any]  # given a trial point and the share of the step that led there
    worth_cutting: bool | Flags = True  # whether a shorter step might help where this one does not


def small_newton(
    point: P, propose: Callable[[P], Proposal | None], move: Callable[[P, Floats], P | None]
) -> Iterator[P]:
    """Yields each point that it accepts. An unknown that no step helps stays where it is, and when all do this ends."""
    lengths = np.ones(point.x.shape)
    while proposal := propose(point):
        step = np.where(np.isfinite(proposal.step), proposal.step, 0)
        lengths = np.minimum(1, 4 * lengths)
        for cuts in range(_MOST_CUTS + 1):
            if not (lengths * step).any():
                return
            trial = move(point, point.x + lengths * step)
            failed = np.logical_not(trial is not None and proposal.helps(trial, lengths.max()))
            if failed.ndim:  # an unknown that does not move cannot fail
                failed &= lengths * step != 0
            if trial is not None and not failed.any():
                break
            lengths = np.where(failed, lengths / 2 * proposal.worth_cutting * (cuts < _MOST_CUTS - 1), lengths)
        else:
            return
        yield (point := trial)
