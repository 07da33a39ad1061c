from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.pattern import Pattern
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra._sparse_lu import SparseLu
from modlang_runtime.numerics.algebra.blocks import BlockOrder
from modlang_runtime.solvers.methods._cells import CellSolver

class PeriodSolver(CellSolver):
    singular: bool
    open_cells: list[tuple[int, int]]
    def run(
        self,
        system: StackedSystem,
        periods: range,
        tolerance: float,
        statistics: Statistics,
        drift: Floats | None = None,
        follow_drift: bool = True,
    ) -> int: ...
    def __init__(
        self,
        pattern: Pattern,
        order: BlockOrder,
        entry_starts: Indices,
        entry_outputs: Indices,
        entry_places: Indices,
        factors: list[SparseLu | None],
    ) -> None: ...
