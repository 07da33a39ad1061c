"""Handing out the solves of a study, in parts, until each has come back or has killed its worker."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future
from functools import cached_property
from typing import Any, NamedTuple

from modlang_runtime.base.errors import ModlangError, SolveError
from modlang_runtime.batch import worker
from modlang_runtime.batch.executors import Workers
from modlang_runtime.batch.study import Study

_PART_SECONDS = 0.25  # long enough to hide the cost of a task, and short enough to lose without regret
_PART_VALUES = 500_000
_MOST_DEATHS_IN_A_ROW = 10


class _Task(NamedTuple):
    indices: list[int]
    alone: bool = False  # whether nothing else runs meanwhile, so that a worker's death is this solve's doing


class Dispatch:
    """The solves of a study that are still to come back. `key` is the one from `worker.resident`."""

    def __init__(self, study: Study, key: str, workers: Workers, indices: Iterable[int]) -> None:
        self.fatal: list[int] = []  # the solves that kill their worker
        self._study, self._key, self._workers = study, key, workers
        self._waiting, self._suspects = deque(indices), deque[int]()
        self._running: dict[Future[Any], _Task] = {}
        self._seconds, self._solved, self._deaths = 0.0, 0, 0

    def parts(self) -> Generator[worker.Part, None, None]:
        try:
            while self._waiting or self._suspects or self._running:
                self._hand_out()
                yield from self._collect()
        finally:
            for future in self._running:
                future.cancel()

    @cached_property
    def _parcel(self) -> bytes:
        return pickle.dumps(self._study, protocol=5)

    def _hand_out(self) -> None:
        if self._suspects:
            if not self._running:
                self._submit(_Task([self._suspects.popleft()], alone=True))
            return
        while self._waiting and not self._suspects and len(self._running) < max(1, 2 * self._workers.size):
            self._submit(_Task([self._waiting.popleft() for _ in range(self._part_size())]))

    def _part_size(self) -> int:
        """How many solves to send at once. Parts shrink towards the end, so that the workers finish together."""
        _, series, periods = self._study.shape
        timely = _PART_SECONDS * self._solved / self._seconds if self._seconds else 1
        fair = len(self._waiting) / max(1, 3 * self._workers.size)
        return max(1, int(min(timely, fair, _PART_VALUES / (series * periods))))

    def _submit(self, task: _Task, *, with_study: bool = False) -> None:
        """Send a task. The study goes only to a worker that has asked for it."""
        parcel = self._parcel if with_study else None
        try:
            future = self._workers.submit(worker.solve_part, self._key, parcel, task.indices)
        except ModlangError:
            raise
        except Exception as error:
            raise _stopped(error) from error
        self._running[future] = task

    def _collect(self) -> Iterator[worker.Part]:
        try:
            done = self._workers.wait(self._running)
        except OSError as error:  # a dead worker could not be replaced
            raise _stopped(error) from error
        for future in done:
            task = self._running.pop(future)
            try:
                part = future.result()
            except Exception as error:
                self._after_error(task, error)
                continue
            if part is None:
                self._submit(task, with_study=True)
                continue
            self._seconds, self._solved = self._seconds + part.seconds, self._solved + len(part.records)
            self._deaths = 0
            yield part

    def _after_error(self, task: _Task, error: Exception) -> None:
        if isinstance(error, ModlangError):
            raise error
        if type(error).__name__ != "KilledWorker":  # the local pool's, or Dask's after it has tried several workers
            raise _stopped(error) from error
        if not task.alone:
            self._suspects.extend(task.indices)
            return
        self.fatal += task.indices
        self._deaths += 1
        if self._deaths == _MOST_DEATHS_IN_A_ROW:
            raise SolveError("The batch stopped because its workers keep dying. They may be short of memory.")


def _stopped(error: Exception) -> SolveError:
    reason = f"{type(error).__name__}: {error}".rstrip(": ")
    return SolveError(f"The batch stopped because its executor failed ({reason}).\nA batch with a store can resume.")
