"""The folders that an argument of `addpath` names."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.inputs.matlab.host import Host
from modlang_runtime.inputs.matlab.interpreter import Interpreter
from modlang_runtime.inputs.matlab.syntax.trees import Tree
from modlang_runtime.inputs.matlab.values import Value, string, text

MOST_FOLDERS = 100


def folders_named(argument: Tree, model: Path, script: Path | None) -> list[Path]:
    """There are none if the name cannot be computed, or is that of Dynare's own code."""
    deep = argument[:2] == ["ref", "genpath"] and len(argument) == 3 and len(argument[2]) == 2
    # Dynare runs the model file's MATLAB from a file that it writes in a package folder.
    running = script or model.parent / f"+{model.stem}" / "driver.m"
    try:
        name = string(Interpreter(host=_knowing(running)).evaluate(argument[2][1] if deep else argument))
        folder = Path(os.path.normpath(model.parent / name.replace("\\", "/")))
        if not name or _is_of_dynare(folder, model):
            return []
        return sorted(islice(_below(folder, model), MOST_FOLDERS)) if deep else [folder]
    except (InputError, OSError, ValueError):
        return []


def _knowing(running: Path) -> Host:
    def own_name(arguments: list[Value], wanted: int, position: Position | None) -> list[Value]:
        is_full = list(map(string, arguments)) == ["fullpath"]
        return [text(os.path.abspath(running.with_suffix("")) if is_full else running.stem)]

    def folder_of(arguments: list[Value], wanted: int, position: Position | None) -> list[Value]:
        (name,) = map(string, arguments)
        return [text(os.path.dirname(name))]

    host = Host()
    host.functions = {"mfilename": own_name, "fileparts": folder_of}
    return host


def _is_of_dynare(folder: Path, model: Path) -> bool:
    around = {folder.absolute(), *folder.absolute().parents} - set(model.absolute().parents)
    return any(os.path.isfile(each / "dynare_config.m") for each in around)


def _below(top: Path, model: Path) -> Iterator[Path]:
    """As `genpath`, this leaves out private folders, classes and packages."""
    for folder, inner, _ in os.walk(top):
        ordinary = (name for name in inner if name != "private" and name[0] not in "@+.")
        inner[:] = sorted(name for name in ordinary if not _is_of_dynare(Path(folder, name), model))
        yield Path(folder)
