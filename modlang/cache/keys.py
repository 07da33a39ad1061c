"""The hashes that name the cache's entries."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]


def source_stamp(folders: Iterable[str | Path]) -> str:
    """Changes whenever the code in the folders does, so that an edited or upgraded modlang reads nothing stale."""
    found, pending = [], list(folders)
    while pending:
        with suppress(OSError), os.scandir(pending.pop()) as entries:
            for entry in entries:
                if entry.name.endswith((".py", ".lark", ".h")):
                    found.append((entry.name, entry.stat().st_size, entry.stat().st_mtime_ns))
                elif entry.name != "__pycache__" and entry.is_dir(follow_symlinks=False):
                    pending.append(entry.path)
    return digest(sorted(found))
