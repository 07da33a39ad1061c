"""Which equations of a singular system say too much, and which series they leave undetermined."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats, Indices
from modlang_runtime.base.errors import some_of
from modlang_runtime.data.wording import MOST_LISTED, Finding, listed
from modlang_runtime.numerics.algebra.decomposition import pair_up
from modlang_runtime.numerics.algebra.matrices import (
    damped_inverse,
    irregular,
    norms,
    regular_inverse,
    rescaled,
    row_weights,
)
from modlang_runtime.solvers.diagnosis.scene import Scene

# Larger systems are examined over fewer periods, so that a report takes seconds at most.
_MOST_MATCHED = 30_000
_MOST_FACTORISED = 4000
_MOST_SERIES = 20_000
_FEWEST_PERIODS = 3
_REDUNDANCY = (
    "Look for an equation that repeats or contradicts others (a budget constraint implied by the rest, say), "
    "a series that has no equation, or a coefficient that is 0."
)
_BRANCHING = {"max", "min", "where", "lt", "le", "gt", "ge"}


class _Defect(NamedTuple):
    """Weights per equation or series, and period: 0 for those that play no part."""

    redundant: Floats
    undetermined: Floats
    first: int = 0  # the period of the first column


def singularity(scene: Scene, among: Flags, *, lasting_only: bool = False) -> Finding | None:
    """A report if the Jacobian is singular in a way that involves an equation that is flagged.

    A singularity lasts if it is there at a point nearby too: it is then the model's, and not the iterate's.
    """
    defect = _find(scene, among)
    if defect is None:
        return None
    beside = scene.moved(scene.x + 0.01 * irregular(scene.x.size).reshape(scene.x.shape) * (scene.x + (scene.x == 0)))
    lasting = _find(beside, among) if np.isfinite(beside.residuals[among]).all() else None
    if lasting:
        defect = lasting._replace(redundant=lasting.redundant * among[:, None])
        heading = "The system is singular: it has no solution, or many."
        steps = [_REDUNDANCY]
    elif lasting_only:
        return None
    else:
        # An equation that follows from others often does so only where they hold.
        heading = "The Jacobian is singular at the point where the solver stopped."
        steps = [_REDUNDANCY] if defect.redundant.any(axis=1).sum() > 1 else []
        steps.append("Give the undetermined series another first guess, above all where it is 0.")
    equations = [
        f"{scene.pattern.equations[index]}{_when(scene, defect, periods)}"
        + (scene.operands(index, defect.first + int(periods[0])) if _when(scene, defect, periods) else "")
        for index, periods in _members(defect.redundant)[:MOST_LISTED]
    ]
    series = some_of(scene.name(row) + _when(scene, defect, periods) for row, periods in _members(defect.undetermined))
    lines = [heading, "Redundant or conflicting:", *listed(equations, int(defect.redundant.any(axis=1).sum()))]
    certain = bool(lasting) and not _have_branches(scene, defect.redundant.max(axis=1) > 0)
    return Finding([*lines, f"Not determined: {series}"], steps, certain)


def _have_branches(scene: Scene, equations: Flags) -> bool:
    """On the other side of a bound or a condition, the equations may be regular."""
    shapes = {shape.key: shape for shape in compress(scene.pattern.shapes, equations)}.values()
    return any(node[0] in _BRANCHING for shape in shapes for node in shape.tape)


def _find(scene: Scene, among: Flags) -> _Defect | None:
    """The structure may blame half the model, of which null vectors then single out the culprits."""
    found = (search(scene) for search in (_from_names, _from_cells))
    structural = next((defect for defect in found if defect and defect.redundant[among].any()), None)
    if structural and max(part.any(axis=1).sum() for part in structural[:2]) <= MOST_LISTED:
        return structural
    numerical = _from_null_vectors(scene)
    return numerical if numerical and numerical.redundant[among].any() else structural


def _from_names(scene: Scene) -> _Defect | None:
    """A mismatch between equations and series that holds at every date."""
    live = scene.slopes.any(axis=1)
    weights = _mismatch(scene.entries[0][live], scene.entries[1][live], len(scene.x))
    if weights is None:
        return None
    redundant, undetermined = (np.broadcast_to(part[:, None], scene.x.shape) for part in weights)
    return _Defect(redundant, undetermined)


def _from_cells(scene: Scene) -> _Defect | None:
    first, count = _window(scene, _MOST_MATCHED)
    rows, columns = scene.jacobian(first, count).nonzero()
    weights = _mismatch(rows, columns, len(scene.x) * count)
    return weights and _Defect(weights[0].reshape(-1, count), weights[1].reshape(-1, count), first)


def _mismatch(rows: Any, columns: Any, size: int) -> tuple[Floats, Floats] | None:
    """The Dulmage-Mendelsohn parts. Their members with the fewest links are the likeliest cause, and weigh most."""
    _, crowded, loose = pair_up(rows, columns, size)
    if not len(crowded.equations):
        return None
    redundant, undetermined = np.zeros((2, size))
    redundant[crowded.equations] = 1 / (1 + np.bincount(rows, minlength=size)[crowded.equations])
    undetermined[loose.unknowns] = 1 / (1 + np.bincount(columns, minlength=size)[loose.unknowns])
    return redundant, undetermined


def _from_null_vectors(scene: Scene) -> _Defect | None:
    if len(scene.x) > _MOST_SERIES:
        return None
    first, count = _window(scene, _MOST_FACTORISED)
    jacobian, sizes = scene.jacobian(first, count), np.maximum(np.abs(scene.x[:, first : first + count]), 1).ravel()
    scaled = rescaled(jacobian, row_weights(jacobian, sizes), sizes)
    if regular_inverse(scaled):
        return None
    scaled = rescaled(scaled, columns=1 / norms(scaled, axis=0))
    left, right = (_null_vector(matrix).reshape(-1, count) for matrix in (scaled.T.tocsr(), scaled))
    # An explosive root, compounded over the horizon, looks singular too, but its vectors lie at opposite ends.
    return _Defect(left, right, first) if (left.any(axis=0) & right.any(axis=0)).any() else None


def _null_vector(matrix: Any) -> Floats:
    """The sizes of the parts of a vector that the matrix sends to zero; all zero if there is none."""
    solve, vector = damped_inverse(matrix, 0.0), irregular(matrix.shape[1]) - 1.01
    for _ in range(2):
        vector = vector - solve(matrix @ vector)
    sizes = np.abs(vector)
    return np.where(sizes > max(1e-4 * sizes.max(), 1e-7), sizes, 0.0)


def _window(scene: Scene, most_cells: int) -> tuple[int, int]:
    """The first period and the length of a stretch around the worst error."""
    count = min(scene.periods, max(_FEWEST_PERIODS, most_cells // len(scene.x)))
    worst = int(scene.errors.max(axis=0).argmax())
    return min(max(0, worst - count // 2), scene.periods - count), count


def _members(weights: Floats) -> list[tuple[int, Indices]]:
    """The rows that play a part, the weightiest first, each with the columns in which it does."""
    largest = weights.max(axis=1)
    order = np.argsort(-largest.round(6), kind="stable")[: np.count_nonzero(largest)]
    return [(index, np.flatnonzero(weights[index])) for index in order.tolist()]


def _when(scene: Scene, defect: _Defect, columns: Indices) -> str:
    """A fault that is there in most of the periods examined needs no date."""
    examined = defect.redundant.shape[1]
    return "" if examined > 1 and 2 * len(columns) > examined else scene.when(defect.first + columns)
