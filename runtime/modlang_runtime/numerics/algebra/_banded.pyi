from modlang_runtime.base.arrays import Floats, Indices

class BandedFactors:
    smallest_pivot: float
    def __init__(self, series: int, periods: int, below: int, above: int) -> None: ...
    def factorise(
        self,
        equations: Indices,
        starts: Indices,
        variable: Indices,
        shift: Indices,
        slopes: Floats,
        row_scales: Floats,
        column_scales: Floats,
    ) -> None: ...
    def solve(self, x: Floats) -> None: ...
    def solve_transposed(self, x: Floats) -> None: ...
