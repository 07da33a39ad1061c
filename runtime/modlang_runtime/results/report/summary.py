"""A result in a few lines, for a terminal or a notebook."""

from __future__ import annotations

from collections.abc import Sequence

from modlang_runtime.base.sheets import Sheet, as_text, counted, printable
from modlang_runtime.results.report.selection import chosen
from modlang_runtime.results.solved import Solved
from modlang_runtime.solvers.settings import FIXED_POINT_METHODS

MOST_ROWS = 20
MEASURES = {"levels": "Levels", "difference": "Differences from the baseline", "percent": "Percent from the baseline"}


def headline(solved: Solved) -> str:
    description, problem, statistics = solved.compiled.description, solved.problem, solved.statistics
    size = f"{counted(len(description.symbols.declared), 'equation')} over {counted(problem.periods, 'period')}"
    window = f"{problem.start} to {problem.start + (problem.periods - 1)}"
    outcome = "solved" if solved.statistics.converged else "NO SOLUTION, only the last iterate, for"
    work = [
        f"method {statistics.method}",
        f"residual {statistics.residual:.0e}",
        f"{statistics.seconds['solve']:.2g} s",
    ]
    if statistics.newton_iterations:
        unit = "iteration" if statistics.method in FIXED_POINT_METHODS else "Newton step"
        work.insert(1, counted(statistics.newton_iterations, unit))
    return f"{printable(description.name)}: {outcome} {size}, {window} ({', '.join(work)})"


def glance(solved: Solved, series: Sequence[str] | None = None, show: str = "levels") -> Sheet:
    """Some series at a few dates: the last of history, the first two, a widening sample, and the last."""
    problem, table = solved.problem, solved.table(show)
    sample = range(-1, problem.periods) if problem.periods <= 5 else (-1, 0, 1, 4, 19, problem.periods - 1)
    offsets = sorted({t for t in sample if -problem.lags <= t < problem.periods})
    columns = [problem.lags + offset for offset in offsets]
    row = {name: index for index, name in enumerate(table.names)}
    names = chosen(solved, series)
    rows = [[name, *table.values[row[name], columns].tolist()] for name in names]
    title = f"{MEASURES[show]}, {len(names):,} of {len(table.names):,} series"
    return Sheet(title, ["", *(str(problem.start + offset) for offset in offsets)], rows)


def summary(solved: Solved, series: Sequence[str] | None = None, show: str = "levels") -> str:
    extras = [as_text(sheet, MOST_ROWS) for sheet in solved.sheets]
    return "\n\n".join([headline(solved), as_text(glance(solved, series, show)), *extras])
