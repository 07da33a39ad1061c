"""Expressions as flat lists, so that they can be stored, shared and walked without recursion.

A node is `(operation, operand, ...)`, each operand being the index of an earlier node, or a leaf such as
`("number", 2.5)` or `("parameter", 3)`. Any kind of node that is not in `OPERATIONS` is a leaf.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from modlang_runtime.operations import OPERATIONS

Node = tuple[Any, ...]
Tape = Sequence[Node]


def operands(node: Node) -> Node:
    """The indices of the nodes that this one reads."""
    return node[1:] if node[0] in OPERATIONS else ()


def reachable(tape: Tape, roots: Iterable[int]) -> list[int]:
    """The nodes that the roots depend on, and the roots, operands first."""
    seen = set(roots)
    pending = list(seen)
    while pending:
        for operand in operands(tape[pending.pop()]):
            if operand not in seen:
                seen.add(operand)
                pending.append(operand)
    return sorted(seen)


def evaluate(
    tape: Tape, leaf: Callable[[Node], Any], operations: Mapping[str, Callable[..., Any]] = OPERATIONS
) -> list[Any]:
    """The value of every node. `leaf` gives a float or an array for each leaf but numbers."""
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for node in tape:
            operation = operations.get(node[0])
            if operation is not None:
                values.append(operation(*[values[index] for index in node[1:]]))
            else:
                values.append(float(node[1]) if node[0] == "number" else leaf(node))
    return values
