"""The note on a macro variable that is set and never read."""

from collections.abc import Iterable

from modlang_runtime.base.errors import did_you_mean


def unread_definition(name: str, others: Iterable[str]) -> str:
    hint = did_you_mean(name, others) or "A parameter is set with -p, or in Python with parameters=."
    return f"the macro variable '{name}' has no effect, since the file never reads it. {hint}"
