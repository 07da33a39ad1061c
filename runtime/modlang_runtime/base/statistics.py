"""The record of the work that a solve did."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter


@dataclass
class Statistics:
    """The work that a run did, and its notes. Counts add up over everything tried, failed attempts included."""

    converged: bool = False
    method: str = ""
    backend: str = ""
    residual: float = float("nan")  # the largest residual, relative to its equation's scale
    newton_iterations: int = 0
    linear_iterations: int = 0
    backtracks: int = 0
    evaluations: int = 0  # of the whole system's residual
    history: list[float] = field(default_factory=list)  # `residual` at each iterate
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(("parse", "compile", "data", "solve"), 0.0))
    notes: list[str] = field(default_factory=list)  # fallbacks taken and warnings, for the user

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] = self.seconds.get(stage, 0.0) + perf_counter() - started
