"""What every method of simulation is."""

from collections.abc import Callable
from typing import NamedTuple

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.newton.linear_solver import LinearSolver
from modlang_runtime.solvers.settings import Settings


class Answer(NamedTuple):
    """A system's unknowns, with what spares the gate some work."""

    x: Floats
    solver: LinearSolver | None = None  # one that is exact or well preconditioned, to be used again
    by_period: bool = False  # whether each period was solved by itself, and found to have one solution nearby


# Raises `Failure` if it finds no answer.
Method = Callable[[StackedSystem, Settings, Statistics], Answer]
