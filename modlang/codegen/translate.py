"""A script that warms Cython up, then translates the .pyx files named on its standard input, side by side.

    python translate.py PROCESSES

Run it in a scratch folder.
"""

import gc
import os
import sys
import threading
from pathlib import Path

_WARM_UP = "cdef double f(double x) noexcept nogil:\n    return x\nADDRESS = <size_t> &f\n"


def translate(paths: list[str]) -> int:
    from Cython.Compiler.Main import compile_multiple
    from Cython.Compiler.Options import CompilationOptions

    return int(compile_multiple(paths, CompilationOptions(language_level=3, timestamps=False)).num_errors > 0)


def thread_count() -> int:
    try:
        return len(os.listdir("/proc/self/task"))
    except OSError:
        return threading.active_count()


def main(processes: int) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Cython imports Pythran if it is installed, and with it NumPy
    gc.disable()  # the process is short-lived, and collecting takes a quarter of its time
    Path("warm_up.pyx").write_text(_WARM_UP)
    translate(["warm_up.pyx"])
    paths = [os.fsdecode(path) for path in sys.stdin.buffer.read().split(b"\0") if path]
    if thread_count() > 1:  # a fork would inherit the locks that they hold
        processes = 1
    for first in range(1, min(processes, len(paths))):
        if os.fork() == 0:
            return translate(paths[first::processes])
    failed = translate(paths[::processes])
    return int(any([failed, *(os.wait()[1] for _ in range(1, min(processes, len(paths))))]))


if __name__ == "__main__":
    status = main(int(sys.argv[1]))
    sys.stderr.flush()
    os._exit(status)
