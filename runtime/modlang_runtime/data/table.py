"""Named series over consecutive periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.data.period import Period

if TYPE_CHECKING:
    import pandas as pd

_PANDAS_FIRST_YEAR = 1970


@dataclass(frozen=True, eq=False)
class Table:
    start: Period
    names: Sequence[str]
    values: Floats  # a row per name and a column per period; NaN for an empty cell
    source: str = "the data"  # what messages call it

    @property
    def end(self) -> Period:
        return self.start + (self.values.shape[1] - 1)

    @property
    def periods(self) -> list[Period]:
        return [self.start + offset for offset in range(self.values.shape[1])]

    def between(self, start: Period, count: int) -> Floats:
        """The values of `count` periods from `start`, NaN where the table does not reach."""
        values = np.full((len(self.names), count), np.nan)
        offset = self.start - start
        first, last = max(offset, 0), min(offset + self.values.shape[1], count)
        if first < last:
            values[:, first:last] = self.values[:, first - offset : last - offset]
        return values

    def to_frame(self) -> pd.DataFrame:
        """A row per period and a column per series. The index is a PeriodIndex, or integers if undated."""
        import pandas as pd

        first, count = self.start.ordinal, self.values.shape[1]
        if self.start.dated:
            ordinals = np.arange(first, first + count) - _PANDAS_FIRST_YEAR * self.start.frequency
            index = pd.PeriodIndex.from_ordinals(ordinals, freq=self.start.calendar.code)
        else:
            index = pd.RangeIndex(first, first + count)
        return pd.DataFrame(self.values.T.copy(), index=index.rename("period"), columns=list(self.names))
