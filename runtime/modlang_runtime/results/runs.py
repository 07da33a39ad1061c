"""The runs that the command line and `Model` share. Each records its work in the statistics that it is given."""

from collections.abc import Mapping
from typing import TypeVar

from modlang_runtime.base.errors import SolveError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.engine import Engine
from modlang_runtime.inputs.program import Simulation, run_program, steady_program
from modlang_runtime.inputs.scenario import Scenario, assemble
from modlang_runtime.results.result import Result
from modlang_runtime.results.solved import Solved
from modlang_runtime.solvers.settings import Settings
from modlang_runtime.solvers.simulation import solve_paths

R = TypeVar("R", bound=Result)


def run_file(engine: Engine, overrides: Mapping[str, float], settings: Settings, statistics: Statistics) -> Result:
    """Execute the file's commands, and give its last simulation."""
    try:
        last = run_program(engine, overrides, settings, statistics)
    except SolveError as error:
        statistics.converged = False
        if isinstance(failed := error.result, Simulation):
            error.result = Result(Solved(engine, failed.problem, failed.paths, settings, statistics))
        else:
            error.result = None
        raise
    return accepted(Result(Solved(engine, last.problem, last.paths, settings, statistics)), settings)


def run_scenario(engine: Engine, scenario: Scenario, settings: Settings, statistics: Statistics) -> Result:
    problem = assemble(engine, scenario, statistics)
    try:
        paths = solve_paths(engine, problem, settings, statistics)
    except SolveError as error:
        statistics.converged = False
        if error.result is not None:
            error.result = Result(Solved(engine, problem, error.result, settings, statistics, scenario))
        raise
    return accepted(Result(Solved(engine, problem, paths, settings, statistics, scenario)), settings)


def run_steady(
    engine: Engine, overrides: Mapping[str, float], statistics: Statistics, strict: bool = False
) -> dict[str, float]:
    """The steady state of each declared endogenous series."""
    values, _ = steady_program(engine, overrides, statistics)
    statistics.converged = True
    if strict:
        statistics.refuse_doubts()
    return dict(zip(engine.description.symbols.declared, values.tolist(), strict=False))


def accepted(result: R, settings: Settings) -> R:
    """The result, unless the run is strict and a note puts it in doubt."""
    if settings.strict:
        result.statistics.refuse_doubts(result)
    return result
