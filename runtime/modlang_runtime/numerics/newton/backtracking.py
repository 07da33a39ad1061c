"""The papers' line searches. Unlike the papers' codes, all of them shorten a step that leaves the domain."""

from __future__ import annotations

import math
from dataclasses import dataclass

from modlang_runtime.base.arrays import Floats
from modlang_runtime.numerics.newton.iteration import Iteration
from modlang_runtime.numerics.newton.system import Point

SUFFICIENT_DECREASE = 1e-4

Trials = list[tuple[float, float]]  # the length and the merit of each point tried inside the domain


@dataclass(frozen=True, kw_only=True)
class Backtracking:
    """A line search that takes the full step if it stays in the domain and off the poles. Subclasses ask for more."""

    cross_poles: bool = False
    SHORTEST = 1e-12

    def __call__(self, iteration: Iteration, step: Floats, full: Point | None = None) -> Point | None:
        """`full` is the end of the whole step, if that has been evaluated."""
        length, trials = 1.0, Trials()
        while length >= self.SHORTEST:
            trial, full = full or iteration.trial(step, length), None
            if self._admissible(iteration, trial):
                trials.append((length, iteration.merit(trial)))
                if self._accepts(iteration, trial, trials):
                    return trial
                length = self._shortened(iteration, trials)
            else:
                length /= 2
            iteration.statistics.backtracks += 1
        return None

    def _admissible(self, iteration: Iteration, trial: Point) -> bool:
        if not trial.error < math.inf:
            return False
        crosses = iteration.point.crosses_pole(trial)
        iteration.met_pole |= crosses
        return self.cross_poles or not crosses

    def _accepts(self, iteration: Iteration, trial: Point, trials: Trials) -> bool:
        return True

    def _shortened(self, iteration: Iteration, trials: Trials) -> float:
        return trials[-1][0] / 2


class ParabolicSearch(Backtracking):
    """Bellavia, Magheri and Miani's search: beat the worst recent iterate, and shorten by a three-point parabola."""

    MEMORY = 6  # their q
    MOST_BACKTRACKS = 10  # then the last length is taken as it is

    def _accepts(self, iteration: Iteration, trial: Point, trials: Trials) -> bool:
        length, merit = trials[-1]
        reference = max(iteration.merits[-1 - self.MEMORY :])
        return len(trials) > self.MOST_BACKTRACKS or merit < math.sqrt(1 - SUFFICIENT_DECREASE * length) * reference

    def _shortened(self, iteration: Iteration, trials: Trials) -> float:
        length, start = trials[-1][0], iteration.merits[-1]
        if len(trials) == 1 or not start > 0:
            return length / 2
        longer = trials[-2][0]
        far, near = (((merit / start) * (merit / start) - 1) / at for at, merit in trials[-2:])
        curvature = (far - near) / (longer - length)
        if not 0 < curvature < math.inf:
            return length / 2
        return min(max((length - near / curvature) / 2, length / 10), length / 2)


class AllowanceSearch(Backtracking):
    """Birgin, Krejić and Martínez's search, as in Gomes-Ruggiero et al.: the merit may rise by a summable allowance."""

    def _accepts(self, iteration: Iteration, trial: Point, trials: Trials) -> bool:
        (length, merit), merits = trials[-1], iteration.merits
        allowance = min(merits[::3]) / len(merits) ** 1.1
        return merit <= (1 - SUFFICIENT_DECREASE * length) * merits[-1] + allowance
