from enum import IntEnum

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.equations.kernels._evaluator import Evaluator

class Outcome(IntEnum):
    SOLVED = 0
    UNDEFINED = 1
    UNSOLVABLE = 2
    DIVERGING = 3
    EXHAUSTED = 4

class Sweeper:
    iterations: int
    backtracks: int
    culprit: int
    outcome: Outcome
    def __init__(
        self,
        evaluator: Evaluator,
        starts: Indices,
        equations: Indices,
        variables: Indices,
        outputs: Indices,
        damping: Floats,
        simultaneously: bool,
        most_sweeps: int,
    ) -> None: ...
    def run(
        self,
        paths: Floats,
        first: int,
        constants: Floats,
        add_factors: Floats | None,
        start: int,
        stop: int,
        direction: int,
        tolerance: float,
    ) -> int: ...
