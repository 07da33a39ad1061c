from enum import IntEnum

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.equations.pattern import Pattern
from modlang_runtime.numerics.algebra.blocks import BlockOrder
from modlang_runtime.solvers.methods._cells import CellSolver

class SweepOutcome(IntEnum):
    SOLVED = 0
    UNDEFINED = 1
    UNSOLVABLE = 2
    DIVERGING = 3
    EXHAUSTED = 4

class Sweeper(CellSolver):
    culprit: int
    outcome: SweepOutcome
    def __init__(
        self,
        pattern: Pattern,
        order: BlockOrder,
        outputs: Indices,
        damping: Floats,
        simultaneously: bool,
        most_sweeps: int,
    ) -> None: ...
