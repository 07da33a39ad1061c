"""Simulations with expectation errors: whenever agents learn something, they plan afresh from where they stand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import SolveError
from modlang_runtime.equations.description import Step
from modlang_runtime.equations.problem import Problem
from modlang_runtime.inputs.program.simulation import Simulation, apply_shocks, with_terminal_steady_state
from modlang_runtime.inputs.program.state import ProgramState, Shock
from modlang_runtime.solvers.settings import Settings
from modlang_runtime.solvers.simulation import solve_paths


def solve_with_surprises(state: ProgramState, problem: Problem, step: Step, settings: Settings) -> Simulation:
    """With `constant_length`, every plan spans as many periods as the first, so the result is longer."""
    description = state.description
    paths, last = problem.paths.copy(), problem.periods
    for period in sorted({1, *(shock.learnt_in for shock in state.news)}):
        if step["constant_length"]:
            last = period - 1 + problem.periods
            paths = _lengthened(state, paths, problem.lags + last + description.leads)
        expected = paths.copy()
        _learn(state, paths, [shock for shock in state.news if shock.learnt_in == period])
        plan = replace(
            problem,
            paths=paths[:, period - 1 :].copy(),
            periods=last - period + 1,
            start=problem.start + (period - 1),
            steady=state.current.copy(),
            baseline=problem.baseline if period == 1 else expected[:, period - 1 :],
        )
        if description.leads or description.symbols.steady_reads:
            plan = with_terminal_steady_state(state, plan, step)
        try:
            paths[:, period - 1 :] = solve_paths(state.compiled, plan, settings, state.statistics)
        except SolveError as error:
            failed = None if error.result is None else Simulation(plan, error.result)
            raise SolveError(f"With what is known in period {period}: {error}", failed) from None
    baseline = None if problem.baseline is None else _lengthened(state, problem.baseline, paths.shape[1], repeat=True)
    return Simulation(replace(plan, paths=paths, periods=last, start=problem.start, baseline=baseline), paths)


def _lengthened(state: ProgramState, paths: Floats, width: int, *, repeat: bool = False) -> Floats:
    filler = paths[:, -1] if repeat else state.current
    return np.hstack([paths, np.repeat(filler[:, None], width - paths.shape[1], axis=1)])


def _learn(state: ProgramState, paths: Floats, news: list[Shock]) -> None:
    """Permanent changes come first. Each change is relative to what was expected until now."""
    expected = paths.copy()
    for shock in news:
        if shock.last is None:
            old, change = state.current[shock.row], shock.values[0]
            state.current[shock.row] = {"set": change, "add": old + change, "multiply": old * change}[shock.effect]
            apply_shocks(state, paths, [shock._replace(effect="scale", values=np.ones(1))])
    for shock in news:
        if shock.last is not None:
            cells = shock.row, slice(state.description.lags + shock.first - 1, state.description.lags + shock.last)
            paths[cells] = expected[cells]
            apply_shocks(state, paths, [shock])
