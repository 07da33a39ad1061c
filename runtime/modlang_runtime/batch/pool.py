"""The default executor: a pool of worker processes on this machine, for the length of one batch."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import connection
from typing import Any

from modlang_runtime.batch.processes import WorkerProcess, can_fork

_spares: list[WorkerProcess] = []


class KilledWorker(Exception):
    """A worker died during this task. Dask's error for that has the same name."""


@contextmanager
def spare_processes(count: int) -> Iterator[None]:
    """Fork workers now, for a batch that will start only after other threads have. That spares it new Pythons."""
    try:
        with suppress(OSError):
            while len(_spares) < count and can_fork():
                _spares.append(WorkerProcess())
        yield
    finally:
        while _spares:
            _spares.pop().stop()


class LocalPool:
    """Worker processes, each with a pipe of its own, so that one's death harms no other.

    The pool has no thread, which would keep it from forking. Its tasks advance only during `submit` and `wait`.
    """

    def __init__(self, count: int) -> None:
        """An OSError if processes cannot be started here."""
        self._tasks: dict[WorkerProcess, Future[Any] | None] = {}  # None while a worker is idle
        self._queue: deque[tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]] = deque()
        try:
            self._start(count)
        except BaseException:
            self.close()
            raise

    def _start(self, count: int) -> None:
        started = []
        for _ in range(count):
            # A fork made now is better than a spare, since it shares the study's memory.
            started.append(_spares.pop() if _spares and not can_fork() else WorkerProcess())
            self._tasks[started[-1]] = None
        for process in started:
            try:
                process.connection.recv()
            except EOFError:
                raise OSError("a new worker ended at once") from None

    def close(self) -> None:
        while self._tasks:
            self._tasks.popitem()[0].stop()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.append((future, function, arguments))
        self._hand_out()
        return future

    def wait(self, futures: Iterable[Future[Any]]) -> set[Future[Any]]:
        """Those of the futures that are done, once some worker has answered or died."""
        ready = connection.wait([process.connection for process in self._tasks])
        for process in [process for process in self._tasks if process.connection in ready]:
            self._receive(process)
        self._hand_out()
        return {future for future in futures if future.done()}

    def _hand_out(self) -> None:
        for process, task in self._tasks.items():
            if task is None and self._queue:
                self._tasks[process], function, arguments = self._queue.popleft()
                with suppress(OSError):  # `wait` will find it dead
                    process.connection.send((function, arguments))

    def _receive(self, process: WorkerProcess) -> None:
        future, self._tasks[process] = self._tasks[process], None
        try:
            result, error = process.connection.recv()
        except (EOFError, OSError):
            result, error = None, KilledWorker()
            del self._tasks[process]
            process.stop()
            self._start(1)
        if future and error:
            future.set_exception(error)
        elif future:
            future.set_result(result)
