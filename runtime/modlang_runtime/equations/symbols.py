"""The names of a model, and the row that each series has in an array of paths."""

from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Symbols:
    """A model's names.

    Rows run: declared endogenous series, auxiliary ones, exogenous ones, then one per `steady_reads` entry.
    """

    endogenous: tuple[str, ...]  # auxiliary series come last
    exogenous: tuple[str, ...]
    parameters: tuple[str, ...]
    auxiliary_count: int = 0
    steady_reads: tuple[int, ...] = ()  # rows of the series that stand inside STEADY_STATE()
    long_names: dict[str, str] = field(default_factory=dict)

    @property
    def declared(self) -> tuple[str, ...]:
        """The endogenous series that the user declared."""
        return self.endogenous[: len(self.endogenous) - self.auxiliary_count]

    @cached_property
    def series(self) -> tuple[str, ...]:
        return self.endogenous + self.exogenous

    @cached_property
    def row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.series)}

    @cached_property
    def parameter_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.parameters)}

    def row_name(self, row: int) -> str:
        """The user's name for any row that an equation can read."""
        if row < len(self.series):
            return self.series[row]
        return f"STEADY_STATE({self.series[self.steady_reads[row - len(self.series)]]})"
