"""The Blanchard-Kahn conditions: whether one stable path, and only one, leads to a steady state."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.blas import one_blas_thread
from modlang_runtime.base.sheets import counted
from modlang_runtime.base.threads import interruptibly
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.pattern import Pattern
from modlang_runtime.equations.systems.evaluation import INFINITE_SLOPE, Evaluation, evaluate, slope_storage
from modlang_runtime.numerics.algebra._balance import Balance
from modlang_runtime.numerics.algebra.matrices import norms

# The work is dense, and grows with the cube of both counts.
MOST_STATES = 1500
MOST_SERIES = 4000
_NEGLIGIBLE = 1e-10
_SLACK, _SHIFT = 100, -0.6180339887
_SINGULAR = "The linearised model is singular: its equations do not determine every series."


@dataclass(frozen=True)
class Stability:
    """The Blanchard-Kahn verdict. `satisfied` is None when there is none, and `verdict` then says why."""

    satisfied: bool | None
    verdict: str
    eigenvalues: NDArray[np.complex128] = field(default_factory=lambda: np.zeros(0, complex))  # by rising modulus
    excess: int = 0  # of unstable eigenvalues over forward-looking variables

    def __str__(self) -> str:
        rows = [f"{abs(value):12.4g} {value.real:12.4g} {value.imag + 0.0:12.4g}" for value in self.eigenvalues]
        header = [f"{'modulus':>12} {'real':>12} {'imaginary':>12}"] if rows else []
        return "\n".join([*header, *rows, self.verdict])


@one_blas_thread()
def blanchard_kahn(
    compiled: CompiledModel, values: Floats, parameters: Floats, *, most_states: int = MOST_STATES, screen: bool = False
) -> Stability:
    """The eigenvalues of the model linearised at `values`, which has an entry per series, and the verdict.

    To `screen` is to pass a model that has the right number of stable roots, without scipy or the rank condition.
    """
    size = len(compiled.description.symbols.endogenous)
    pattern = compiled.pattern("dynamic")
    lags, leads = np.zeros((2, size), dtype=np.intp)
    np.maximum.at(lags, pattern.variable, -pattern.shift)
    np.maximum.at(leads, pattern.variable, pattern.shift)
    states = int(lags.sum() + leads.sum())
    if states > most_states or size > MOST_SERIES:
        return Stability(
            None,
            f"The Blanchard-Kahn conditions were not checked: the model has {size:,} series with {states:,} leads and "
            f"lags, and the limits are {MOST_SERIES:,} and {most_states:,}.",
        )
    found = at_rest(compiled, values, parameters)
    assert found.slopes is not None
    undefined = (np.abs(found.slopes[:, 0]) == INFINITE_SLOPE) | ~np.isfinite(found.residual[pattern.equation, 0])
    if undefined.any():
        equation = pattern.equations[pattern.equation[undefined.argmax()]]
        return Stability(
            None, f"The Blanchard-Kahn conditions were not checked: {equation} has no derivative at the steady state."
        )
    slopes = found.slopes[:, 0] * _sizes(pattern, np.abs(found.slopes[:, 0]), np.abs(values[:size]))[pattern.variable]
    pencil = _pencil(pattern.equation, pattern.variable, pattern.shift, slopes, lags, leads)
    if pencil and screen and _stable_count(*pencil) == lags.sum():
        return Stability(True, "As many eigenvalues are stable as there are predetermined variables.")
    return _judge(*pencil, int(lags.sum())) if pencil else Stability(False, _SINGULAR)


def _sizes(pattern: Pattern, slopes: Floats, levels: Floats) -> Floats:
    """The ordinary sizes, each made so small that it outweighs no equation's own series."""
    ordinary = np.maximum(levels, 1)
    balanced = Balance(pattern.starts, pattern.variable, slopes).lowered(ordinary, np.ones(len(levels), bool))
    return np.minimum(ordinary, _SLACK * balanced)


def _stable_count(now: Floats, later: Floats) -> int:
    """By the ordinary eigenvalues 1 / (root - shift), for a shift that is unlikely to be a root."""
    try:
        inverted = np.linalg.eigvals(np.linalg.solve(now - _SHIFT * later, later))
    except np.linalg.LinAlgError:
        return -1
    return int(np.count_nonzero(np.abs(1 + _SHIFT * inverted) < (1 + 1e-6) * np.abs(inverted)))


def at_rest(
    compiled: CompiledModel,
    values: Floats,
    parameters: Floats,
    equation_set: str = "dynamic",
    *,
    every_slot: bool = False,
) -> Evaluation:
    """The dynamic equations on constant paths, with the slopes of the unknowns or of `every_slot` of the pattern."""
    pattern = compiled.pattern(equation_set)
    read = np.concatenate([values, values[list(compiled.description.symbols.steady_reads)]])
    paths = np.repeat(read[:, None], sum(pattern.reach) + 1, axis=1)
    constants = compiled.constants.values(parameters)[pattern.constant_nodes]
    # With their shifts, leads and lags would fall outside the one period, where infinite slopes are dropped.
    entries = pattern.entries(pattern.slot_rows >= 0) if every_slot else pattern.unknowns
    entries = entries._replace(shift=np.zeros_like(entries.shift))
    into = Evaluation.empty(pattern, 1, slope_storage(entries, 1))
    return evaluate(pattern, paths, pattern.reach[0], constants, into, entries=entries)


def _pencil(
    equation: Indices, variable: Indices, shift: Indices, slopes: Floats, lags: Indices, leads: Indices
) -> tuple[Floats, Floats] | None:
    """`now` and `later` in `now z(t) = later z(t+1)`. z holds each series at shifts -lags .. leads - 1, lags first."""
    size, reach = len(lags), lags + leads
    owner = np.repeat(np.arange(size), reach)
    zero_shift = np.cumsum(reach) - leads
    state_shift = np.arange(len(owner)) - zero_shift[owner]
    largest = np.full(size, np.finfo(float).tiny)
    np.maximum.at(largest, equation, np.abs(slopes))
    slopes = slopes / largest[equation]

    static, both = np.zeros((size, np.count_nonzero(reach == 0))), np.zeros((size, 2 * len(owner)))
    timeless = reach[variable] == 0
    np.add.at(static, (equation[timeless], (np.cumsum(reach == 0) - 1)[variable[timeless]]), slopes[timeless])
    column = zero_shift[variable] + shift + np.where(shift == leads[variable], len(owner) - 1, 0)
    np.add.at(both, (equation[~timeless], column[~timeless]), slopes[~timeless])
    if static.size:
        basis, triangle = np.linalg.qr(static / norms(static, axis=0), mode="complete")
        if np.abs(triangle.diagonal()).min() < _NEGLIGIBLE**1.3:
            return None
        both = basis[:, static.shape[1] :].T @ both

    linked = np.flatnonzero(owner[1:] == owner[:-1])
    links = np.zeros((len(linked), both.shape[1]))
    links[np.arange(len(linked)), linked + 1] = -1.0
    links[np.arange(len(linked)), len(owner) + linked] = 1.0
    now, later = np.hsplit(np.vstack([both, links]), 2)
    order = np.argsort(state_shift >= 0, kind="stable")
    return -now[:, order], later[:, order]


def _judge(now: Floats, later: Floats, predetermined: int) -> Stability:
    if not now.size:
        return Stability(True, "The model has no leads or lags, so the Blanchard-Kahn conditions hold.")
    from modlang_runtime.equations._schur import stable_first

    try:
        with one_blas_thread():  # again, since scipy may only now have been loaded
            top, bottom, vectors, stable = interruptibly(lambda: stable_first(now, later))
    except np.linalg.LinAlgError:
        return Stability(None, "The eigenvalues could not be computed: the linearised model is singular or nearly so.")
    if (np.maximum(np.abs(top), np.abs(bottom)) < _NEGLIGIBLE).any():
        return Stability(False, _SINGULAR)
    finite = np.abs(bottom) > _NEGLIGIBLE * np.abs(top)
    eigenvalues = np.where(finite, top / np.where(finite, bottom, 1.0), np.inf)
    eigenvalues = eigenvalues[np.argsort(np.abs(eigenvalues), kind="stable")]
    unstable, forward = len(now) - stable, len(now) - predetermined
    counts = (
        f"{counted(unstable, 'eigenvalue')} outside the unit circle for {counted(forward, 'forward-looking variable')}"
    )
    if unstable != forward:
        outcome = "no stable path exists" if unstable > forward else "many stable paths exist (indeterminacy)"
        return Stability(
            False, f"The Blanchard-Kahn conditions fail: {counts}, so {outcome}.", eigenvalues, unstable - forward
        )
    if predetermined and np.linalg.svd(vectors[:predetermined, :predetermined], compute_uv=False)[-1] < _NEGLIGIBLE:
        reason = "the forward-looking variables cannot offset the unstable roots (the rank condition)"
        return Stability(False, f"The Blanchard-Kahn conditions fail: {counts}, but {reason}.", eigenvalues)
    return Stability(True, f"The Blanchard-Kahn conditions hold: {counts}, and the rank condition is met.", eigenvalues)
