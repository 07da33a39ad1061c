"""The outcome of a simulation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from modlang_runtime.base.errors import InputError, SolveError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.data import Table, write_table
from modlang_runtime.inputs.scenario import Scenario, deviations, result_table
from modlang_runtime.solvers.settings import Settings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from modlang_runtime.base.arrays import Floats
    from modlang_runtime.base.sheets import Sheet
    from modlang_runtime.equations.engine import Engine
    from modlang_runtime.equations.problem import Problem
    from modlang_runtime.results.horizon import HorizonCheck


class Result:
    """Paths by period and series, and the record of the work that found them.

    Tables hold the declared endogenous series, then the exogenous ones, with history and terminal periods.
    """

    def __init__(
        self,
        engine: Engine,
        problem: Problem,
        values: Floats,
        settings: Settings,
        statistics: Statistics,
        *,
        scenario: Scenario | None = None,
    ) -> None:
        self.statistics = statistics
        self._engine, self._problem, self._values, self._settings = engine, problem, values, settings
        self._scenario = scenario
        self._tables: dict[str, Table] = {}

    def __repr__(self) -> str:
        from modlang_runtime.results.report.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from modlang_runtime.results.report.page import notebook_view

        return notebook_view(self)

    @property
    def converged(self) -> bool:
        """False only for the result attached to a `SolveError`, whose paths are the last iterate."""
        return self.statistics.converged

    @cached_property
    def paths(self) -> pd.DataFrame:
        return self._table().to_frame()

    def difference(self) -> pd.DataFrame:
        """The paths less those of the baseline."""
        return self._table("difference").to_frame()

    def percent(self) -> pd.DataFrame:
        """The difference in percent of the baseline."""
        return self._table("percent").to_frame()

    def write(self, path: str | os.PathLike[str], *, show: str = "levels") -> None:
        """Write "levels", "difference" or "percent", in the format that the suffix names."""
        self._require_solution("they are not written")
        write_table(self._table(show), path)

    def check_horizon(self, *, extra: int | None = None, tolerance: float = 1e-4) -> HorizonCheck:
        """Solve again with `extra` more periods, and find up to which date no value moves by more than `tolerance`."""
        from modlang_runtime.results.horizon import check_horizon

        self._require_solution("their horizon is not checked")
        solved = (self._engine, self._problem, self._values, self._settings)
        return check_horizon(*solved, extra=extra, tolerance=tolerance)

    def plot(
        self,
        series: str | Sequence[str] | None = None,
        *,
        show: str = "levels",
        periods: int | None = None,
        path: str | os.PathLike[str] | None = None,
    ) -> Figure:
        """Draw a panel for each series.

        Args:
            series: Names, or patterns such as "y_*". By default those of `rplot`, or else the twelve that move most.
            show: "levels", which are drawn beside the baseline, "difference" or "percent".
            periods: How many to draw. By default, until every series has settled.
            path: A .png, .svg or .pdf file. Without one the figure goes to pyplot, and so to a notebook.
        """
        from modlang_runtime.results.report.plots import plot, result_chart

        return plot(result_chart(self, series, show, periods), path)

    def report(
        self,
        path: str | os.PathLike[str],
        series: str | Sequence[str] | None = None,
        *,
        show: str = "levels",
        periods: int | None = None,
    ) -> None:
        """Write one self-contained HTML page: paths as `plot` draws them, scenario, convergence and Jacobian."""
        from modlang_runtime.results.report.page import write_page

        write_page(self, path, series, show, periods)

    def _require_solution(self, consequence: str) -> None:
        if not self.converged:
            raise SolveError(f"these paths are no solution, so {consequence}", self)

    def _table(self, show: str = "levels") -> Table:
        if show not in ("levels", "difference", "percent"):
            raise InputError(f"show= takes 'levels', 'difference' or 'percent', not {show!r}")
        if show not in self._tables:
            solved = (self._engine, self._problem, self._values)
            if show == "levels":
                self._tables[show] = result_table(*solved)
            else:
                self._tables[show] = deviations(*solved, self._settings, self.statistics, percent=show == "percent")
        return self._tables[show]

    def _targets(self) -> dict[str, dict[int, float]]:
        """What a kind of result aimed at, for the pictures: values by series, and by period from the window's start."""
        return {}

    def _sheets(self) -> list[Sheet]:
        """What a kind of result adds to the summary and the page."""
        return []
