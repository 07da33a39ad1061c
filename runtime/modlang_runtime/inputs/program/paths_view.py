"""A simulation's paths as oo_.endo_simul and oo_.exo_simul, which have at most one period before and one after."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.errors import InputError
from modlang_runtime.equations.description import Description
from modlang_runtime.equations.problem import Problem
from modlang_runtime.inputs.matlab.arrays import size_text
from modlang_runtime.inputs.matlab.values import Value, real

ENDOGENOUS, EXOGENOUS = "endo_simul", "exo_simul"


def _cells(description: Description, problem: Problem, field: str) -> tuple[slice, slice]:
    symbols = description.symbols
    rows = (
        slice(0, len(symbols.declared)) if field == ENDOGENOUS else slice(len(symbols.endogenous), len(symbols.series))
    )
    return rows, slice(problem.lags - min(description.lags, 1), problem.window.stop + min(description.leads, 1))


def view(description: Description, problem: Problem, paths: Floats, field: str) -> Floats:
    values = paths[_cells(description, problem, field)].copy()
    return values if field == ENDOGENOUS else values.T


class Edit(NamedTuple):
    """New values for some cells of the paths."""

    rows: Indices
    periods: Indices  # 0 is the first of the window
    values: Floats
    horizon: int  # the length of the window that they were written for

    @property
    def at_boundary(self) -> Indices:
        return np.asarray((self.periods < 0) | (self.periods >= self.horizon))

    def applied(self, problem: Problem) -> Problem:
        """Under another horizon, terminal values stay terminal, and periods past its end are dropped."""
        terminal = self.periods >= self.horizon
        columns = problem.lags + np.where(terminal, self.periods - self.horizon + problem.periods, self.periods)
        fits = terminal | (self.periods < problem.periods)
        paths = problem.paths.copy()
        paths[self.rows[fits], columns[fits]] = self.values[fits]
        return replace(problem, paths=paths)


def edit_for(description: Description, problem: Problem, field: str, value: Value, shifted: set[int]) -> Edit:
    rows, columns = _cells(description, problem, field)
    old, new = view(description, problem, problem.paths, field), real(value) * 1.0
    if old.shape != new.shape:
        raise InputError(f"it would be {size_text(new)}, and the set-up made it {size_text(old)}")
    if field == EXOGENOUS:
        old, new = old.T, new.T
    row, column = np.nonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
    if not np.isfinite(new[row, column]).all():
        raise InputError("not all of its values are finite")
    edit = Edit(row + rows.start, column + columns.start - problem.lags, new[row, column], problem.periods)
    if field == ENDOGENOUS:
        return edit
    # Dynare reads an exogenous variable's past and future from auxiliary variables, which this write misses.
    kept = ~(edit.at_boundary & np.isin(edit.rows, list(shifted)))
    return Edit(edit.rows[kept], edit.periods[kept], edit.values[kept], edit.horizon)
