"""The default step control: a nonmonotone backtracking search that stays in the domain and off the poles."""

import math
from dataclasses import dataclass

from modlang_runtime.base.arrays import Floats
from modlang_runtime.numerics.newton.iteration import Iteration
from modlang_runtime.numerics.newton.system import Point

_SUFFICIENT_DECREASE = 1e-4


@dataclass(frozen=True)
class NonmonotoneSearch:
    memory: int = 5  # a trial must beat the worst of this many iterates
    slack: float = 10.0  # or, in the first steps, this multiple of the first: a good full step often goes uphill
    shortest: float = 1e-5
    cross_poles: bool = False

    def __call__(self, iteration: Iteration, step: Floats) -> Point | None:
        merits = iteration.merits
        reference = max(merits[-self.memory :])
        if len(merits) < self.memory:
            reference = max(reference, merits[0] * self.slack ** (1 / len(merits)))
        length = 1.0
        while length >= self.shortest:
            trial = iteration.trial(step, length)
            if trial.error < math.inf:
                crosses = iteration.point.crosses_pole(trial)
                iteration.met_pole |= crosses
                if (self.cross_poles or not crosses) and (
                    trial.error <= iteration.tolerance
                    or iteration.merit(trial) <= reference - _SUFFICIENT_DECREASE * length * merits[-1]
                ):
                    return trial
            iteration.statistics.backtracks += 1
            length /= 2
        return None
