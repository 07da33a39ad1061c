"""What all the printers share: turning a kernel's nodes into assignments and expressions."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from modlang.symbolic.derivatives import Kernel
from modlang_runtime.equations.tape import Node

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_DEEPEST = 12  # parsers recurse on parentheses, so a long sum is cut into statements


class Printed(NamedTuple):
    assignments: dict[str, str]
    outputs: list[str]


def operands(node: Node) -> Node:
    """The nodes that a kernel's node reads. Its operation may be one that only compiled kernels have."""
    return () if node[0] in ("input", "number") else node[1:]


def print_kernel(kernel: Kernel, spell: Callable[[Node], str]) -> Printed:
    """`spell` writes an input or a number. Any operation without an operator is a call to `op_<name>`."""
    uses = Counter(operand for node in kernel.nodes.values() for operand in operands(node))
    uses.update(kernel.outputs)
    assignments: dict[str, str] = {}
    text: dict[int, str] = {}
    depth: dict[int, int] = {}
    for index, node in kernel.nodes.items():
        if not operands(node):
            text[index], depth[index] = spell(node), 0
            continue
        text[index], depth[index] = _operation(node, kernel, text), 1 + max(map(depth.__getitem__, node[1:]))
        if uses[index] > 1 or depth[index] > _DEEPEST:
            assignments[f"v{index}"] = text[index]
            text[index], depth[index] = f"v{index}", 0
    return Printed(assignments, [text[index] for index in kernel.outputs])


def _operation(node: Node, kernel: Kernel, text: dict[int, str]) -> str:
    parts = [text[operand] for operand in node[1:]]
    if node[0] in _INFIX:
        return f"({parts[0]} {_INFIX[node[0]]} {parts[1]})"
    if node[0] == "neg":
        return f"(-{parts[0]})"
    whole_power = node[0] == "pow" and kernel.nodes[node[2]][0] == "number"
    return f"op_{'whole_power' if whole_power else node[0]}({', '.join(parts)})"
