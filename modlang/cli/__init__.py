"""The command line. Each subcommand is a module that exposes `command`, and is imported only when it is used."""

import gc
import os
import sys


def main() -> None:
    # Starting BLAS threads takes longer than most solves, whose dense blocks are small. It must precede numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and parse trees are long-lived, so frequent collections would only scan them again and again.
    gc.set_threshold(200_000, 20, 20)
    from modlang.cli.group import group
    from modlang.cli.heap import prepare_heap
    from modlang.cli.ranks import join_ranks

    prepare_heap()
    join_ranks(sys.argv[1:])
    try:
        group(prog_name="modlang")
    except SystemExit as stop:
        _leave_at_once_if_busy(stop.code)
        raise
    finally:
        gc.freeze()  # spares the full collections at exit


def _leave_at_once_if_busy(status: object) -> None:
    """After Ctrl-C, SuperLU may still be at work in its thread, and Python's shutdown would free its memory."""
    import threading

    from modlang_runtime.base.threads import BUSY

    if status and isinstance(status, int) and any(each.name == BUSY for each in threading.enumerate()):
        sys.stderr.flush()
        os._exit(status)
