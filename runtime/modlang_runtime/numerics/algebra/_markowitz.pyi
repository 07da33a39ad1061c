from typing import Any

from modlang_runtime.base.arrays import Indices

class MarkowitzElimination:
    def __init__(self, starts: Indices, columns: Indices, values: Any, size: int, threshold: float) -> None: ...
    def run(self) -> tuple[Indices, Indices, Indices, Indices] | None: ...
