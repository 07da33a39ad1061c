"""Random shocks: normal ones, and resampled residuals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.errors import InputError, Position, some_of
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.batch.options import Sampling
from modlang_runtime.data import read_table
from modlang_runtime.equations.engine import Engine
from modlang_runtime.equations.problem import Problem
from modlang_runtime.inputs.program import file_covariance
from modlang_runtime.inputs.scenario import Scenario, assemble, parameter_overrides
from modlang_runtime.inputs.scenario.add_factors import Rows
from modlang_runtime.inputs.scenario.options import several


@dataclass(frozen=True)
class Shocks:
    """Increments to exogenous series and implicit add-factors, independent from one period to the next."""

    rows: Indices  # as `Rows` numbers them
    sample: Floats | None = None  # per period of history and row: residuals, of which whole periods are drawn
    root: Floats | None = None  # or a square root of the covariance matrix; a vector if that is diagonal

    def draw(self, seed: int, number: int, periods: int) -> Floats:
        """Per row and period. Each draw has its own stream, in which earlier periods come first."""
        generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number,))))
        if self.sample is not None:
            return self.sample[generator.integers(len(self.sample), size=periods)].T
        assert self.root is not None
        normal = generator.standard_normal((periods, len(self.rows)))
        return (normal * self.root).T if self.root.ndim == 1 else np.einsum("ij,tj->it", self.root, normal)

    def added(self, engine: Engine, problem: Problem, values: Floats) -> Problem:
        """The problem with `values` added from its first period on, and as it was for its baseline."""
        count, periods = len(problem.paths), values.shape[1]
        named, paths, before = self.rows < count, problem.paths.copy(), problem.add_factors
        paths[self.rows[named], problem.lags : problem.lags + periods] += values[named]
        add_factors = before
        if not named.all():
            before = np.zeros((engine.pattern("dynamic").size, problem.periods)) if before is None else before
            add_factors = before.copy()
            add_factors[self.rows[~named] - count, :periods] += values[~named]
        return replace(
            problem, paths=paths, add_factors=add_factors, baseline=problem.paths, baseline_add_factors=before
        )


def shocks_of(engine: Engine, scenario: Scenario, sampling: Sampling, statistics: Statistics) -> Shocks:
    rows = Rows(engine.description)
    chosen = rows.add_factors(several(sampling.shocks)) if sampling.shocks else None
    if sampling.bootstrap is not None:
        return _from_history(engine, scenario, _span(sampling.bootstrap), chosen, statistics)
    if sampling.residuals is not None:
        return _from_table(rows, sampling.residuals, chosen, statistics)
    return normal_shocks(engine, file_covariance(engine, parameter_overrides(engine, scenario.parameters)), chosen)


def normal_shocks(engine: Engine, covariance: Floats, chosen: Indices | None = None) -> Shocks:
    symbols = engine.description.symbols
    kept = np.flatnonzero(covariance.any(axis=1))
    if chosen is not None:
        kept = np.intersect1d(kept, chosen - len(symbols.endogenous))
    if not len(kept):
        hint = "Write `shocks; var e; stderr 0.01; end;`, or resample residuals with --bootstrap or --residuals."
        raise InputError(f"no {'' if chosen is None else 'chosen '}shock has a variance in the model file", hint=hint)
    matrix = covariance[np.ix_(kept, kept)]
    root = _square_root(matrix) if np.isfinite(matrix).all() and (matrix.diagonal() > 0).all() else None
    if root is None:
        names = some_of(symbols.exogenous[index] for index in kept)
        raise InputError(f"the variances and correlations of {names} do not form a covariance matrix")
    return Shocks(kept + len(symbols.endogenous), root=root)


def _square_root(covariance: Floats) -> Floats | None:
    """Unlike Cholesky's factor, the symmetric root exists for perfectly correlated shocks too."""
    deviations = np.sqrt(covariance.diagonal())
    if np.count_nonzero(covariance) == len(covariance):
        return deviations
    values, vectors = np.linalg.eigh(covariance / deviations / deviations[:, None])
    if values.min() < -1e-10:
        return None
    return deviations[:, None] * ((vectors * np.sqrt(np.where(values > 1e-14, values, 0))) @ vectors.T)


def _span(bootstrap: Any) -> tuple[Any, Any]:
    ends = bootstrap.split(":") if isinstance(bootstrap, str) else several(bootstrap)
    if len(ends) != 2 or any(end is None or end == "" for end in ends):
        raise InputError(f"bootstrap takes a first and a last period, as in 1990Q1:2019Q4, not {bootstrap!r}")
    return ends[0], ends[1]


def _from_history(
    engine: Engine, scenario: Scenario, span: tuple[Any, Any], chosen: Indices | None, statistics: Statistics
) -> Shocks:
    """The residuals are the add-factors under which the data solve the model."""
    if not scenario.data:
        raise InputError("there are no data to bootstrap residuals from", hint="Give --data, or --residuals.")
    rows, (start, end) = Rows(engine.description), span
    tracked = rows.add_factors(several(scenario.add_factors))
    if chosen is None:
        chosen = tracked if len(tracked) else rows.count + np.arange(rows.endogenous)
    kept = {name: getattr(scenario, name) for name in ("data", "add_factors", "parameters")}
    try:
        history = assemble(engine, Scenario(start=start, end=end, track=True, **kept), own := Statistics())
    except InputError as error:
        raise InputError(f"in the history to bootstrap: {error.message}", error.position, error.hint) from None
    for note in own.notes:
        if note not in statistics.notes:
            statistics.note(f"in the history to bootstrap: {note}")
    implicit = np.zeros((rows.endogenous, history.periods)) if history.add_factors is None else history.add_factors
    return _resampled(chosen, np.concatenate([history.paths[:, history.window], implicit])[chosen], None, statistics)


def _from_table(rows: Rows, source: Any, chosen: Indices | None, statistics: Statistics) -> Shocks:
    table = read_table(source)
    found, position = rows.find(table.names, table.source, strict=True), Position(table.source)
    kept = np.arange(len(found)) if chosen is None else np.flatnonzero(np.isin(found, chosen))
    if endogenous := [rows.name(row) for row in found[kept] if row < rows.endogenous]:
        hint = f"The residual of its equation is called add.{endogenous[0]}."
        raise InputError(f"'{endogenous[0]}' is endogenous, so it cannot be shocked", position, hint)
    return _resampled(found[kept], table.values[kept], position, statistics)


def _resampled(rows: Indices, values: Floats, position: Position | None, statistics: Statistics) -> Shocks:
    """Each series loses its mean, so that the draws centre on the scenario."""
    complete = np.isfinite(values).all(axis=0)
    if complete.sum() < 2:
        raise InputError("a bootstrap needs at least two periods in which every residual has a value", position)
    if not complete.all():
        statistics.note(f"the bootstrap leaves out {(~complete).sum()} periods in which some residual has no value")
    values = values[:, complete]
    moving = np.ptp(values, axis=1) > 0
    if not moving.any():
        raise InputError("none of the residuals to bootstrap varies over time", position)
    return Shocks(rows[moving], sample=(values - values.mean(axis=1, keepdims=True))[moving].T.copy())
