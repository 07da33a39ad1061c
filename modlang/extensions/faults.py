"""An exception in an extension's code, as an error that points at the extension's own line."""

import functools
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from modlang_runtime.base.errors import InputError, ModlangError, Position


@contextmanager
def reported(subject: str) -> Iterator[None]:
    try:
        yield
    except ModlangError:
        raise
    except Exception as error:
        raise InputError(f"{subject} failed: {type(error).__name__}: {error}", _place(error)) from error


def guarded(subject: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """For code that runs on a part of a model: the error gets that place later, and the extension's is its hint."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except ModlangError:
            raise
        except Exception as error:
            place = _place(error)
            hint = f"At {place}:\n{place.excerpt()}" if place else ""
            raise InputError(f"{subject}: {type(error).__name__}: {error}", hint=hint) from error

    return call


def _place(error: Exception) -> Position | None:
    if isinstance(error, SyntaxError) and error.filename:
        return Position(error.filename, error.lineno or 0, error.offset or 0, (error.text or "").rstrip())
    library = Path(sysconfig.get_path("stdlib"))
    ours = (Path(__file__).parent.parent, library / "importlib", library / "contextlib.py")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith("<") and not any(map(Path(frame.filename).is_relative_to, ours))
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return Position(own[-1].filename, own[-1].lineno or 0, 0, own[-1].line or "") if own else None
