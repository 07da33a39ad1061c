"""The dseries and tables that a file's MATLAB lines make."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.equations.description import Step
from modlang_runtime.inputs.program.dates import date_of
from modlang_runtime.inputs.program.state import Database, ProgramState, position_of

_FORMS = "modlang reads dseries(matrix, '2030Q1', {names}), dseries('file.csv'), table(...) and readtable('file.csv')."


def store_table(state: ProgramState, step: Step) -> None:
    name = step["name"]
    try:
        if step["columns"] is None:
            message = f"the values of '{name}' are needed, but this line changes them, and modlang does not run it"
            raise InputError(message, position_of(step), _FORMS)
        values = _matrix(state, step) if "matrix" in step else step["columns"].values()
        columns = {key: np.array(column, dtype=float) for key, column in zip(step["columns"], values, strict=True)}
        state.databases[name] = Database(columns, date_of(step["start"]))
    except InputError as error:
        state.databases[name] = error


def _matrix(state: ProgramState, step: Step) -> list[list[float]]:
    count, width = len(step["columns"]), int(state.number(step["width"]))
    if width != count and not (count == 1 and step["start"] and state.vector(step["matrix"]).size == width):
        raise InputError(f"'{step['name']}' has {width} columns of values and {count} names", position_of(step))
    return list(state.vector(step["matrix"]).reshape(count, -1).tolist())


def database(state: ProgramState, name: str, position: Position | None) -> Database:
    found = state.databases.get(
        name, InputError(f"no line before this makes a dseries or table '{name}'", position, _FORMS)
    )
    if isinstance(found, InputError):
        raise found
    return found
