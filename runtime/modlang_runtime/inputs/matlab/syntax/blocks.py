"""Flat statements, nested into loops, conditions and functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from modlang_runtime.base.errors import Position
from modlang_runtime.inputs.matlab.syntax.statements import parse_line
from modlang_runtime.inputs.matlab.syntax.trees import OPENERS, Tree, names_in

MAX_BLOCKS = 32
NO_END = "it has no 'end'"

_OPENER_OF = {"elseif": "if", "else": "if", "case": "switch", "otherwise": "switch", "catch": "try"}


@dataclass(eq=False)
class Node:
    """A statement. One that opens a block has `branches`: itself, and then each elseif, case, catch and the like.

    ["step", step] stands for a statement of Dynare's.
    """

    statement: Tree
    position: Position | None
    body: list[Node] = field(default_factory=list)
    branches: list[Node] = field(default_factory=list, repr=False)
    fault: str = ""  # why the block cannot be run

    @property
    def kind(self) -> str:
        return str(self.statement[0])

    @cached_property
    def names(self) -> set[str]:
        return set() if self.kind == "step" else names_in(self.statement)


@dataclass(eq=False)
class Function:
    name: str
    inputs: list[str]
    outputs: list[str]
    node: Node
    file: Code
    outer: Function | None  # the function that this one is nested in

    @cached_property
    def names(self) -> set[str]:
        """Those that a nested function shares with this one."""
        return {*self.inputs, *self.outputs}.union(*(node.names for node in walk(self.node.body)))


@dataclass(eq=False)
class Code:
    """A file, or a text for `eval`. A function file has no `body`, and others see only its first function."""

    body: list[Node] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    for node in nodes:
        for branch in node.branches or [node]:
            yield branch
            yield from walk(branch.body)


def nest(nodes: Sequence[Node]) -> Code:
    code = Code()
    # The functions of a file either all have an `end`, or none has.
    ended = sum(node.kind in OPENERS for node in nodes) <= sum(node.kind == "end" for node in nodes)
    open_blocks: list[Node] = []
    excess = 0  # of blocks that are too deep, whose statements join the deepest one
    for node in nodes:
        if node.kind == "function" and not ended and open_blocks and open_blocks[0].kind == "function":
            _leave_open(open_blocks)
        top = open_blocks[-1] if open_blocks else None
        body = top.branches[-1].body if top else code.body
        if node.kind == "end":
            if excess:
                excess -= 1
            elif top:
                open_blocks.pop()
        elif top and node.kind in OPENERS and len(open_blocks) == MAX_BLOCKS:
            top.fault = f"it nests deeper than the limit of {MAX_BLOCKS}"
            excess += 1
            body.append(node)
        elif node.kind in OPENERS:
            node.branches = [node]
            if node.kind == "function":
                _, name, inputs, outputs = node.statement
                outer = code.functions.get(top.statement[1]) if top and top.kind == "function" else None
                code.functions.setdefault(name, Function(name, inputs.split(), outputs.split(), node, code, outer))
            else:
                body.append(node)
            open_blocks.append(node)
        elif node.kind not in _OPENER_OF:
            body.append(node)
        elif top and top.kind == _OPENER_OF[node.kind]:
            top.branches.append(node)
        else:
            body.append(Node(["unknown"], node.position))
    _leave_open(open_blocks)
    return code


def _leave_open(blocks: list[Node]) -> None:
    for block in blocks:
        if block.kind != "function":
            block.fault = NO_END
    blocks.clear()


def file_nodes(text: str, file: str) -> list[Node]:
    nodes, line, seen = [], 1, 0
    for native in parse_line(text):
        line, seen = line + text.count("\n", seen, native.offset), native.offset
        nodes.append(Node(native.statement, Position(file, line)))
    return nodes


@lru_cache(maxsize=64)
def read_file(text: str, file: str) -> Code:
    return nest(file_nodes(text, file))


def read_text(text: str, position: Position | None) -> Code:
    """The text of an `eval`, all of which is placed at that call."""
    return nest([Node(native.statement, position) for native in parse_line(text)])


def from_control_step(block: list[Any], position: Position | None = None) -> list[Node]:
    """The statements of a stored step of the kind "control", which is nested already."""
    nodes = []
    for kind, *parts in block:
        if kind == "if":
            branches = [Node(["if", tree], position, from_control_step(body)) for tree, body in parts[0]]
        elif kind in ("for", "while"):
            branches = [Node([kind, *parts[:-1]], position, from_control_step(parts[-1]))]
        else:
            nodes.append(Node([kind, *parts], position))
            continue
        if branches:
            branches[0].branches = branches
            nodes.append(branches[0])
    return nodes
