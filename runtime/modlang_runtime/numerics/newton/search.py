"""The default step control: a nonmonotone backtracking search that stays in the domain and off the poles."""

from dataclasses import dataclass

from modlang_runtime.numerics.newton.backtracking import SUFFICIENT_DECREASE, Backtracking, Trials
from modlang_runtime.numerics.newton.iteration import Iteration
from modlang_runtime.numerics.newton.system import Point


@dataclass(frozen=True)
class NonmonotoneSearch(Backtracking):
    memory: int = 5  # a trial must beat the worst of this many iterates
    slack: float = 10.0  # or, in the first steps, this multiple of the first: a good full step often goes uphill
    SHORTEST = 1e-5

    def _accepts(self, iteration: Iteration, trial: Point, trials: Trials) -> bool:
        (length, merit), merits = trials[-1], iteration.merits
        reference = max(merits[-self.memory :])
        if len(merits) < self.memory:
            reference = max(reference, merits[0] * self.slack ** (1 / len(merits)))
        return trial.error <= iteration.tolerance or merit <= reference - SUFFICIENT_DECREASE * length * merits[-1]
