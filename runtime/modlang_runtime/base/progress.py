"""Progress of long work. Nothing is shown unless an interface listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int | None, int | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(text: str, done: int | None = None, total: int | None = None) -> None:
    """Say what is being done now, and how much of it is finished if that is known."""
    if listener := _listener.get():
        listener(text, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
