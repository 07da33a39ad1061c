"""Where a batch runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from modlang_runtime.base.errors import InputError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.base.threads import core_count
from modlang_runtime.batch.options import Running

_PATIENCE = 20  # seconds, for a scheduler's answer


@dataclass(frozen=True)
class Crew:
    submit: Callable[..., Future[Any]]
    size: int  # how many tasks can run at once
    fetch: Callable[[Future[Any]], Any] = Future.result
    restart: Callable[[], None] | None = None  # mends a broken executor


@contextmanager
def crew_for(running: Running, tasks: int, statistics: Statistics) -> Iterator[Crew]:
    executor, workers = running.executor, running.workers
    if running.scheduler is not None:
        with _connected(running.scheduler) as client:
            yield _on_dask(client, workers, statistics)
    elif hasattr(executor, "get_executor"):
        yield _on_dask(executor, workers, statistics)
    elif executor is not None:
        yield Crew(executor.submit, int(workers or getattr(executor, "_max_workers", core_count())))
    elif (count := min(int(workers or core_count()), tasks)) <= 1:
        yield Crew(_at_once, 0)
    else:
        from modlang_runtime.batch.processes import LocalProcesses

        with closing(LocalProcesses(count)) as local:
            yield Crew(local.submit, count, local.fetch, local.restart)


def _at_once(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


def _on_dask(client: Any, workers: int | None, statistics: Statistics) -> Crew:
    threads = sum(client.nthreads().values())
    if not threads:
        statistics.note("the Dask cluster had no workers at the start, so the batch waited for some")
    return Crew(client.get_executor(pure=False).submit, int(workers or threads or core_count()))


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask", hint="Install it with: pip install 'modlang[parallel]'") from None
    if not isinstance(address, str) or not address.rpartition(":")[2].isdecimal():
        raise InputError(f"a scheduler's address has a host and a port, as in tcp://127.0.0.1:8786, not {address!r}")
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
