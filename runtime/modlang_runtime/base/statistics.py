"""The record of the work that a solve did."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from time import perf_counter

from modlang_runtime.base.errors import SolveError
from modlang_runtime.base.notes import Note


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
    notes: list[Note] = field(default_factory=list)  # fallbacks taken and warnings, for the user

    @property
    def note_codes(self) -> list[str]:
        """The code of each note, in the same order."""
        return [note.code for note in self.notes]

    def as_record(self) -> dict[str, object]:
        return asdict(self) | {"note_codes": self.note_codes}

    def note(self, message: str, code: str) -> None:
        if message not in self.notes:
            self.notes.append(Note.of(message, code))

    def pass_on(self, notes: Iterable[Note], prefix: str = "") -> None:
        for note in notes:
            self.note(prefix + note, note.code)

    def refuse_doubts(self, result: object = None) -> None:
        """What `strict` does. `result` goes with the error."""
        if doubts := [f"  [{note.code}] {note}" for note in self.notes if note.is_doubt]:
            self.converged = False
            raise SolveError("\n".join(["The run is strict, and its answer is in doubt:", *doubts]), result)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self.seconds[stage] = self.seconds.get(stage, 0.0) + perf_counter() - started
