"""Solving a simulation, and checking its answer."""

from modlang_runtime.solvers.simulation.solve import check_paths, solve_paths

__all__ = ["check_paths", "solve_paths"]
