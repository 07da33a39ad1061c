"""Which series to show."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, did_you_mean
from modlang_runtime.results.solved import Solved

DEFAULT_COUNT = 12
MOST_PANELS = 60


def matching(wanted: str | Sequence[str], names: Sequence[str]) -> list[str]:
    """The names that a list of names and patterns picks, in its order. Case counts only where it tells names apart."""
    items = [wanted] if isinstance(wanted, str) else wanted
    found: list[str] = []
    for pattern in (word for item in items for word in str(item).replace(",", " ").split()):
        matches = [name for name in names if fnmatchcase(name, pattern)]
        matches = matches or [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]
        if not matches:
            raise InputError(f"there is no series '{pattern}' to show", hint=did_you_mean(pattern, names))
        found += matches
    return list(dict.fromkeys(found))


def chosen(solved: Solved, wanted: str | Sequence[str] | None) -> list[str]:
    """The series asked for; else those of `rplot`; else a fit's targets; else those that the shock moves most."""
    names, problem = solved.table().names, solved.problem
    plotted = [name for step in solved.compiled.description.program if step["do"] == "plot" for name in step["names"]]
    if picked := matching(wanted or (), names) or [name for name in dict.fromkeys(plotted) if name in names]:
        return picked if wanted else picked[:MOST_PANELS]
    symbols = solved.symbols
    count = len(symbols.declared)
    before = problem.paths if problem.baseline is None else problem.baseline
    if targets := solved.targets:
        moved = relative_moves(solved.paths, before) > 0
        return [*targets, *(name for name in symbols.exogenous if moved[symbols.row[name]])][:DEFAULT_COUNT]
    moves = relative_moves(solved.paths[:count], before[:count])
    return [names[row] for row in sorted(np.argsort(-moves, kind="stable")[:DEFAULT_COUNT])]


def relative_moves(after: Floats, before: Floats) -> Floats:
    """Each series' largest move. Levels below one count as one, or every series that starts at zero would lead."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(after - before) / np.fmax(np.abs(before), 1.0)).max(axis=1)
