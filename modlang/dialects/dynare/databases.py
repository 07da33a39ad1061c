"""MATLAB's dseries and tables, as far as shock_paths, initval_file and histval_file read them."""

from __future__ import annotations

import math
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modlang.dialects.dynare.dates import parse_date
from modlang.dialects.dynare.script import DynareScript
from modlang.dialects.dynare.tree import Statement
from modlang_runtime.base.errors import InputError
from modlang_runtime.data import read_columns, read_table

if TYPE_CHECKING:
    from modlang_runtime.inputs.matlab.syntax.statements import Native

_CONSTRUCTION = re.compile(r"([A-Za-z]\w*)\s*=\s*(dseries|table|array2table|readtable)\s*\((.*)\)", re.DOTALL)
_TEXT = re.compile(r"""'([^']*)'|"([^"]*)\"""")
_NAMES = re.compile(rf"[{{\[]?(?:[\s,;]|\.\.\.|{_TEXT.pattern})*+[}}\]]?'?")
_DATE = re.compile(r"""(?:dates\s*\(\s*)?['"]?([^'"()]*)['"]?\s*\)?""")
_BY_NAME = ("eval", "evalin", "assignin", "load", "run")  # like a script, these may set any variable
_END = re.compile(r"end_?[a-z_]*")
_SUFFIXES = (".csv", ".xls", ".xlsx")


def declare(script: DynareScript, statement: Statement) -> None:
    """The command `database`."""
    script.databases.update(map(str, statement.entries))


def after_matlab(script: DynareScript, text: str, offset: int) -> None:
    """Keep each dseries or table that some MATLAB makes, and give it up once other MATLAB writes to it."""
    from modlang_runtime.inputs.matlab.syntax.statements import parse_line

    if not ("dseries" in text or "table" in text or script.tables):
        return
    natives = parse_line(text)
    for index, native in enumerate(natives, 1):
        at = script.at(offset + native.offset)
        tree = native.statement[1] if native.statement[0] == "value" else [""]
        calls = tree[0] == "ref" and (tree[1] in _BY_NAME or os.path.isfile(script.file.parent / f"{tree[1]}.m"))
        for name in sorted(script.tables if calls else script.tables.keys() & set(native.writes)):
            del script.tables[name]
            script.emit("table", name=name, columns=None, at=at)
        if not script.open_control and (found := _CONSTRUCTION.fullmatch(native.text)):
            if not _stands_clear(native, natives[index:]):
                continue
            with suppress(InputError):  # an error only if its values are needed
                script.tables[found[1]] = table = _table(script, found[2], _arguments(found[3]), at)
                script.emit("table", name=found[1], **table, at=at)


def _stands_clear(construction: Native, later: list[Native]) -> bool:
    """A table is made once its whole line has run. So the rest must close no block, and set nothing that it reads."""
    words = set(re.findall(r"[A-Za-z]\w*", construction.text.partition("=")[2]))
    return not any(_END.fullmatch(each.text) or words.intersection(each.writes) for each in later)


def _arguments(text: str) -> list[str]:
    from modlang_runtime.inputs.matlab.syntax.tokens import tokenize

    arguments, start, depth = [], 0, 0
    for token in tokenize(text):
        if token.kind == "operator":
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            if depth < 0:
                raise InputError("this is more than one call")
            if token.text == "," and not depth:
                arguments.append(text[start : token.offset])
                start = token.offset + 1
    return [re.sub(r"\A(?:\s|\.\.\..*)+", "", each).strip() for each in [*arguments, text[start:]]]


def _table(script: DynareScript, function: str, arguments: list[str], at: list[Any]) -> dict[str, Any]:
    if len(arguments) == 1 and function in ("dseries", "readtable") and (name := _TEXT.fullmatch(arguments[0])):
        return _from_file(script, script.file.parent / (name[1] or name[2] or ""), dated=function == "dseries")
    if function == "dseries" and 3 <= len(arguments) <= 4:
        start = _DATE.fullmatch(arguments[1])
        return _from_matrices(arguments[:1], _names(arguments[2]), at) | {
            "start": parse_date(start[1] if start else "")
        }
    if function in ("table", "array2table") and len(arguments) > 2 and arguments[-2][1:-1].lower() == "variablenames":
        return _from_matrices(arguments[:-2], _names(arguments[-1]), at)
    if function == "table" and all(map(str.isidentifier, arguments)):
        return _from_matrices(arguments, arguments, at)
    raise InputError(f"this form of {function} is not read")


def _names(text: str) -> list[str]:
    names = [single or double for single, double in _TEXT.findall(text)]
    if not names or not _NAMES.fullmatch(text) or len(set(names)) < len(names):
        raise InputError("the names must be written out")
    return names


def _from_matrices(matrices: list[str], names: list[str], at: list[Any]) -> dict[str, Any]:
    from modlang_runtime.inputs.matlab.syntax.statements import parse_expression

    matrix = "[" + ", ".join(f"({each})" for each in matrices) + "]"
    values, width = (
        {"tape": [["native", parse_expression(text)]], "at": at} for text in (matrix, f"size({matrix}, 2)")
    )
    return {"columns": dict.fromkeys(names), "matrix": values, "width": width, "start": None}


def _from_file(script: DynareScript, path: Path, *, dated: bool) -> dict[str, Any]:
    script.dependencies.append(path)
    if path.suffix not in _SUFFIXES or script.files_changed:
        raise InputError("this file is not read")
    start = None
    if dated:
        table = read_table(path)
        columns, start = dict(zip(table.names, table.values, strict=True)), [table.start.ordinal, table.start.frequency]
    else:
        columns = read_columns(path, lambda name: True)
    listed = {name: [None if math.isnan(x) else x for x in column.tolist()] for name, column in columns.items()}
    return {"columns": listed, "start": start}
