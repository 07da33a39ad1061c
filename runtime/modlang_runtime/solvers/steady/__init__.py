"""Steady states: finding one, checking one that the user gave, and the dynamics around it."""

from modlang_runtime.equations.stability import Stability, blanchard_kahn
from modlang_runtime.solvers.steady.gate import solve_steady, verify_steady
from modlang_runtime.solvers.steady.solver import static_residuals

__all__ = ["Stability", "blanchard_kahn", "solve_steady", "static_residuals", "verify_steady"]
