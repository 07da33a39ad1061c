from modlang_runtime.base.arrays import Indices
from modlang_runtime.equations.pattern import Pattern
from modlang_runtime.numerics.algebra._sparse_lu import SparseLu
from modlang_runtime.numerics.algebra.blocks import BlockOrder
from modlang_runtime.solvers.methods._cells import CellSolver

class PeriodSolver(CellSolver):
    singular: bool
    open_cells: list[tuple[int, int]]
    def __init__(
        self,
        pattern: Pattern,
        order: BlockOrder,
        entry_starts: Indices,
        entry_outputs: Indices,
        entry_places: Indices,
        factors: list[SparseLu | None],
    ) -> None: ...
