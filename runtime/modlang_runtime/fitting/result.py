"""The outcome of a fit."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.sheets import Cell, Sheet
from modlang_runtime.data import Table
from modlang_runtime.fitting.cells import read_rows
from modlang_runtime.fitting.options import FitSettings
from modlang_runtime.fitting.request import Request
from modlang_runtime.fitting.status import FitStatus
from modlang_runtime.inputs.scenario.add_factors import Rows
from modlang_runtime.results.result import Result
from modlang_runtime.results.solved import Solved

if TYPE_CHECKING:
    import pandas as pd


class FitResult(Result):
    """A result whose paths hold the fitted instruments.

    Attributes:
        status: How the fit ended. It is `CONVERGED`, except in the result attached to a `SolveError`.
        mode: "period" or "horizon".
        iterations: The steps taken in the instruments, over all periods.
    """

    def __init__(
        self, solved: Solved, request: Request, options: FitSettings, status: FitStatus, iterations: int
    ) -> None:
        super().__init__(solved)
        self._request, self._options = request, options
        self.status, self.mode, self.iterations = status, request.mode, iterations
        sheets = self._instrument_sheet(), self._target_sheet()
        self._solved = replace(solved, targets=self._targets(), sheets=sheets)

    @property
    def moves(self) -> pd.DataFrame:
        """By period and instrument: the fitted value less the value before the fit, in units of the scale."""
        return self._moves.to_frame()

    @property
    def sum_of_squares(self) -> float:
        """What was minimised, over all the periods in which the fit chose the instruments."""
        return float(self._squares.sum())

    @cached_property
    def _fitted(self) -> Floats:
        problem = self._solved.problem
        return read_rows(self._request.instruments, self._solved.paths[:, problem.window], problem.add_factors)

    @cached_property
    def _squares(self) -> Floats:
        return np.square(self._scaled(self._request.origin)).sum(axis=1)

    @cached_property
    def _moves(self) -> Table:
        names = list(map(Rows(self._solved.compiled.description).name, self._request.instruments.tolist()))
        return Table(self._solved.problem.start, names, self._scaled(self._request.before), "the moves")

    def _scaled(self, origin: Floats) -> Floats:
        return np.where(self._request.free, (self._fitted - origin) / self._request.scales[:, None], 0.0)

    def _targets(self) -> dict[str, dict[int, float]]:
        names, (rows, periods) = self._solved.symbols.series, self._request.targets
        found: dict[str, dict[int, float]] = {}
        for row, period, value in zip(rows.tolist(), periods.tolist(), self._request.wanted.tolist(), strict=True):
            found.setdefault(names[row], {})[period] = value
        return found

    def _instrument_sheet(self) -> Sheet:
        moves, rows = self._moves, list[list[Cell]]()
        for index in np.argsort(-np.abs(moves.values).max(axis=1), kind="stable").tolist():
            path = moves.values[index]
            period = int(np.abs(path).argmax())
            date = str(moves.start + period) if path[period] else ""
            numbers = float(self._request.scales[index]), float(path[period])
            rows.append([moves.names[index], *numbers, date, float(self._squares[index])])
        origin = "the baseline" if self._options.from_baseline else "zero"
        title = f"Instruments, in units of their scales (sum of squares from {origin}: {self.sum_of_squares:.6g})"
        return Sheet(title, ("instrument", "scale", "largest move", "in", "sum of squares"), rows)

    def _target_sheet(self) -> Sheet:
        problem, names, targets = self._solved.problem, self._solved.symbols.series, self._request.targets
        reached = self._solved.paths[:, problem.window][targets]
        columns = targets.rows.tolist(), targets.periods.tolist(), self._request.wanted.tolist(), reached.tolist()
        rows = [[names[row], str(problem.start + when), *values] for row, when, *values in zip(*columns, strict=True)]
        return Sheet("Targets", ("series", "period", "target", "reached"), rows)
