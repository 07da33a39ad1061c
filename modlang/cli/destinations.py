"""Checks on the files that a command will write, made before it starts to work."""

import os
from collections.abc import Iterable
from pathlib import Path

from modlang_runtime.base.errors import InputError


def check_destination(path: Path, inputs: Iterable[Path], taken: set[Path]) -> None:
    """Refuse a path that cannot be written, is among `inputs` or is already `taken`. Then take it."""
    if path.exists() and not path.is_file() and not path.is_dir():
        return  # a device or a pipe
    target = Path(os.path.realpath(path))
    if target.is_dir():
        reason = "it is a folder"
    elif not target.parent.is_dir():
        reason = f"there is no folder {path.parent}"
    elif not os.access(target.parent, os.W_OK | os.X_OK) or (target.exists() and not os.access(target, os.W_OK)):
        reason = "permission denied"
    elif target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
        reason = "it is one of this command's inputs"
    elif target in taken:
        reason = "two options name it"
    else:
        taken.add(target)
        return
    raise InputError(f"cannot write {path}: {reason}")
