"""Whether a simulation ends at a steady state, and whether a stable path leads there."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.data.wording import Finding
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.description import Equation
from modlang_runtime.equations.problem import Problem
from modlang_runtime.equations.stability import blanchard_kahn
from modlang_runtime.equations.systems.static import StaticSystem
from modlang_runtime.equations.systems.subsystem import ROUGH_TOLERANCE
from modlang_runtime.solvers.diagnosis.failure_point import PathFailurePoint, SteadyFailurePoint
from modlang_runtime.solvers.diagnosis.settling import ADD_STEADY, CHECK_TIMING, MOST_STATES


def terminal_dynamics(point: PathFailurePoint) -> Finding | None:
    """The Blanchard-Kahn verdict, if the simulation ends at a steady state. It has steps only if something is amiss."""
    compiled, problem = point.compiled, point.problem
    if not point.pattern.leads or problem.add_factors is not None:
        return None
    if equation := unsteady_ending(compiled, problem):
        return Finding([f"The terminal values are not a steady state: {equation} does not hold there."], [ADD_STEADY])
    values = _terminal_values(problem)
    if _broken_equation(compiled, values, problem.parameters):
        return None
    stability = blanchard_kahn(compiled, values, problem.parameters, most_states=MOST_STATES)
    if stability.satisfied is None:
        return None
    if stability.satisfied:
        return Finding(["The Blanchard-Kahn conditions hold at the terminal steady state."], [])
    return Finding([f"At the terminal steady state: {stability.verdict}"], [CHECK_TIMING])


def unsteady_ending(compiled: CompiledModel, problem: Problem) -> Equation | None:
    """An equation that the terminal values break, if those are the file's own. Data need not end at a steady state."""
    values = _terminal_values(problem)
    if problem.add_factors is not None or not np.array_equal(values, problem.steady):
        return None
    return _broken_equation(compiled, values, problem.parameters)


def _terminal_values(problem: Problem) -> Floats:
    terminal = problem.paths[:, problem.window.stop]
    return np.where(np.isfinite(terminal), terminal, problem.steady)


@np.errstate(all="ignore")
def _broken_equation(compiled: CompiledModel, values: Floats, parameters: Floats) -> Equation | None:
    static = SteadyFailurePoint(StaticSystem(compiled, values, parameters), parameters)
    return static.pattern.equations[int(static.errors.argmax())] if static.errors.max() > ROUGH_TOLERANCE else None
