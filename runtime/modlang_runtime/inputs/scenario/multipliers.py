"""Values for a Ramsey planner's multipliers, which no databank holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats
from modlang_runtime.base.blas import one_blas_thread
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.description import Description
from modlang_runtime.equations.problem import Problem
from modlang_runtime.equations.systems.evaluation import slope_storage
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra.matrices import damped_inverse, norms, rescaled

_MOST_STEPS = 10  # the conditions are linear in the multipliers, but for their bounds
_DAMPING = 1e-8  # leaves as they are the multipliers that the baseline does not determine


def multiplier_rows(description: Description) -> list[int]:
    planners = (step["values"] for step in description.program if step["do"] == "planner")
    return [description.symbols.row[name] for planner in planners for name in planner["multipliers"]]


@np.errstate(all="ignore")
@one_blas_thread()
def with_implied_multipliers(compiled: CompiledModel, problem: Problem, free: Flags) -> Problem:
    """Fit the `free` cells to the first-order conditions along the baseline, those outside the window included.

    Add-factors could make up for any multipliers, but a nonlinear model's response to a shock depends on them.
    """
    from scipy.sparse import coo_array

    system, count = StackedSystem(compiled, problem), int(free.sum())
    pattern, periods = system.pattern, np.arange(problem.periods)
    entries = pattern.entries(np.isin(pattern.slot_rows, np.flatnonzero(free.any(axis=1))))
    unknown = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    columns = unknown[entries.variable[:, None], problem.lags + entries.shift[:, None] + periods]
    conditions, place = np.unique(entries.equation, return_inverse=True)
    rows, slopes = place[:, None] * len(periods) + periods, slope_storage(entries, len(periods))

    def gaps_at(values: Floats) -> Floats:
        system.working[: len(free)][free] = values
        x = system.working[: pattern.size, problem.window].flatten()
        return system.evaluation(x, slopes, entries).residual[conditions].ravel()

    values, read = problem.paths[free], columns >= 0
    gaps = gaps_at(values)
    for _ in range(_MOST_STEPS):
        if not 0 < (size := np.linalg.norm(gaps)) < np.inf:
            break
        matrix = coo_array((slopes[:, : len(periods)][read], (rows[read], columns[read])), (len(gaps), count)).tocsr()
        sizes = norms(matrix, axis=0)
        trial = values - damped_inverse(rescaled(matrix, columns=1 / sizes), _DAMPING)(gaps) / sizes
        gaps = gaps_at(trial)
        if not np.linalg.norm(gaps) < 0.999 * size:
            break
        values = trial
    paths = problem.paths.copy()
    paths[free] = values
    return replace(problem, paths=paths)
