"""MATLAB's functions that reach variables, functions or files by name.

Each takes the evaluator, the number of results wanted, and its arguments. `save` keeps its file in memory.
"""

import posixpath
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial

import numpy as np

from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab import delimited, indexing, library
from modlang_runtime.inputs.matlab.arrays import as_matrix, whole
from modlang_runtime.inputs.matlab.evaluator import Evaluator
from modlang_runtime.inputs.matlab.library.texts import sprintf
from modlang_runtime.inputs.matlab.syntax.statements import parse_expression
from modlang_runtime.inputs.matlab.syntax.trees import reference
from modlang_runtime.inputs.matlab.values import (
    EMPTY,
    AbsentFileError,
    Cell,
    Handle,
    RaisedError,
    Struct,
    Text,
    Value,
    attempt,
    count,
    holds,
    known,
    names,
    real,
    restored,
    string,
    strings,
    text,
)
from modlang_runtime.inputs.matlab.workspace import STRUCTURES, Frame

# Functions that modlang evaluates, and that are .m files in both MATLAB and Octave.
_IN_FILES = {"csolve", "dynare_solve", "fminbnd", "fminsearch", "fsolve", "fzero", "lsqnonlin"}
_IN_FILES |= {"integral", "interp1", "normcdf", "norminv", "normpdf", "quadgk"}
_CELLS = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,6}):([A-Z]{1,3})([1-9][0-9]{0,6})")


def _code(value: Value) -> str:
    """Old files join a name to the rest of a line as characters. With today's cells of names that gives a cell."""
    return "".join(strings(value)) if isinstance(known(value), Cell) else string(value)


def _frame(machine: Evaluator, which: Value) -> Frame:
    if string(which) not in ("base", "caller"):
        raise InputError("a workspace is 'base' or 'caller'")
    return machine.frames[-2] if string(which) == "caller" and len(machine.frames) > 1 else machine.workspace.base


def _eval(machine: Evaluator, wanted: int, code: Value) -> list[Value]:
    return machine.run_text(_code(code), machine.frame, wanted)


def _evalc(machine: Evaluator, wanted: int, code: Value) -> list[Value]:
    machine.run_text(_code(code), machine.frame, 0)
    return [InputError("what MATLAB would print is not known")]


def _evalin(machine: Evaluator, wanted: int, which: Value, code: Value) -> list[Value]:
    return machine.run_text(_code(code), _frame(machine, which), wanted)


def _assignin(machine: Evaluator, wanted: int, which: Value, name: Value, value: Value) -> list[Value]:
    machine.frames.append(_frame(machine, which))
    try:
        machine.set(string(name).strip(), value)
    finally:
        machine.frames.pop()
    return []


def _callable(value: Value) -> str | Handle:
    return value if isinstance(value := known(value), Handle) else string(value)


def _feval(machine: Evaluator, wanted: int, function: Value, *arguments: Value) -> list[Value]:
    return machine.call(_callable(function), list(arguments), wanted)


def _run(machine: Evaluator, wanted: int, name: Value) -> list[Value]:
    return machine.call(posixpath.normpath(string(name)).removesuffix(".m"), [], 0)


def _str2func(machine: Evaluator, wanted: int, code: Value) -> list[Value]:
    return [machine.value(parse_expression("@" + string(code).strip().removeprefix("@")))]


def _inline(machine: Evaluator, wanted: int, code: Value, first: Value, *others: Value) -> list[Value]:
    return [Handle(["lambda", " ".join(map(string, (first, *others))), parse_expression(string(code))], Frame(), {})]


def _map(in_cells: bool, machine: Evaluator, wanted: int, function: Value, *rest: Value) -> list[Value]:
    """cellfun and arrayfun."""
    lists, uniform = [known(each) for each in rest], True
    if len(lists) > 2 and isinstance(lists[-2], Text) and string(lists[-2]).lower().startswith("un"):
        lists, uniform = lists[:-2], holds(lists[-1])
    if len({each.shape for each in lists}) != 1:
        raise InputError("the arrays differ in size")
    results = []
    for place in range(count(lists[0])):
        index = [as_matrix(place + 1)]
        items = [indexing.contents(each, index)[0] if in_cells else indexing.select(each, index) for each in lists]
        results += machine.call(_callable(function), items, min(wanted, 1))[: min(wanted, 1)]
    if not wanted:
        return []
    if uniform and any(count(known(each)) != 1 or isinstance(known(each), Cell) for each in results):
        raise InputError("each result must be one number, unless UniformOutput is false")
    if not uniform:
        return [Cell.of(results, lists[0].shape)]
    return library.call("reshape", [indexing.join(results, 1), as_matrix([lists[0].shape])], 1)


def _exist(machine: Evaluator, wanted: int, given: Value, kind: Value = None) -> list[Value]:
    name, where = string(given), "" if kind is None else string(kind)
    if where in ("", "var"):
        known(machine.host.in_doubt() or machine.frame.incomplete)
        if isinstance(value := machine.variable(name), InputError):  # the line that failed may not have set it
            known(value)
        if value is not None or where:
            return [as_matrix(float(value is not None))]
    if name == "OCTAVE_VERSION":
        return [as_matrix(0)]
    files = machine.host.files
    known(machine.workspace.saved.get(name))
    if where != "dir" and (files.get(name) or files.get(f"{name}.m") or name in machine.workspace.saved):
        return [as_matrix(2)]
    if name in _IN_FILES and where in ("", "file"):
        return [as_matrix(2)]
    if name in files and not machine.is_function(name) and not machine.workspace.files_changed and where != "dir":
        return [as_matrix(0)]
    raise InputError(f"whether '{name[:40]}' exists is not known")


def _fits(name: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(name, each) for each in patterns)


def _clear(machine: Evaluator, wanted: int, *words: Value) -> list[Value]:
    patterns, frame, spared = list(map(string, words)), machine.frame, []
    if "-except" in patterns:
        patterns, spared = patterns[: (place := patterns.index("-except"))], patterns[place + 1 :]
    # In the model file's own workspace, Dynare would not survive the loss of everything, so that cannot be meant.
    if patterns in ([], ["all"], ["variables"]) and (spared or frame.function):
        patterns = ["*"]
    if not any(word.startswith("-") or word == "global" for word in patterns):
        for table in frame.variables, frame.globals:
            for name in [name for name in table if _fits(name, patterns) and not _fits(name, spared)]:
                if name not in STRUCTURES or table is frame.variables:
                    del table[name]
    return []


def _error(machine: Evaluator, wanted: int, *arguments: Value) -> list[Value]:
    if len(arguments) > 1 and isinstance(arguments[0], Text) and ":" in (first := string(arguments[0])):
        arguments = arguments[" " not in first :]  # an identifier
    message = attempt(lambda: library.apply("error", sprintf, *map(known, arguments)))
    said = f": {message.strip()[:200]}" if isinstance(message, str) else ""
    raise RaisedError(f"this MATLAB code ends with an error{said}", machine.position)


def _assert(machine: Evaluator, wanted: int, condition: Value, *message: Value) -> list[Value]:
    """Octave's form with a value to compare is passed over, and so is a condition that is unknown."""
    if (not message or isinstance(message[0], Text)) and attempt(lambda: holds(condition)) is False:
        _error(machine, wanted, *(message or [text("an assertion fails")]))
    return []


def file_key(name: str, suffix: str = ".mat") -> str:
    name = posixpath.normpath(name.replace("\\", "/"))
    return name if posixpath.splitext(name)[1] else name + suffix


def _words(arguments: tuple[Value, ...]) -> tuple[list[str], list[str]]:
    words = list(map(string, arguments))
    return [word for word in words if word[:1] != "-"], [word for word in words if word[:1] == "-"]


def _save(machine: Evaluator, wanted: int, *arguments: Value) -> list[Value]:
    workspace, found = machine.workspace, attempt(lambda: _words(arguments))
    if isinstance(found, InputError):
        workspace.files_changed = True
        return []
    words, flags = found
    name, *patterns = words or ["matlab"]

    def contents() -> Value:
        if any(flag[:2] != "-v" and flag not in ("-append", "-struct", "-mat") for flag in flags):
            raise InputError(f"{name} is written with options that modlang does not follow")
        if "-struct" in flags and len(patterns) == 1:
            return machine.value(reference(patterns[0]))
        present = [*machine.frame.variables, *machine.frame.globals]
        chosen = [each for each in present if not patterns or _fits(each, patterns)]
        fields = {each: machine.variable(each) for each in chosen}
        fields |= {
            each: InputError(f"'{each}' has no value")
            for each in patterns
            if each.isidentifier() and each not in fields
        }
        earlier = _contents(machine, name) if "-append" in flags else Struct({})
        if not isinstance(earlier, Struct) or "-struct" in flags:
            raise InputError(f"what is written to {name} is not known")
        return earlier.with_fields(fields)

    workspace.saved[file_key(name)] = saved = attempt(contents)
    machine.budget.keep(saved)
    return []


def _contents(machine: Evaluator, name: str, suffix: str = ".mat") -> Value:
    key, workspace = file_key(name, suffix), machine.workspace
    if workspace.files_changed:
        raise InputError(f"MATLAB that is not run may have changed {key}")
    if key in workspace.saved:
        return known(workspace.saved[key])
    entry = machine.host.files.get(key)
    if entry is None and key in machine.host.files:
        raise AbsentFileError(f"there is no file {key}", machine.position)
    if not entry or "value" not in entry:
        raise InputError(f"cannot find the file {key}")
    value = restored(entry["value"])
    machine.budget.spend(20 * getattr(value, "weight", getattr(value, "size", 0)))
    return known(value)


def _load(machine: Evaluator, wanted: int, *arguments: Value) -> list[Value]:
    words, flags = _words(arguments)
    if not words or "-regexp" in flags:
        raise InputError("this form of load is not evaluated")
    name, *patterns = words
    value = _contents(machine, name)
    if isinstance(value, Struct):
        fields = {
            key: each for key, each in value.fields.items() if any(map(partial(fnmatchcase, key), patterns or "*"))
        }
    else:
        fields = {posixpath.splitext(posixpath.basename(name))[0]: value}
    if wanted:
        return [Struct(fields) if isinstance(value, Struct) else value]
    for key, each in fields.items():
        machine.set(key, each)
    return []


def _xlsread(machine: Evaluator, wanted: int, name: Value, *where: Value) -> list[Value]:
    """A workbook is stored as a structure of sheets, each with NaN for a cell that holds no number."""
    book, parts = _contents(machine, string(name), ".xlsx"), [known(each) for each in where]
    if not isinstance(book, Struct) or len(parts) > 2:
        raise InputError("this form of xlsread is not evaluated")
    ranged = bool(parts) and isinstance(parts[-1], Text) and (len(parts) == 2 or ":" in string(parts[0]))
    cells = _CELLS.fullmatch(string(parts.pop()).upper()) if ranged else None
    if ranged and not cells:
        raise InputError("a range of cells is written like B2:D40")
    sheet = (string(parts[0]) if isinstance(parts[0], Text) else whole(real(parts[0]))) if parts else 1
    if isinstance(sheet, int) and sheet < 1:
        raise InputError("sheets count from 1")
    values = real(book.get(sheet if isinstance(sheet, str) else list(book.fields)[sheet - 1]))
    if cells:
        left, right = (sum((ord(c) - 64) * 26**k for k, c in enumerate(cells[each][::-1])) for each in (1, 3))
        values = values[int(cells[2]) - 1 : int(cells[4]), left - 1 : right]
    rows, columns = np.nonzero(~np.isnan(values))  # the margins without numbers are cut off
    block = values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] if rows.size else EMPTY
    return [block, *[InputError("only the numbers of a workbook are read")] * 2]


def _read_numbers(machine: Evaluator, wanted: int, name: Value) -> list[Value]:
    if isinstance(value := _contents(machine, string(name), ""), Struct):
        raise InputError(f"{string(name)} is not a table of numbers")
    return [value]


def _characters(machine: Evaluator, name: str) -> str:
    key, workspace = file_key(name, ""), machine.workspace
    entry = machine.host.files.get(key) or {}
    if workspace.files_changed or key in workspace.saved or "characters" not in entry:
        _contents(machine, name, "")  # which says why
        raise InputError(f"{name} is not a text file that modlang has read")
    machine.budget.spend(20 * len(entry["characters"]))
    return str(entry["characters"])


def _dlmread(machine: Evaluator, wanted: int, name: Value, delimiter: Value = EMPTY, *corner: Value) -> list[Value]:
    if len(corner) not in (0, 2):
        raise InputError("of a file's range, only the first row and column are taken")
    if not corner and not string(delimiter):
        return _read_numbers(machine, wanted, name)
    row, column = [whole(real(each)) for each in corner] or [0, 0]
    return [delimited.numbers_from(string(name), _characters(machine, string(name)), string(delimiter), row, column)]


def _csvread(machine: Evaluator, wanted: int, name: Value, *corner: Value) -> list[Value]:
    return _dlmread(machine, wanted, name, text("," if corner else ""), *corner, *[as_matrix(0)] * (len(corner) == 1))


def _readtable(machine: Evaluator, wanted: int, name: Value) -> list[Value]:
    return [delimited.table_from(string(name), _characters(machine, string(name)))]


def _str2num(machine: Evaluator, wanted: int, code: Value) -> list[Value]:
    return machine.run_text(f"[{string(code)}]", machine.frame, 1)


def _counted(name: str, machine: Evaluator, wanted: int) -> list[Value]:
    if name not in machine.frame.counts:
        raise InputError(f"{name} has no value outside a function")
    return [as_matrix(machine.frame.counts[name])]


def _who(machine: Evaluator, wanted: int) -> list[Value]:
    return [names(sorted([*machine.frame.variables, *machine.frame.globals]))]


def _mfilename(machine: Evaluator, wanted: int) -> list[Value]:
    if not machine.frame.function:
        raise InputError("mfilename is evaluated only in a function")
    return [text(next(iter(machine.frame.code.functions)))]


DELIMITED: dict[str, Callable[..., list[Value]]] = {"csvread": _csvread, "dlmread": _dlmread, "readtable": _readtable}
READERS = (*DELIMITED, "readmatrix")
INTRINSICS: dict[str, Callable[..., list[Value]]] = {
    "eval": _eval,
    "evalc": _evalc,
    "evalin": _evalin,
    "assignin": _assignin,
    "feval": _feval,
    "run": _run,
    "str2func": _str2func,
    "str2num": _str2num,
    "inline": _inline,
    "cellfun": partial(_map, True),
    "arrayfun": partial(_map, False),
    "exist": _exist,
    "clear": _clear,
    "clearvars": _clear,
    "error": _error,
    "assert": _assert,
    "isoctave": lambda machine, wanted: [as_matrix(False)],
    "user_has_matlab_license": lambda machine, wanted, toolbox: [as_matrix(True)],
    "save": _save,
    "load": _load,
    **DELIMITED,
    "readmatrix": _read_numbers,
    "xlsread": _xlsread,
    "nargin": partial(_counted, "nargin"),
    "nargout": partial(_counted, "nargout"),
    "who": _who,
    "mfilename": _mfilename,
}
