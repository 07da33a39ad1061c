"""MATLAB's loops and conditions, gathered into the blocks of `modlang_runtime.inputs.program.control`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from modlang_runtime.equations.description import Step

Tree = list[Any]

_DEEPEST = 32
_ALWAYS = ["number", 1.0]


@dataclass
class _Level:
    word: str
    tree: Tree | None
    branches: list[list[Any]] = field(default_factory=list)
    body: list[Any] = field(default_factory=list)


class ControlBlock:
    """One outermost loop or condition. Its `step` gets a block at the closing `end`, if all of it could be read."""

    def __init__(self) -> None:
        self.step: Step = {"do": "control", "block": None}
        self.readable = True
        self.emitted = False
        self._levels = [_Level("", None)]

    def add(self, step: Step) -> None:
        self._levels[-1].body.append(["step", step])

    def keyword(self, word: str, tree: Tree | None, variable: str = "") -> None:
        if not self.readable:
            return
        level = self._levels[-1]
        if word in ("if", "for", "while", "switch") and tree and len(self._levels) <= _DEEPEST:
            self._open(word, tree, variable)
        elif (level.word, word) in (("if", "else"), ("switch", "otherwise")):
            self._branch(_ALWAYS)
        elif (level.word, word) == ("if", "elseif") and tree:
            self._branch(tree)
        elif (level.word, word) == ("switch", "case") and tree:
            self._branch(["chain", level.tree, "==", tree])
        elif word in ("break", "continue") and any(each.word in ("for", "while") for each in self._levels):
            level.body.append([word])
        elif word == "end":
            self._levels.pop()
            if len(self._levels) == 1:
                self.step["block"] = self._levels[0].body
        else:
            self.readable = False

    def _open(self, word: str, tree: Tree, variable: str) -> None:
        outer, level = self._levels[-1], _Level(word, tree)
        self._levels.append(level)
        if word == "for":
            outer.body.append(["for", variable, tree, level.body])
        elif word == "while":
            outer.body.append(["while", tree, level.body])
        else:
            outer.body.append(["if", level.branches])
        if word == "if":
            self._branch(tree)

    def _branch(self, condition: Tree) -> None:
        level = self._levels[-1]
        level.body = []
        level.branches.append([condition, level.body])
