"""Reports on a steady state that was not found, or that was given and is wrong."""

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats, Indices
from modlang_runtime.base.errors import some_of
from modlang_runtime.data.wording import Finding, compose
from modlang_runtime.equations.systems.static import StaticSystem
from modlang_runtime.equations.systems.subsystem import TOLERANCE, Subsystem
from modlang_runtime.solvers.diagnosis.domain import blocked_step, undefined_slopes, undefined_values
from modlang_runtime.solvers.diagnosis.failure_point import SteadyFailurePoint
from modlang_runtime.solvers.diagnosis.residuals import worst_equations
from modlang_runtime.solvers.diagnosis.singularity import singularity


def explain_steady_failure(block: Subsystem, parameters: Floats) -> str:
    """The report on a block that could not be solved, at the values that it holds."""
    point = SteadyFailurePoint(block.static, parameters)
    among = np.isin(point.pattern.everything, block.equations)
    names = some_of(point.name(row) for row in np.sort(block.unknowns))
    unsolved = f": the static equations could not be solved for {names}" if names else ""
    heading = f"No steady state was found{unsolved}."
    if undefined := undefined_values(point, among):
        return compose(heading, [undefined])
    worst = worst_equations(point, among)
    if drift := _drift(point, among):
        return compose(heading, [worst, drift])
    # Least squares ends where the Jacobian is singular, so only a singularity that holds everywhere says anything.
    singular = singularity(point, among, lasting_only=True)
    cause = undefined_slopes(point, among) or singular or blocked_step(point, among)
    steps = ["Check the parameters and exogenous values in these equations: there may be no steady state."]
    if names and not point.pattern.linear:
        steps.insert(0, "Give nearer guesses in initval, a homotopy_setup block, or a steady_state_model block.")
    return compose(heading, [cause, worst, Finding([], steps)])


def explain_wrong_steady_state(static: StaticSystem, parameters: Floats, wrong: Indices) -> str:
    point = SteadyFailurePoint(static, parameters)
    among = np.isin(point.pattern.everything, wrong)
    unset = [point.name(row) for row in np.unique(point.entries[1][among[point.entries[0]]]) if point.x[row, 0] == 0]
    steps = ["Compare the steady_state_model block, or the steady-state file, with these equations."]
    if unset:
        steps.append(f"These series are 0; see whether the block should set them: {some_of(unset)}.")
    findings = [undefined_values(point, among), worst_equations(point, among), Finding([], steps)]
    return compose("The given steady state does not solve the static equations.", findings)


def _drift(point: SteadyFailurePoint, among: Flags) -> Finding | None:
    """Series that cancel out of an equation that does not hold, so that the static system is singular."""
    equation, variable, _ = point.entries
    pattern, live = point.pattern, point.slopes[:, 0] != 0
    repeats = np.unique(pattern.equation * pattern.size + pattern.variable, return_counts=True)[1] > 1
    cancelled = repeats & ~live & among[equation] & (point.errors[equation, 0] > TOLERANCE)
    if not cancelled.any() or not singularity(point, among, lasting_only=True):
        return None
    names = some_of(point.name(row) for row in np.unique(variable[cancelled]))
    step = "Detrend what grows for ever, or give its equation a [static] form that fixes its level."
    return Finding([f"The level of {names} cancels out: a unit root with drift has no steady state."], [step])
