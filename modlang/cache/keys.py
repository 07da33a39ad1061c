"""The hashes that name the cache's entries."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]


def source_stamp(folders: Iterable[str | Path]) -> str:
    """Changes whenever the code in the folders does, so that an edited or upgraded modlang reads nothing stale."""
    found = []
    for folder in folders:
        for parent, children, names in os.walk(folder):
            children[:] = [child for child in children if child != "__pycache__"]
            for name in names:
                if name.endswith((".py", ".lark", ".h")):
                    status = os.stat(os.path.join(parent, name))
                    found.append((name, status.st_size, status.st_mtime_ns))
    return digest(sorted(found))
