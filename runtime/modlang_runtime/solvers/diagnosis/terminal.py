"""Whether a simulation ends at a steady state, and whether a stable path leads there."""

from __future__ import annotations

from modlang_runtime.data.wording import Finding
from modlang_runtime.equations.stability import blanchard_kahn
from modlang_runtime.solvers.diagnosis.boundaries import terminal_values, unsteady_ending
from modlang_runtime.solvers.diagnosis.failure_point import PathFailurePoint
from modlang_runtime.solvers.diagnosis.settling import ADD_STEADY, CHECK_TIMING, MOST_STATES, broken_at_rest


def terminal_dynamics(point: PathFailurePoint) -> Finding | None:
    """The Blanchard-Kahn verdict, if the simulation ends at a steady state. It has steps only if something is amiss."""
    compiled, problem = point.compiled, point.problem
    if not point.pattern.leads or problem.add_factors is not None:
        return None
    if equation := unsteady_ending(compiled, problem):
        return Finding([f"The terminal values are not a steady state: {equation} does not hold there."], [ADD_STEADY])
    values = terminal_values(problem)
    if broken_at_rest(compiled, problem, values, None) is not None:
        return None
    stability = blanchard_kahn(compiled, values, problem.parameters, most_states=MOST_STATES)
    if stability.satisfied is None:
        return None
    if stability.satisfied:
        return Finding(["The Blanchard-Kahn conditions hold at the terminal steady state."], [])
    return Finding([f"At the terminal steady state: {stability.verdict}"], [CHECK_TIMING])
