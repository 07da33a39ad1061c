"""Filtering the warnings of a library call without touching those of other threads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal


class _OfOneThread(type):
    """A category that takes in every warning of one thread, and none of any other."""

    thread: int | None

    def __subclasscheck__(cls, subclass: type) -> bool:
        return cls.thread == threading.get_ident()


@contextmanager
def filtering_warnings(action: Literal["ignore", "error"], message: str = "") -> Iterator[None]:
    """Apply `action` to this thread's warnings that match `message`.

    `warnings.catch_warnings` swaps the filters of the whole process, and two threads can leave them swapped for good.
    """

    class Category(Warning, metaclass=_OfOneThread):
        thread: int | None = threading.get_ident()

    warnings.filterwarnings(action, message, Category)
    try:
        yield
    finally:
        Category.thread = None  # someone else's catch_warnings may have kept a copy of the filter
        for entry in [entry for entry in list(warnings.filters) if entry[2] is Category]:
            with suppress(ValueError):
                warnings.filters.remove(entry)  # type: ignore[attr-defined]
