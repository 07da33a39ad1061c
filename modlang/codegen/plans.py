"""Decides how each kernel is compiled: written out, or as loops over a table. Both ways give the same bits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from modlang.codegen.loops import ARITHMETIC, Loops, roll
from modlang.symbolic.derivatives import Kernel
from modlang_runtime.equations.tape import Node

_FEWEST_NODES = 100  # a shorter kernel compiles quickly as it is
# Mere arithmetic runs sooner written out than from a table, so a model may have a little of it. In nodes.
_PLAIN_KERNEL, _PLAIN_IN_ALL = 400, 1200


class Plan(NamedTuple):
    kernel: Kernel
    loops: Loops | None  # none if it is written out


def plan_kernels(kernels: Sequence[Kernel]) -> list[Plan]:
    plans, allowance = [], _PLAIN_IN_ALL
    for kernel in map(_with_shared_powers, kernels):
        size = len(kernel.nodes)
        loops = roll(kernel) if size >= _FEWEST_NODES else None
        if loops and size <= min(_PLAIN_KERNEL, allowance) and _is_plain(kernel):
            loops, allowance = None, allowance - size
        plans.append(Plan(kernel, loops))
    return plans


def _is_plain(kernel: Kernel) -> bool:
    return sum(node[0] in ARITHMETIC for node in kernel.nodes.values()) > 0.95 * len(kernel.nodes)


def _with_shared_powers(kernel: Kernel) -> Kernel:
    """A slope's a^(b-1) becomes `("next_power", a, b-1, a^b)`, which spares half of the costliest calls.

    No residual changes, since its numbers are inputs and so never this -1.
    """
    nodes = dict(kernel.nodes)
    powers: dict[Node, int] = {}
    for index, node in kernel.nodes.items():
        if node[0] == "pow":
            powers[node[1:]], exponent = index, nodes[node[2]]
            if exponent[0] == "add" and nodes[exponent[1]] == ("number", -1.0) and (node[1], exponent[2]) in powers:
                nodes[index] = ("next_power", *node[1:], powers[node[1], exponent[2]])
    return replace(kernel, nodes=nodes)
