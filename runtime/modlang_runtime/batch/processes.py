"""The default executor: worker processes on this machine, which never outlive the batch."""

from __future__ import annotations

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any


class LocalProcesses:
    """Results travel through files: a pool would wait for ever on a worker that died halfway through a long message."""

    def __init__(self, count: int) -> None:
        self._count = count
        # A fork starts in milliseconds with the model loaded. Only on Linux do the system's libraries survive one.
        self._context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._spool = tempfile.TemporaryDirectory(prefix="modlang-", ignore_cleanup_errors=True)
        self._start()

    def _start(self) -> None:
        self._bell, self._rope = self._context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(self._count, self._context, _begin, (self._bell,))

    def _stop(self) -> None:
        self._rope.send_bytes(b"")
        self._pool.shutdown(cancel_futures=True)
        self._rope.close()
        self._bell.close()

    def restart(self) -> None:
        """One worker's death breaks the whole pool."""
        self._stop()
        self._start()

    def close(self) -> None:
        self._stop()
        self._spool.cleanup()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # The only other thread is the progress display's, and workers touch nothing of it.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return self._pool.submit(_spooled, self._spool.name, function, *arguments)

    @staticmethod
    def fetch(future: Future[Any]) -> Any:
        path = Path(future.result())
        try:
            with path.open("rb") as stream:
                return pickle.load(stream)
        finally:
            path.unlink()


def _spooled(folder: str, function: Callable[..., Any], *arguments: Any) -> str:
    result = function(*arguments)
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as stream:
        pickle.dump(result, stream, protocol=5)
    return stream.name


def _begin(bell: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent deals with it
    os.environ["MODLANG_THREADS"] = "1"
    gc.freeze()  # a collection would write to, and so copy, every page that the fork shares
    threading.Thread(target=_leave_with_parent, args=(bell,), daemon=True).start()


def _leave_with_parent(bell: Any) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([bell, parent.sentinel])
    os._exit(0)
