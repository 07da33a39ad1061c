"""The Newton methods that users can name, on the stacked system."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.newton.iteration import Failure
from modlang_runtime.numerics.newton.linear_solver import LinearSolver
from modlang_runtime.numerics.newton.loop import TOLERANCE
from modlang_runtime.solvers.methods.recipes import Recipe, krylov_solver, newton_of, recipe_of
from modlang_runtime.solvers.methods.stacked import solve_stacked
from modlang_runtime.solvers.settings import Settings

_NOTABLE_ERROR, _LARGEST_ERROR = 1e-4, 1e-2
_ESTIMATE_ACCURACY = 1e-4
_KRYLOV_CONTROLS = {"restart", "recompute", "matrix_free", "max_linear_iterations"}


def solve_by_newton(system: StackedSystem, settings: Settings, statistics: Statistics) -> Floats:
    recipe = recipe_of(settings)
    solver = _linear_solver(system, settings, recipe, statistics)
    bold = None if recipe.homotopy else newton_of(recipe, solver, cross_poles=True)
    x = solve_stacked(system, newton_of(recipe, solver), statistics, bold)
    if recipe.as_published and settings.tol is None:
        _refuse_if_far_from_root(system, x, statistics)
    return x


@np.errstate(all="ignore")
def _refuse_if_far_from_root(system: StackedSystem, x: Floats, statistics: Statistics) -> None:
    """The papers' tolerance is loose: an epidemic that starts from 1e-7 meets it by never starting."""
    from modlang_runtime.solvers.methods.auto import default_solver

    point = system.evaluate(x)
    if point.error <= TOLERANCE:
        return
    try:
        solver = default_solver(system, Statistics())  # no part of the method's own work
        solver.prepare(system, point)
        step = solver.solve(point.residual, system.weights(point), _ESTIMATE_ACCURACY)
    except LinearFailure as failure:
        statistics.note(f"This answer meets a loose tolerance, and its error could not be estimated: {failure}.")
        return
    error = np.max(np.abs(step) / np.maximum(np.abs(x), 1))
    if _NOTABLE_ERROR < error <= _LARGEST_ERROR:
        statistics.note("Under the paper's tolerance this answer is good to only 2 to 4 digits. Give a smaller --tol.")
    elif not error <= _LARGEST_ERROR:
        reason = "the paper's stopping rule is met, but one more Newton step would move the answer by over 1%"
        raise Failure(f"{reason} (use auto, or a smaller --tol)", x)


def _linear_solver(system: StackedSystem, settings: Settings, recipe: Recipe, statistics: Statistics) -> LinearSolver:
    if settings.method == "lu":
        from modlang_runtime.solvers.stacked.direct import SparseLuSolver

        return SparseLuSolver()
    if settings.method == "lbj":
        from modlang_runtime.solvers.stacked.lbj import LbjSolver, refuse_if_too_large

        refuse_if_too_large(system)
        return LbjSolver()
    untuned = _KRYLOV_CONTROLS.isdisjoint(settings.given())
    if settings.method == "gmres" and recipe.preconditioner == "circulant" and untuned:
        from modlang_runtime.solvers.stacked.iterative import iterative_solver

        return iterative_solver(system, statistics)
    from modlang_runtime.solvers.stacked.named_preconditioners import named_preconditioner

    make = named_preconditioner(recipe.preconditioner, recipe.bandwidths)
    return krylov_solver(settings.method, recipe, make, statistics)
