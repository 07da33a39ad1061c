from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem

class CellSolver:
    def run(self, system: StackedSystem, periods: range, tolerance: float, statistics: Statistics) -> int: ...
