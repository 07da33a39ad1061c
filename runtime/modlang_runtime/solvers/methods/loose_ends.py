"""Solves a system whose equations leave a few values open, where that cannot touch the rest of the path."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats
from modlang_runtime.base.errors import some_of
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.data.wording import dates
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra.matrices import Matrix, damped_inverse, irregular, rescaled
from modlang_runtime.numerics.newton.iteration import Failure, Iteration
from modlang_runtime.numerics.newton.loop import Newton
from modlang_runtime.numerics.newton.system import Point


def solve_with_loose_ends(system: StackedSystem, tolerance: float, statistics: Statistics) -> Floats | None:
    """Newton's method with the shortest steps. None unless it converges and every open value is harmless.

    Harmless ones lie in the last periods, where given terminal values can cut off a condition, or are read by no
    equation. Any other singularity is a fault of the model.
    """

    def shortest_step(iteration: Iteration, _: float) -> Floats:
        rows, columns = system.scaling(iteration.point)
        solve = damped_inverse(_scaled(system, iteration.point), 0.0)
        return columns.ravel() * solve(-rows.ravel() * iteration.point.residual)

    newton = Newton(shortest_step, tolerance=tolerance, most_iterations=20, patience=3)
    try:
        point = newton.solve(system, system.guess(), statistics).point
    except Failure:
        return None
    matrix = _scaled(system, point)
    loose = _open_values(matrix).reshape(-1, system.periods)
    read = (abs(matrix).sum(axis=0) > 0).reshape(loose.shape)
    last = max(1, system.periods - max(1, system.pattern.leads))
    if (loose & read)[:, :last].any() or loose.all(axis=1).any():
        return None
    if loose.any():
        note_open_values(system, loose, statistics)
    return point.x


def note_open_values(system: StackedSystem, loose: Flags, statistics: Statistics) -> None:
    """`loose` has a row per endogenous series and a column per period."""
    names, start = system.engine.description.symbols.series, system.problem.start
    cells = (f"{names[row]} in {dates(start, np.flatnonzero(loose[row]))}" for row in np.flatnonzero(loose.any(axis=1)))
    statistics.note(
        f"The equations do not determine {some_of(cells)}. The values given are one choice, near the first guess."
    )


def _scaled(system: StackedSystem, point: Point) -> Matrix:
    rows, columns = system.scaling(point)
    return rescaled(system.jacobian(point).to_sparse(), rows.ravel(), columns.ravel())


def _open_values(matrix: Matrix) -> Flags:
    """The unknowns that can move, in some combination, without changing any residual."""
    solve, vector = damped_inverse(matrix, 0.0), irregular(matrix.shape[1])
    for _ in range(3):
        vector = vector - solve(matrix @ vector)
    return np.abs(vector) > 1e-7
