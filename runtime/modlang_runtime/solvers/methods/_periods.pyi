from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.equations.kernels._evaluator import Evaluator
from modlang_runtime.numerics.algebra._sparse_lu import SparseLu
from modlang_runtime.numerics.algebra.blocks import BlockOrder

class PeriodSolver:
    iterations: int
    backtracks: int
    singular: bool
    open_cells: list[tuple[int, int]]
    def __init__(
        self,
        evaluator: Evaluator,
        order: BlockOrder,
        entry_starts: Indices,
        entry_outputs: Indices,
        entry_places: Indices,
        factors: list[SparseLu | None],
        guard_count: int,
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
