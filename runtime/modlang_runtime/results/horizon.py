"""How much of a solution depends on where the horizon ends."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, SolveError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.data import Period
from modlang_runtime.data.wording import date
from modlang_runtime.solvers.diagnosis.scene import SOLVED, PathScene, fixed
from modlang_runtime.solvers.settings import Settings

if TYPE_CHECKING:
    from modlang_runtime.equations.engine import Engine
    from modlang_runtime.equations.problem import Problem

_FEWEST_EXTRA, _MOST_EXTRA = 20, 100_000
_TREND_STEPS = 4


@dataclass(frozen=True)
class HorizonCheck:
    trusted_until: Period | None  # None if not even the first period can be trusted, or nothing could be compared
    message: str

    def __repr__(self) -> str:
        return self.message


@np.errstate(all="ignore")
def check_horizon(
    engine: Engine,
    problem: Problem,
    paths: Floats,
    settings: Settings,
    *,
    extra: int | None = None,
    tolerance: float = 1e-4,
) -> HorizonCheck:
    """Solve again with `extra` more periods (half as many again by default), and compare with the solved `paths`.

    A value has moved if it differs by more than `tolerance` times its size, or times 1 if that is more.
    """
    from modlang_runtime.solvers.simulation import solve_paths

    if extra is not None and not (isinstance(extra, Integral) and 0 < extra <= _MOST_EXTRA):
        raise InputError(f"extra= takes a number of periods from 1 to {_MOST_EXTRA:,}, not {extra!r}")
    if not (isinstance(tolerance, Real) and tolerance > 0):
        raise InputError(f"tolerance= takes a positive number, not {tolerance!r}")
    last = problem.start + (problem.periods - 1)
    if not engine.pattern("dynamic").leads:
        return HorizonCheck(last, "No endogenous series has a lead, so the answer does not depend on the horizon.")
    if PathScene(engine, fixed(engine, problem, paths)).errors.max() > max(SOLVED, settings.tol or 0):
        return HorizonCheck(None, "The horizon was not checked: paths with surprises are not one simulation's answer.")
    extra = extra or max(problem.periods // 2, _FEWEST_EXTRA)
    longer = lengthened(engine, problem, paths, extra)
    try:
        again = solve_paths(engine, longer, settings, Statistics())
    except SolveError as error:
        return HorizonCheck(None, f"The horizon could not be checked, because the longer simulation failed.\n{error}")
    names = engine.description.symbols.declared
    first, second = paths[: len(names), problem.window], again[: len(names), problem.window]
    changes = np.abs(second - first) / np.maximum(np.abs(second), 1)
    moved = np.flatnonzero(changes.max(axis=0) > tolerance)
    lead_in = f"With the horizon extended to {date(last + extra)},"
    if not len(moved):
        return HorizonCheck(
            last, f"{lead_in} nothing moves by more than {tolerance:g}: the answer can be trusted up to {date(last)}."
        )

    def change(period: int) -> str:
        row = int(changes[:, period].argmax())
        values = f"{first[row, period]:.6g} to {second[row, period]:.6g}"
        return f"{names[row]} in {date(problem.start + period)} goes from {values}"

    begins, worst = int(moved[0]), int(changes.max(axis=0).argmax())
    trusted = problem.start + (begins - 1) if begins else None
    verdict = (
        f"The answer can be trusted up to {date(trusted)}" if trusted else "No period of the answer can be trusted"
    )
    examples = ", and ".join(change(period) for period in sorted({begins, worst}))
    return HorizonCheck(trusted, f"{verdict}, to within {tolerance:g}. {lead_in} {examples}.")


def lengthened(engine: Engine, problem: Problem, solved: Floats, extra: int) -> Problem:
    """Inputs carry on along the baseline's trends, and the solution so far is the first guess."""
    guide = problem.paths if problem.baseline is None else problem.baseline
    known = np.where(np.isfinite(solved), solved, problem.paths)
    factors = [problem.add_factors, problem.baseline_add_factors]
    now, before = (
        None if each is None else _extended(each, each if factors[1] is None else factors[1], extra) for each in factors
    )
    longer = replace(
        problem,
        paths=_extended(known, guide, extra),
        periods=problem.periods + extra,
        baseline=None if problem.baseline is None else _extended(guide, guide, extra),
        add_factors=now,
        baseline_add_factors=before,
    )
    return _tracking_baseline(engine, longer, extra)


def _tracking_baseline(engine: Engine, longer: Problem, extra: int) -> Problem:
    """If the baseline solves the model up to the old horizon, add-factors make its extension do so too."""
    if longer.baseline is None:
        return longer
    steady = longer.steady if longer.baseline_steady is None else longer.baseline_steady
    before = longer.add_factors if longer.baseline_add_factors is None else longer.baseline_add_factors
    plain = replace(longer, paths=longer.baseline, add_factors=before, steady=steady, holds=None, terminal=None)
    scene = PathScene(engine, plain)
    gaps = np.where(np.arange(longer.periods) >= longer.periods - extra, scene.residuals, 0.0)
    if scene.errors[:, -extra - 1].max() > SOLVED or not np.isfinite(gaps).all():
        return longer
    now, before = (gaps if each is None else each + gaps for each in (longer.add_factors, before))
    return replace(longer, add_factors=now, baseline_add_factors=before)


def _extended(values: Floats, guide: Floats, extra: int) -> Floats:
    """`values` with more columns. Past its last known value each row grows as `guide` did, or else stays level."""
    rows, width = np.arange(len(values))[:, None], values.shape[1]
    last = width - 1 - np.isfinite(values)[:, ::-1].argmax(axis=1)[:, None]
    recent = guide[rows, np.maximum(last + np.arange(-_TREND_STEPS, 1), 0)]
    growth, growth_spread = _typical(np.log(recent[:, 1:] / recent[:, :-1]))
    slope, slope_spread = _typical(np.diff(recent))
    ahead, level = np.arange(width + extra) - last, values[rows, last]
    future = np.where(growth_spread < slope_spread, level * np.exp(growth * ahead), level + slope * ahead)
    return np.where(ahead > 0, future, np.pad(values, ((0, 0), (0, extra))))


def _typical(steps: Floats) -> tuple[Floats, Floats]:
    """Per row, the mean step and the spread around it as a share; 0 and infinity where the steps are not alike."""
    mean = steps.mean(axis=1, keepdims=True)
    spread = np.ptp(steps, axis=1, keepdims=True) / np.abs(mean)
    alike = spread < 0.2
    return np.where(alike, mean, 0.0), np.where(alike, spread, np.inf)
