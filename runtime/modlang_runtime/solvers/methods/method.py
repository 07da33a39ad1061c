"""What every method of simulation is."""

from __future__ import annotations

from collections.abc import Callable

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.solvers.settings import Settings

# Gives the system's unknowns, or raises `Failure`.
Method = Callable[[StackedSystem, Settings, Statistics], Floats]
