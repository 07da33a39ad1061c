"""Prints kernels as plain C, with the very statements of their Cython form, so that the two give the same bits.

It serves the few shapes that an edit adds: starting Cython would take longer than all the rest of such a run.
"""

from collections.abc import Sequence

from modlang.codegen.cython_source import lane_statements
from modlang.symbolic.derivatives import Kernel
from modlang_runtime.equations.kernels import LANES
from modlang_runtime.equations.kernels.library import PLAIN_TABLE


def c_source(kernels: Sequence[Kernel]) -> str:
    table = ", ".join(f"shape_{kernel.key}" for kernel in kernels)
    return "\n".join(['#include "operations.h"', *map(_function, kernels), f"kernel {PLAIN_TABLE}[] = {{{table}}};\n"])


def _function(kernel: Kernel) -> str:
    variables, statements = lane_statements(kernel)
    lines = [
        f"static void shape_{kernel.key}(inputs x, outputs y) {{",
        *([f"    double {', '.join(variables)};"] if variables else []),
        f"    for (int lane = 0; lane < {LANES}; lane++) {{",
        *(f"        {statement};" for statement in statements),
    ]
    return "\n".join([*lines, "    }", "}"])
