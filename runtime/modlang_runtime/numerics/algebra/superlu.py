"""The one way to SuperLU."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.threads import BUSY
from modlang_runtime.numerics.algebra.blocks import has_transversal
from modlang_runtime.numerics.algebra.errors import LinearFailure, SingularMatrix

_INCOMPLETE = {"drop_tol": 1e-4, "fill_factor": 10, "permc_spec": "NATURAL", "diag_pivot_thresh": 0.01}


class SuperLu:
    """The LU factors of a sparse matrix. Incomplete ones drop small entries and bound the fill.

    They are made in a thread of their own, so that Ctrl-C need not wait. Scipy frees them only in the thread that made
    them, and some versions do so when it ends. That thread therefore lives as long as this object, and then frees them.
    """

    def __init__(self, matrix: Any, *, incomplete: bool = False) -> None:
        from scipy.sparse.linalg import spilu, splu

        matrix = matrix.tocsc(copy=True)
        matrix.eliminate_zeros()
        if not has_transversal(matrix):  # SuperLU would pass wrong sizes to BLAS, which prints on standard output
            raise SingularMatrix
        self._factors: list[Any] = []
        done, dropped = SimpleQueue[Any](), SimpleQueue[None]()
        weakref.finalize(self, dropped.put, None).atexit = False
        work = [lambda: spilu(matrix, **_INCOMPLETE) if incomplete else splu(matrix)]
        threading.Thread(target=_keep, args=(work, self._factors, done, dropped), name=BUSY, daemon=True).start()
        if isinstance(error := done.get(), RuntimeError):
            raise SingularMatrix() if "singular" in str(error) else LinearFailure(f"SuperLU failed: {error}")
        if error:
            raise error

    def solve(self, rhs: Floats, transposed: bool = False) -> Floats:
        return self._factors[0].solve(rhs, "T" if transposed else "N")


def _keep(
    work: list[Callable[[], Any]], factors: list[Any], done: SimpleQueue[Any], dropped: SimpleQueue[None]
) -> None:
    """`work` is emptied, so that the matrix is not kept beside its factors."""
    try:
        factors.append(work.pop()())
    except Exception as error:
        done.put(error)
        return
    threading.current_thread().name = "modlang-factors"
    done.put(None)
    dropped.get()
    factors.clear()
