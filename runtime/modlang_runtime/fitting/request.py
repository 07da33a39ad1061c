"""Reads targets and instruments, and refuses those that cannot be fitted whatever their values."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats, Indices
from modlang_runtime.base.errors import InputError, Position, some_of
from modlang_runtime.base.sheets import counted
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.data import read_named_values, read_table
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.problem import Problem
from modlang_runtime.fitting.cells import Cells, freed_flags, read_rows
from modlang_runtime.fitting.options import FitSettings
from modlang_runtime.fitting.wording import listed
from modlang_runtime.inputs.scenario.add_factors import Rows, among
from modlang_runtime.inputs.scenario.options import several
from modlang_runtime.inputs.scenario.window import span

MOST_DERIVATIVES = 50_000_000  # of targets with respect to instruments, which are held as a dense matrix
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-100, 1e100  # so that squares stay finite


class Request(NamedTuple):
    """A fit's targets and instruments. Arrays of two dimensions have a row per instrument and a column per period."""

    mode: str
    targets: Cells
    wanted: Floats  # per target
    instruments: Indices
    scales: Floats  # per instrument
    free: Flags  # whether the fit chooses the cell
    before: Floats  # the values before the fit
    origin: Floats  # the values from which the norm is measured


def read_request(compiled: CompiledModel, problem: Problem, options: FitSettings, statistics: Statistics) -> Request:
    rows = Rows(compiled.description)
    targets, wanted = _read_targets(options.targets, rows, problem, statistics)
    instruments, scales = _read_instruments(options.instruments, rows)
    refuse_bounded(compiled, problem, instruments)
    mode = _choose_mode(compiled, problem, instruments, options)
    free = ~freed_flags(problem, instruments)
    if mode == "period":
        free &= np.isin(np.arange(problem.periods), targets.periods)
    before = np.nan_to_num(read_rows(instruments, problem.paths[:, problem.window], problem.add_factors))
    baseline = _baseline(instruments, problem, before)
    origin = baseline if options.from_baseline else np.zeros_like(before)
    request = Request(mode, targets, wanted, instruments, scales, free, before, origin)
    _refuse_held(request, rows, problem)
    _refuse_too_many(request, rows, problem)
    if (changed := free & (before != baseline)).any():
        cells = listed(Cells.flagged(instruments, changed), rows, problem.start)
        statistics.note(f"The fit replaces the values that the scenario gives to these instruments: {cells}.", "fit")
    return request


def instrument_rows(names: Sequence[str], rows: Rows, source: str = "") -> Indices:
    found = rows.find(names, source, strict=True)
    if (found < rows.endogenous).any():
        message = f"'{rows.name(int(found.min()))}' is endogenous, so it cannot be an instrument"
        equation = rows.equation_of.get(int(found.min()))
        own = "" if equation is None else f", or the add-factor of its equation, {rows.implicit_names[equation]}"
        raise InputError(message, Position(source) if source else None, f"Use an exogenous series{own}.")
    return found


def refuse_bounded(compiled: CompiledModel, problem: Problem, instruments: Indices) -> None:
    """An implicit add-factor stands outside a complementarity condition, where it would move the bound too."""
    for row in instruments[instruments >= len(problem.paths)].tolist() if problem.constrained else ():
        equation = compiled.pattern("constrained").equations[row - len(problem.paths)]
        if equation.bounded >= 0:
            hint = "Write an exogenous residual into the equation, and use that."
            raise InputError(f"{equation} has a bound, so its implicit add-factor cannot be an instrument", hint=hint)


def _read_targets(sources: Any, rows: Rows, problem: Problem, statistics: Statistics) -> tuple[Cells, Floats]:
    paths: dict[int, Floats] = {}
    window = span(problem.start, problem.start + (problem.periods - 1))
    for source in several(sources):
        table = read_table(source, problem.start.calendar, wanted=among(rows.series))
        place = Position(table.source)
        if not problem.start.calendar.admits(table.start):
            message = f"its periods, {span(table.start, table.end)}, are not of the kind simulated, {window}"
            raise InputError(message, place)
        found = rows.find(table.names, table.source, strict=True)
        if (found >= rows.endogenous).any():
            message = f"'{rows.name(int(found.max()))}' is not endogenous, so it cannot be a target"
            raise InputError(message, place, "Give its path with --set.")
        values = table.between(problem.start, problem.periods)
        for row, path in zip(found.tolist(), values, strict=True):
            paths[row] = np.where(np.isnan(path), paths.get(row, np.nan), path)
        given = Cells.flagged(found, ~np.isnan(table.values))
        shifted = given.periods + (table.start - problem.start)
        if (outside := (shifted < 0) | (shifted >= problem.periods)).any():
            ignored = listed(given.chosen(outside), rows, table.start)
            statistics.note(
                f"{table.source}: ignored targets outside the simulation, {window}: {ignored}", "unused-data"
            )
    targeted = np.array(sorted(paths), dtype=np.intp)
    wanted = np.array([paths[row] for row in targeted.tolist()]).reshape(-1, problem.periods)
    if np.isnan(wanted).all():
        raise InputError(f"there is no target in the simulation, {window}", hint="Check --start and --end.")
    cells, values = Cells.flagged(targeted, ~np.isnan(wanted)), wanted[~np.isnan(wanted)]
    if (huge := np.abs(values) > _LARGEST_SCALE).any():
        raise InputError(f"these targets are too large: {listed(cells.chosen(huge), rows, problem.start)}")
    return cells, values


def _read_instruments(source: Any, rows: Rows) -> tuple[Indices, Floats]:
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    place = Position(file) if file else None
    if isinstance(source, list | tuple):
        source = dict.fromkeys(map(str, source), 1.0)
    given = read_named_values(source, among(rows.series))
    found, scales = instrument_rows(list(given), rows, file), np.array(list(given.values()), dtype=float)
    for name, scale in given.items():
        if scale and not _SMALLEST_SCALE <= scale <= _LARGEST_SCALE:
            rule = "positive" if scale < 0 else f"between {_SMALLEST_SCALE:g} and {_LARGEST_SCALE:g}"
            hint = "A scale is the size of a usual move. Zero switches an instrument off."
            raise InputError(f"the scale of '{name}' must be {rule}, not {scale:g}", place, hint)
    if not scales.any():
        raise InputError("there is no instrument with a positive scale", place)
    return found[scales > 0], scales[scales > 0]


def _baseline(instruments: Indices, problem: Problem, before: Floats) -> Floats:
    if problem.baseline is None:
        return before
    values = read_rows(instruments, problem.baseline[:, problem.window], problem.baseline_add_factors)
    return np.where(np.isnan(values), before, values)


def _choose_mode(compiled: CompiledModel, problem: Problem, instruments: Indices, options: FitSettings) -> str:
    obstacle = link_to_later_periods(compiled, problem, instruments)
    mode = options.mode or ("horizon" if obstacle else "period")
    if mode == "period" and obstacle:
        raise InputError(f"the periods cannot be fitted one by one, because {obstacle}", hint="Use --mode horizon.")
    if mode == "horizon" and options.differences:
        raise InputError("--differences is for --mode period; over the horizon the Jacobian is always exact")
    return mode


def link_to_later_periods(compiled: CompiledModel, problem: Problem, instruments: Indices) -> str:
    """Why a period cannot be solved before the next, if it cannot."""
    pattern, names = compiled.pattern("dynamic"), compiled.description.symbols.series
    moving = np.r_[pattern.everything, instruments[instruments < len(names)]]
    if (holds := problem.holds) is not None:
        if (holds.freed_periods != holds.periods).any():
            return "a hold frees a series at another date"
        moving = np.r_[moving, holds.freed_rows[holds.freed_rows < len(names)]]
    leading = sorted(set(pattern.slot_rows[pattern.slot_shifts > 0].tolist()) & set(moving.tolist()))
    return f"the model has leads of {some_of(names[row] for row in leading)}" if leading else ""


def _refuse_held(request: Request, rows: Rows, problem: Problem) -> None:
    if problem.holds is not None:
        held = Cells(problem.holds.rows, problem.holds.periods).flat(problem.periods)
        if (both := np.isin(request.targets.flat(problem.periods), held)).any():
            cells = listed(request.targets.chosen(both), rows, problem.start)
            raise InputError(f"these values are both held and targeted: {cells}", hint="Drop one of the two.")


def _refuse_too_many(request: Request, rows: Rows, problem: Problem) -> None:
    targets, counts = request.targets, np.bincount(request.targets.periods, minlength=problem.periods)
    available = request.free.sum(axis=0)
    if request.mode == "horizon":
        counts, available = np.full_like(counts, counts.sum()), np.full_like(available, available.sum())
    if (counts * available).max() > MOST_DERIVATIVES:
        message = f"{counts.max():,} targets and {available.max():,} values of instruments are too many for one fit"
        raise InputError(message, hint=f"The limit on their product is {MOST_DERIVATIVES:,}.")
    if (short := counts > available).any():
        first = int(np.argmax(short))
        scope = "the window" if request.mode == "horizon" else str(problem.start + first)
        unit = "instrument value" if request.mode == "horizon" else "instrument"
        have = f"{counted(int(counts[first]), 'target')} and only {counted(int(available[first]), unit)}"
        cells = listed(targets.chosen(short[targets.periods]), rows, problem.start)
        raise InputError(f"too few instruments: {scope} has {have}", hint=f"Add instruments, or drop some of: {cells}.")
