"""The cache of parsed models and built kernels. It is disposable: anything missing or damaged is made again."""

import hashlib
import os
import zlib
from collections.abc import Iterable
from pathlib import Path

from modlang_runtime.base.errors import InputError
from modlang_runtime.base.files import write_aside
from modlang_runtime.base.statistics import Statistics


def cache_folder() -> Path:
    if chosen := os.environ.get("MODLANG_CACHE"):
        return Path(chosen).absolute()
    import platformdirs

    return platformdirs.user_cache_path("modlang")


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


class Cache:
    """Entries carry a checksum and appear by renaming, so a killed writer or a damaged file costs only time."""

    def __init__(self, statistics: Statistics) -> None:
        self.folder = cache_folder()
        self._statistics = statistics

    def read(self, name: str) -> bytes | None:
        try:
            stored = (self.folder / name).read_bytes()
        except OSError:
            return None
        if stored[:4] == zlib.crc32(stored[4:]).to_bytes(4):
            return stored[4:]
        self.report_damage()
        return None

    def write(self, name: str, content: bytes) -> None:
        self.write_plain(name, zlib.crc32(content).to_bytes(4) + content)

    def write_plain(self, name: str, content: bytes) -> bool:
        """Store bytes as they are, and tell whether that worked."""
        try:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            with write_aside(self.folder / name) as aside:
                aside.write_bytes(content)
        except (OSError, InputError) as error:
            reason = getattr(error.__cause__ or error, "strerror", error)
            self._statistics.note(
                f"The cache in {self.folder} cannot be written ({reason}), so the model will be compiled again "
                "next time. Set MODLANG_CACHE to another folder."
            )
            return False
        return True

    def report_damage(self) -> None:
        self._statistics.note(f"A damaged file in the cache ({self.folder}) was made again.")
