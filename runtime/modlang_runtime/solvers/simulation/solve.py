"""The one gate through which every simulation passes: no answer leaves without a fresh check of the equations."""

from __future__ import annotations

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import SolveError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.engine import Engine
from modlang_runtime.equations.problem import Problem
from modlang_runtime.equations.systems.adjusted import system_for
from modlang_runtime.numerics.newton.iteration import Failure
from modlang_runtime.solvers.diagnosis import explain_failure, success_warnings
from modlang_runtime.solvers.methods.method import Method
from modlang_runtime.solvers.settings import Settings
from modlang_runtime.solvers.simulation.choice import method_of, tolerance_of


def solve_paths(
    engine: Engine, problem: Problem, settings: Settings, statistics: Statistics, method: Method | None = None
) -> Floats:
    """The problem's paths with the window solved. `method` stands in for the one that the settings name."""
    method = method or method_of(settings)
    statistics.converged, statistics.method, statistics.backend = False, settings.method, engine.backend
    with statistics.timing("solve"):
        system = system_for(engine, problem)
        try:
            x, failure = method(system, settings, statistics), None
        except Failure as caught:
            x, failure = caught.x, caught
        statistics.residual = system.evaluation(x).error
        paths = system.paths(x)
    if not failure and not statistics.residual <= tolerance_of(settings):
        failure = Failure(f"the answer of method '{statistics.method}' does not satisfy the equations", x)
    if failure:
        raise SolveError(explain_failure(engine, problem, paths, failure, settings.method), paths)
    statistics.converged = True
    for warning in success_warnings(engine, problem, paths):
        statistics.note(warning)
    return paths
