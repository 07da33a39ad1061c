"""The fixed-point methods: Gauss-Seidel, Jacobi and Fair-Taylor."""

from modlang_runtime.solvers.methods.fixed_point.passes import solve_by_sweeps

__all__ = ["solve_by_sweeps"]
