"""Under `mpiexec ... --engine petsc`, only rank 0 runs the command, so only it reads, writes and reports."""

import io
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from modlang_runtime.base.errors import InputError


class _Forwarded(io.TextIOWrapper):
    """A stream that is never a terminal. Open MPI gives each rank one, even when its output goes to a file."""

    def isatty(self) -> bool:
        return False


def join_ranks(arguments: Sequence[str]) -> None:
    """Returns on rank 0 alone. It precedes the parsing of the arguments, whose errors must appear only once too."""
    if "--engine=petsc" not in arguments and ("--engine", "petsc") not in pairwise(arguments):
        return
    from modlang_runtime.solvers.mpi import join, launched_rank

    with suppress(InputError):  # that PETSc is missing is said again, in the usual way, by the first solve
        join()
    if launched_rank() is not None and sys.stdout is not None and sys.stdout.isatty():
        sys.stdout = _Forwarded(sys.stdout.buffer, sys.stdout.encoding, sys.stdout.errors, line_buffering=True)
