"""The Jacobian of the stacked system: one pattern of entries, and each entry's value in every period."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.threads import in_ranges
from modlang_runtime.equations.pattern import Entries
from modlang_runtime.equations.systems._products import Products
from modlang_runtime.equations.systems.correction import Correction


class StackedJacobian:
    """The Jacobian of all periods. Vectors run series by series: cell (i, t) is element `i * periods + t`.

    `values[e, t]` is the derivative of equation `entries.equation[e]` in period t with respect to series
    `entries.variable[e]` in period `t + entries.shift[e]`. Where that lies outside the window it is no part of the
    matrix. `correction`, if there is one, is added to the matrix.
    """

    def __init__(self, entries: Entries, slopes: Floats, periods: int, series_count: int) -> None:
        self.entries, self.periods, self.series_count = entries, periods, series_count
        self.equation_count = len(entries.starts) - 1
        self.shape = (self.equation_count * periods, series_count * periods)
        self.slopes, self.values = slopes, slopes[:, :periods]
        self.correction: Correction | None = None
        self.lags, self.leads = -int(entries.shift.min(initial=0)), int(entries.shift.max(initial=0))
        self._wide = np.zeros((series_count, self.lags + slopes.shape[1] + self.leads))
        self._window = self._wide[:, self.lags : self.lags + periods]
        self._products = Products(
            entries.starts, entries.variable, entries.shift, slopes, self._wide, self.lags, periods
        )

    def copy(self) -> StackedJacobian:
        """A Jacobian that later evaluations leave alone."""
        kept = StackedJacobian(self.entries, self.slopes.copy(), self.periods, self.series_count)
        kept.correction = self.correction
        return kept

    def matvec(self, x: Floats) -> Floats:
        self._window[:] = x.reshape(self._window.shape)
        product = self._gather(self._products.sums)
        if self.correction is not None:
            self.correction.add_product(x, product)
        return product

    def rmatvec(self, y: Floats) -> Floats:
        self._wide.fill(0)
        self._products.scatter(np.ascontiguousarray(y, float).reshape(self.equation_count, self.periods))
        product = self._window.flatten()
        self._wide.fill(0)
        if self.correction is not None:
            self.correction.transposed().add_product(y, product)
        return product

    def largest_terms(self, sizes: Floats) -> Floats:
        """Per row, the largest |entry * size|. `sizes` has a row per series, and extends to dates outside."""
        self._window[:] = sizes
        self._wide[:, : self.lags] = sizes[:, :1]
        self._wide[:, self.lags + self.periods :] = sizes[:, -1:]
        largest = self._gather(self._products.largest)
        self._wide.fill(0)
        return largest

    def _gather(self, loop: Callable[[Floats, int, int], None]) -> Floats:
        out = np.empty(self.shape[0])
        in_ranges(partial(loop, out), self.equation_count, self.slopes.size)
        return out

    def to_sparse(self) -> Any:
        import scipy.sparse

        entries, time = self.entries, np.arange(self.periods)
        dates = time + entries.shift[:, None]
        inside = (dates >= 0) & (dates < self.periods)
        rows = (entries.equation[:, None] * self.periods + time)[inside]
        columns = (entries.variable[:, None] * self.periods + dates)[inside]
        matrix = scipy.sparse.csr_array((self.values[inside], (rows, columns)), shape=self.shape)
        if (added := self.correction) is None:
            return matrix
        return (matrix + scipy.sparse.csr_array((added.values, (added.rows, added.columns)), shape=self.shape)).tocsr()
