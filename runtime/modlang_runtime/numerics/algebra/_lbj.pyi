from collections.abc import Callable

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.numerics.algebra.block_layout import BlockLayout

class BlockElimination:
    smallest_pivot: float
    perturbed: bool
    def __init__(self, layout: BlockLayout, periods: int, choose: Callable[[Floats], tuple[Indices, ...]]) -> None: ...
    def factorise(self, values: Floats) -> None: ...
    def solve(self, x: Floats) -> None: ...
