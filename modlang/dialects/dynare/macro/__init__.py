"""Dynare's macro language: `@#` directives and `@{...}` substitutions."""

import os
from collections.abc import Container, Iterable, Mapping

from modlang.dialects.dynare.macro.unread import unread_definition
from modlang.syntax.source import Source, read_source

__all__ = ["expand"]


def expand(
    path: str | os.PathLike[str],
    defines: Mapping[str, str] | None = None,
    include_paths: Iterable[str | os.PathLike[str]] = (),
    truths: Container[str] = (),
) -> Source:
    """Read a file and run its macros. `defines` maps names to macro expressions, as `-D` gives them.

    A variable that is defined without a value is 1, or true if it is among the `truths`.
    """
    source = read_source(path)
    if "@#" not in source.text and "@{" not in source.text:
        source.messages += [unread_definition(name, ()) for name in defines or ()]
        return source

    from modlang.dialects.dynare.macro.expander import Expander

    return Expander(source, include_paths, truths).expand(defines or {})
