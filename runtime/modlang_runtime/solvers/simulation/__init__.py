"""Solving a simulation."""

from modlang_runtime.solvers.simulation.solve import solve_paths

__all__ = ["solve_paths"]
