"""Progress on a terminal. Short runs show none, and never import rich."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_DELAY = 0.6  # seconds of work before anything is shown
_REFRESH = 0.1


class ProgressDisplay:
    """A progress line. A thread of its own draws it, since compiled code may report nothing for a while."""

    def __init__(self) -> None:
        self._latest: tuple[str, int | None, int | None] = ("working", None, None)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def update(self, text: str, done: int | None, total: int | None) -> None:
        self._latest = (text, done, total)

    def stop(self) -> None:
        """Clear the display, for good."""
        self._stopped.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._stopped.wait(_DELAY):
            return
        with _new_bar() as bar:
            task = bar.add_task("", total=None)
            while not self._stopped.wait(_REFRESH):
                text, done, total = self._latest
                bar.tasks[0].total = total  # `update` cannot go back to an unknown total
                bar.tasks[0].finished_time = None
                bar.update(task, description=text, completed=done or 0, refresh=True)


def _new_bar() -> Progress:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
