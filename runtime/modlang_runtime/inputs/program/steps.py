"""The steps of a program, and what those that only set values do.

Compiled modules store their steps, so a kind of step keeps its meaning for good. A step is a JSON object whose
"do" is its kind; "at" is a `Position`. A formula is a number, or {"tape": ..., "at": ...} with the leaves
["name", name], ["matlab", tree] and ["native", tree]; the last sees MATLAB's variables only.

    steady_state_model, auxiliary   values: declarations, which hold wherever they stand
    trending                        values: [[tape, at], ...], a declaration (see `balanced_growth`)
    expectations, weights           a declaration, and the calls that compute its weights (see `weights`)
    version                         value: 5 or 7, or null with a message; without one, the reading is Dynare 5.3's
    parameters, initval, endval     values: [[name, formula], ...]
    histval                         values: [[name, period, formula], ...]
    data                            role ("initval" or "histval"), columns, first, from_start, lags, file, at;
                                    with series and stop, the columns are those of that table; to_end, last
    table                           name, columns, start, at; with matrix and width, these give the columns' values
    shocks                          learnt_in, overwrite, values: [{name, first, last, effect, value, at}, ...]
    controlled                      like shocks, and each entry has the exogenous name `freed`
    shock_paths                     like shocks, with null for the period `end` (see `shock_paths`)
    clear_shocks
    moments                         overwrite, values: [[kind, name, name, formula], ...]
    homotopy                        values: [[name, formula or null, formula], ...], from_initval
    periods                         value
    matlab                          statement, at: one flat statement of MATLAB (see `unrolling`), which turns
                                    into steps of the kind effect. Those are never stored
    matlab_files                    values: {files, functions}, a declaration of the files that MATLAB may read,
                                    and of the statements of the functions that the model file defines
    steady_state_file               values: the name of that function, a declaration
    native                          name, tree, at: an assignment to a MATLAB variable
    load                            values: [[name, rows or null], ...], at: MATLAB variables from a file
    forget                          names, parameters, message, at: values that a skipped line changes; with
                                    fallback, only if the last control step could not be run
    control                         block, or null if it cannot be read: a loop or condition around steps
    copy_parameter                  number, at: that parameter takes the value of its MATLAB namesake
    doubt                           scope, message, hint, at: no result in the scope can be trusted from here on
    steady                          verify, homotopy_steps, bounded, at
    check, stoch_simul, resid       at
    setup                           periods, surprises, first, last, at
    simulate                        surprises, constrained, endval_steady, verify, constant_length, bounded, linear,
                                    share, margin, unscaled, has_fallback, at; here and in extended_path and occbin,
                                    unreported says what later MATLAB does that the result lacks
    extended_path                   periods, solver_periods, constrained, at
    planner, occbin_constraints     values: declarations (see `optimal_policy` and `occbin`)
    surprises                       overwrite, values: like shocks, for OccBin
    occbin_setup                    at
    occbin                          periods, ahead, guesses, cautious, afresh, accept_cycle, at
    seed                            value: for the draws of extended_path
    plot                            names

A date is an ordinal and a frequency, as in `Period`: a pair, or a period with frequency or learnt_frequency.

Only modules of earlier releases hold native, load, forget, control and copy_parameter.

The scopes are "all", "commands" (the file's own results), "simulation" (until the next set-up), "covariance",
"extended_path", "occbin", and the internal "shocks" and "periods".
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, Position, some_of
from modlang_runtime.equations import tape
from modlang_runtime.equations.description import Step
from modlang_runtime.inputs.program.databases import database, store_table
from modlang_runtime.inputs.program.shock import Shock
from modlang_runtime.inputs.program.state import ProgramState, position_of
from modlang_runtime.inputs.program.versions import history_from
from modlang_runtime.inputs.program.weights import declare_expectations, run_call


def fill_auxiliary(state: ProgramState, paths: Floats) -> None:
    """Compute the auxiliary rows from the others. Beyond its ends, a path repeats its end values."""
    columns, row = np.arange(paths.shape[1]), state.symbols.row

    def leaf(node: tape.Node) -> Floats | float:
        if node[0] == "series":
            return paths[row[node[1]], np.clip(columns + node[2], 0, len(columns) - 1)]
        if node[0] == "steady":
            return state.current[row[node[1]]]
        return state.parameters[state.symbols.parameter_index[node[1]]]

    for name, definition in state.declared.get("auxiliary", ()):
        paths[row[name]] = tape.evaluate(definition, leaf)[-1]
        state.given[row[name]] = True


def _declare(state: ProgramState, step: Step) -> None:
    state.declared[step["do"]] = step["values"]


def _version(state: ProgramState, step: Step) -> None:
    state.version = step["value"]
    if "message" in step:
        state.statistics.note(step["message"], "dynare-version")


def _parameters(state: ProgramState, step: Step) -> None:
    for name, formula in step["values"]:
        value = state.assign(name, formula)
        state.workspace.set(name, state.faults.get(name, value))


def _initval(state: ProgramState, step: Step) -> None:
    for name, formula in step["values"]:
        state.assign(name, formula)
    fill_auxiliary(state, state.current[:, None])


def _endval(state: ProgramState, step: Step) -> None:
    if state.saved is None or state.version != 7:
        state.saved = state.current.copy()
    state.first_saved = state.saved if state.first_saved is None else state.first_saved
    state.last_endval = position_of(step)
    _initval(state, step)


def _histval(state: ProgramState, step: Step) -> None:
    lags = state.description.lags
    state.history, state.history_omitted = (
        np.zeros((len(state.current), lags)),
        np.ones((len(state.current), lags), bool),
    )
    for name, period, formula in step["values"]:
        if period > -lags:
            state.history[state.symbols.row[name], lags - 1 + period] = state.number(formula)
            state.history_omitted[state.symbols.row[name], lags - 1 + period] = False
        elif not any(other == name and when > -lags for other, when, _ in step["values"]):
            state.statistics.note(
                f"histval's {name}({period}) lies before the longest lag, and has no effect. The period before the "
                f"simulation is {name}(0), which is left at 0.",
                "idle-input",
            )


def _data(state: ProgramState, step: Step) -> None:
    lags, columns = state.description.lags, step["columns"]
    if "series" in step:
        held = database(state, step["series"], position_of(step)).columns
        columns = {name: held[name][: step["stop"]] for name in columns}
    lags_in_file = min(lags, step["lags"])
    first = step["first"] - lags_in_file * step["from_start"]
    if first < 0:
        raise InputError(f"{step['file']} has too few rows before the first period of simulation", position_of(step))
    width = max(0, min(map(len, columns.values())) - first)
    values = np.full((len(state.current), width), np.nan)
    for name, column in columns.items():
        values[state.symbols.row[name]] = np.array(column[first : first + width], dtype=float)
    if width:
        values = np.pad(values, [(0, 0), (lags - lags_in_file, 0)], "edge")
        fill_auxiliary(state, values)
    if step["role"] == "initval":
        state.data, state.data_step = values, step
        last = (
            step["last"] - first + lags - lags_in_file
            if "last" in step
            else values.shape[1] - state.description.leads - 1
        )
        state.data_periods = last + 1 - lags
    elif values.shape[1] < lags:
        raise InputError(f"{step['file']} gives {width} of the {lags_in_file} periods of history", position_of(step))
    else:
        state.history, state.history_omitted = history_from(state, step, values, lags_in_file), None


def _learning(step: Step) -> tuple[int, int]:
    return step["learnt_in"], step.get("learnt_frequency", 0)


def _shocks(state: ProgramState, step: Step) -> None:
    """Also controlled paths."""
    shocks = state.controlled if step["do"] == "controlled" else state.shocks
    learnt_in, learnt_frequency = _learning(step)
    if step["overwrite"]:
        shocks[:] = [
            shock
            for shock in shocks
            if (shock.learnt_in, shock.learnt_frequency) != _learning(step) or shock.last is None
        ]
    entries = step["values"]
    if step["do"] == "shocks":  # in the order of M_.det_shocks
        entries = sorted(entries, key=lambda entry: state.symbols.row[entry["name"]])
    for entry in entries:
        name, first, last, position = entry["name"], entry["first"], entry["last"], Position(*entry["at"])
        try:
            values = state.vector(entry["value"])
            if values.size != 1 and (last is None or values.size != last - first + 1):
                span = f"{(last or first) - first + 1} periods" if "frequency" in entry else f"periods {first}:{last}"
                raise InputError(f"this shock to '{name}' has {values.size} values for {span}", position)
            if not np.isfinite(values).all():
                raise InputError(f"this shock to '{name}' is not a finite number", position)
        except InputError as error:
            state.doubts.setdefault("shocks", error)
        else:
            row = state.symbols.row[name]
            more = entry.get("frequency", 0), learnt_frequency, state.symbols.row.get(entry.get("freed"), -1)
            shocks.append(Shock(row, first, last, entry["effect"], values, learnt_in, position, *more))


def _shock_paths(state: ProgramState, step: Step) -> None:
    if step["overwrite"]:
        state.path_blocks = [block for block in state.path_blocks if _learning(block) != _learning(step)]
    state.path_blocks.append(step)


def _surprises(state: ProgramState, step: Step) -> None:
    foreseen, state.shocks = state.shocks, [] if step["overwrite"] else list(state.surprises)
    _shocks(state, step | {"do": "shocks", "learnt_in": 1, "overwrite": False})
    state.shocks, state.surprises = foreseen, state.shocks


def _occbin_setup(state: ProgramState, step: Step) -> None:
    state.occbin_shocks = state.surprises or state.occbin_shocks


def _clear_shocks(state: ProgramState, step: Step) -> None:
    state.shocks = []


def _moments(state: ProgramState, step: Step) -> None:
    if step["overwrite"]:
        state.moments.clear()
    for kind, first, second, formula in step["values"]:
        try:
            value: float | InputError = state.number(formula)
        except InputError as error:
            value = error
        state.moments[min(first, second), max(first, second)] = kind, value


def _homotopy(state: ProgramState, step: Step) -> None:
    legs = [
        (name, start if start is None else state.number(start), state.number(end))
        for name, start, end in step["values"]
    ]
    state.declared["homotopy"] = [leg for leg in legs if leg[0] not in state.overrides]
    state.declared["homotopy_from_initval"] = step.get("from_initval", False)


def _periods(state: ProgramState, step: Step) -> None:
    try:
        value = state.number(step["value"])
        if not value.is_integer() or value < 0:
            raise InputError(f"the number of periods must be a whole number, not {value:g}", position_of(step))
    except InputError as error:
        state.doubts["periods"] = error
    else:
        state.periods, state.data_periods = int(value) or None, None
        state.doubts.pop("periods", None)


def _seed(state: ProgramState, step: Step) -> None:
    state.seed = step["value"]


def _native(state: ProgramState, step: Step) -> None:
    state.workspace.compute(step["name"], lambda: state.interpreter().evaluate(step["tree"]), position_of(step))


def _control(state: ProgramState, step: Step) -> None:
    from modlang_runtime.inputs.matlab.syntax.blocks import from_control_step

    state.control_ran, state.control_fault = False, ""
    if step["block"] is not None:
        interpreter = state.interpreter()
        interpreter.host.execute = lambda inner: SETTERS[inner["do"]](state, inner)
        try:
            interpreter.run_strictly(from_control_step(step["block"]))
            state.control_ran = True
        except InputError as error:
            state.control_fault = f": {error.message}"


def _copy_parameter(state: ProgramState, step: Step) -> None:
    number = state.number(step["number"])
    if not number.is_integer() or not 1 <= number <= len(state.parameters):
        raise InputError(f"there is no parameter number {number:g}", position_of(step))
    name = state.symbols.parameters[int(number) - 1]
    _parameters(state, {"values": [[name, {"tape": [["native", ["name", name]]], "at": step["at"]}]]})


def _load(state: ProgramState, step: Step) -> None:
    for name, rows in step["values"]:
        unknown = InputError(f"the value of '{name}' is needed, but it is not a matrix of numbers", position_of(step))
        state.workspace.set(name, unknown if rows is None else np.array(rows, ndmin=2))


def _forget(state: ProgramState, step: Step) -> None:
    if step.get("fallback") and state.control_ran:
        return
    reason = step["message"] + (state.control_fault if step.get("fallback") else "")

    def fault(name: str, hint: str) -> InputError:
        return InputError(f"the value of '{name}' is needed, but {reason}", position_of(step), hint)

    for name in step["names"]:
        state.workspace.set(name, fault(name, "Replace this by a plain assignment of the value."))
    for name in step["parameters"]:
        if name not in state.overrides:
            state.set_parameter(name, np.nan)
            state.faults[name] = fault(name, "Assign it once, outside MATLAB code, or give it with --parameters.")
            state.workspace.set(name, state.faults[name])


def _doubt(state: ProgramState, step: Step) -> None:
    state.doubts.setdefault(step["scope"], InputError(step["message"], position_of(step), step["hint"]))


def require_values(state: ProgramState, values: Floats, position: Position | None, *, guess: bool = False) -> None:
    """Refuse a vector in which a value could not be computed. A `guess` may be NaN: the solver deals with that."""
    names = [state.symbols.series[row] for row in np.flatnonzero(np.isnan(values))]
    for name in names:
        if name in state.faults:
            raise state.faults[name]
    if guess:
        names = [name for name in names if state.symbols.row[name] >= len(state.symbols.endogenous)]
    if names:
        raise InputError(f"the file's initial or terminal value is NaN for {some_of(names)}", position)


SETTERS: dict[str, Callable[[ProgramState, Step], None]] = {
    "steady_state_model": _declare,
    "auxiliary": _declare,
    "trending": _declare,
    "planner": _declare,
    "occbin_constraints": _declare,
    "surprises": _surprises,
    "occbin_setup": _occbin_setup,
    "expectations": declare_expectations,
    "weights": run_call,
    "parameters": _parameters,
    "initval": _initval,
    "endval": _endval,
    "histval": _histval,
    "data": _data,
    "version": _version,
    "table": store_table,
    "shocks": _shocks,
    "controlled": _shocks,
    "shock_paths": _shock_paths,
    "clear_shocks": _clear_shocks,
    "moments": _moments,
    "seed": _seed,
    "homotopy": _homotopy,
    "periods": _periods,
    "matlab_files": _declare,
    "steady_state_file": _declare,
    "effect": lambda state, step: step["apply"](state),
    "native": _native,
    "control": _control,
    "copy_parameter": _copy_parameter,
    "load": _load,
    "forget": _forget,
    "doubt": _doubt,
}
