from typing import Any

from modlang_runtime.base.arrays import Floats, Indices, Signs

LANES: int

def processor_level() -> int: ...

class KernelEvaluator:
    scratch_size: int
    def __init__(
        self,
        kernels: list[Any],
        slot_starts: Indices,
        constant_starts: Indices,
        denominator_starts: Indices,
        slot_rows: Indices,
        slot_shifts: Indices,
    ) -> None: ...
    def raise_pending(self) -> None: ...
    def evaluate(
        self,
        chosen: Indices,
        paths: Floats,
        first: int,
        constants: Floats,
        add_factors: Floats | None,
        units: Floats,
        slot_entries: Indices,
        residual: Floats,
        scale: Floats,
        slopes: Floats | None,
        denominators: Signs,
    ) -> tuple[float, float, bool]: ...
