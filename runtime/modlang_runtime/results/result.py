"""The outcome of a simulation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from modlang_runtime.base.errors import SolveError
from modlang_runtime.data import write_table
from modlang_runtime.results.solved import Solved

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from modlang_runtime.results.horizon import HorizonCheck

Measure = Literal["levels", "difference", "percent"]


class Result:
    """Paths by period and series, and the record of the work that found them.

    Tables hold the declared endogenous series, then the exogenous ones, with history and terminal periods.
    """

    def __init__(self, solved: Solved) -> None:
        self._solved, self.statistics = solved, solved.statistics

    def __repr__(self) -> str:
        from modlang_runtime.results.report.summary import summary

        return summary(self._solved)

    def _repr_html_(self) -> str:
        from modlang_runtime.results.report.page import notebook_view

        return notebook_view(self._solved)

    @property
    def converged(self) -> bool:
        """Whether this is a solution. It is not in the result attached to a `SolveError`, the last iterate."""
        return self.statistics.converged

    @cached_property
    def paths(self) -> pd.DataFrame:
        """The levels, with a row for each period and a column for each series."""
        return self._solved.table().to_frame()

    def difference(self) -> pd.DataFrame:
        """The paths less those of the baseline."""
        return self._solved.table("difference").to_frame()

    def percent(self) -> pd.DataFrame:
        """The difference in percent of the baseline."""
        return self._solved.table("percent").to_frame()

    def write(self, path: str | os.PathLike[str], *, show: Measure = "levels") -> None:
        """Write "levels", "difference" or "percent", in the format that the suffix names."""
        self._require_solution("they are not written")
        write_table(self._solved.table(show), path)

    def check_horizon(self, *, extra: int | None = None, tolerance: float = 1e-4) -> HorizonCheck:
        """Solve again with `extra` more periods, and find up to which date no value moves by more than `tolerance`."""
        from modlang_runtime.results.horizon import check_horizon

        self._require_solution("their horizon is not checked")
        return check_horizon(self._solved, extra=extra, tolerance=tolerance)

    def plot(
        self,
        series: str | Sequence[str] | None = None,
        *,
        show: Measure = "levels",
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

        return plot(result_chart(self._solved, series, show, periods), path)

    def report(
        self,
        path: str | os.PathLike[str],
        series: str | Sequence[str] | None = None,
        *,
        show: Measure = "levels",
        periods: int | None = None,
    ) -> None:
        """Write one self-contained HTML page: paths as `plot` draws them, scenario, convergence and Jacobian."""
        from modlang_runtime.results.report.page import write_page

        write_page(self._solved, path, series, show, periods)

    def _require_solution(self, consequence: str) -> None:
        if not self.converged:
            raise SolveError(f"these paths are no solution, so {consequence}", self)
