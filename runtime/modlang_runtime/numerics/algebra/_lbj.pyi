from modlang_runtime.base.arrays import Floats
from modlang_runtime.numerics.algebra.block_layout import BlockLayout

STAND_IN_BELOW: float

class BlockElimination:
    smallest_pivot: float
    smallest_dense_pivot: float
    def __init__(
        self, layout: BlockLayout, periods: int, threshold: float, like: BlockElimination | None = None
    ) -> None: ...
    def factorise(self, slopes: Floats, rows: Floats, columns: Floats) -> None: ...
    def solve(self, side: Floats, solution: Floats, transposed: bool) -> None: ...
