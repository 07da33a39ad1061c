"""The outcome of many solves."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, SolveError, did_you_mean
from modlang_runtime.base.notes import Note
from modlang_runtime.base.sheets import counted
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.batch.study import Study
from modlang_runtime.batch.tables import Stack
from modlang_runtime.batch.worker import Record
from modlang_runtime.data import Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_VALUES_AT_ONCE = 10_000_000  # the results may be larger than memory


class Batch:
    """Paths over the window for each case: a scenario, a point of a sweep, or a draw. Draws count from 1.

    Attributes:
        labels: The cases, in order.
        series: The names of the series that were kept.
        values: An array by case, series and period. A case that failed is all NaN.
        failures: By label, why a case has no solution.
        notes: By label, the solver's notes on a case.
        statistics: The work of all the cases together.
    """

    def __init__(self, study: Study, values: Floats, records: Mapping[int, Record], statistics: Statistics) -> None:
        self.labels, self.series, self.values, self.statistics = study.labels, tuple(study.names), values, statistics
        ordered = [records[index] for index in range(len(study.labels))]
        self.failures: dict[Any, str] = {self.labels[each.index]: each.failure for each in ordered if each.failure}
        self.notes: dict[Any, list[Note]] = {self.labels[each.index]: each.notes for each in ordered if each.notes}
        self._solved = np.array([not record.failure for record in ordered])
        self._noun, self._start, self._description = study.noun, study.start, study.compiled.description

    def __repr__(self) -> str:
        window = f"{self._start} to {self._start + (self.values.shape[2] - 1)}"
        solved = f"{self._solved.sum():,} of {counted(len(self.labels), self._noun)} solved"
        return f"<Batch of {self._description.name}: {solved}, {window}>"

    def __getitem__(self, label: Any) -> pd.DataFrame:
        """One case's paths. For a case that failed, this raises its `SolveError`."""
        label = label if isinstance(self.labels, range) else str(label)
        if label not in self.labels:
            hint = "" if isinstance(self.labels, range) else did_you_mean(label, self.labels)
            raise InputError(f"there is no {self._noun} {label!r}", hint=hint)
        if label in self.failures:
            raise SolveError(self.failures[label])
        return Table(self._start, self.series, self.values[self.labels.index(label)]).to_frame()

    __iter__ = None  # or Python would iterate by calling __getitem__ with 0

    @cached_property
    def paths(self) -> pd.DataFrame:
        """A row for each case and period, and a column for each series."""
        return self._stack().to_frame()

    def quantiles(self, levels: float | Sequence[float] = QUANTILES) -> pd.DataFrame:
        """A row for each quantile and period, over the cases that were solved."""
        return self._stack(levels).to_frame()

    def write(self, path: str | os.PathLike[str], *, quantiles: float | Sequence[float] | None = None) -> None:
        """Write every case's paths, or these quantiles of them, in the format that the suffix names."""
        self._stack(quantiles).write(path)

    def plot(
        self,
        series: str | Sequence[str] | None = None,
        *,
        quantiles: Sequence[float] = QUANTILES,
        path: str | os.PathLike[str] | None = None,
    ) -> Figure:
        """Draw a fan chart for each series: by default, for the twelve with the widest bands."""
        from modlang_runtime.results.report.plots import fan_chart, plot
        from modlang_runtime.results.report.selection import DEFAULT_COUNT, matching, relative_moves

        bands = self._stack(quantiles)
        widths = relative_moves(bands.values[-1], bands.values[0])
        widest = [self.series[row] for row in sorted(np.argsort(-widths, kind="stable")[:DEFAULT_COUNT])]
        tables = {level: Table(self._start, self.series, bands.values[at]) for at, level in enumerate(bands.labels)}
        failed = f", without {len(self.failures):,} that failed" if self.failures else ""
        title = f"{self._description.name}: {counted(int(self._solved.sum()), self._noun)}{failed}"
        names = matching(series or (), self.series) or widest
        return plot(fan_chart(title, tables, names, self._description.symbols.long_names), path)

    def _stack(self, quantiles: float | Sequence[float] | None = None) -> Stack:
        if quantiles is None:
            return Stack(self._noun, self.labels, self._start, self.series, self.values)
        levels = checked_quantiles(quantiles)
        if not self._solved.any():
            raise SolveError(f"no {self._noun} was solved, so there are no quantiles")
        count, series, periods = self.values.shape
        bands, step = np.empty((len(levels), series, periods)), max(1, _VALUES_AT_ONCE // (count * periods))
        for first in range(0, series, step):
            sample = self.values[self._solved, first : first + step].transpose(1, 2, 0).copy()
            sample.sort()  # much quicker than the selection that np.quantile would make
            places = np.array(levels) * (sample.shape[2] - 1)
            below, above = sample[..., np.floor(places).astype(int)], sample[..., np.ceil(places).astype(int)]
            bands[:, first : first + step] = np.moveaxis(below + (above - below) * (places % 1), 2, 0)
        return Stack("quantile", levels, self._start, self.series, bands)


def checked_quantiles(quantiles: Any) -> list[float]:
    try:
        levels = sorted({float(level) for level in np.atleast_1d(quantiles)})
    except (TypeError, ValueError):
        levels = []
    if not levels or not all(0 <= level <= 1 for level in levels):
        raise InputError("quantiles must be numbers from 0 to 1, such as 0.05, 0.5, 0.95")
    return levels
