"""Sympy's rules of differentiation. They are kept, since importing sympy takes longer than applying them."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from modlang.cache import Cache, source_stamp

if TYPE_CHECKING:
    from modlang.symbolic.slopes import Rules

_HERE = Path(__file__).absolute().parent


@cache
def generator_stamp() -> str:
    return source_stamp([_HERE, _HERE.parent / "symbolic"])


def cached_rules(store: Cache) -> Rules:
    if stored := store.read(_entry()):
        return json.loads(stored)
    from modlang.symbolic.calculus import derive_rules
    from modlang.symbolic.slopes import SMOOTH

    rules = derive_rules(SMOOTH)
    store.write(_entry(), json.dumps(rules).encode())
    return rules


@contextmanager
def deriving_meanwhile(store: Cache) -> Iterator[None]:
    """If the cache lacks the rules, another process derives them while the block runs. Its failure costs only time."""
    import subprocess

    from modlang.symbolic.slopes import SMOOTH

    process = None
    if not store.read(_entry()):
        command = [sys.executable, "-P", str(_HERE.parent / "symbolic" / "calculus.py"), json.dumps(SMOOTH)]
        with suppress(OSError):
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
    if process is None:
        yield
        return
    with process:
        try:
            yield
            printed, _ = process.communicate()
        finally:
            process.kill()
    with suppress(ValueError):
        store.write(_entry(), json.dumps(json.loads(printed)).encode())


def _entry() -> str:
    return f"rules/{generator_stamp()}"
