"""Running MATLAB's loops and conditions around assignments.

A block is a list of statements, whose trees are those of `matlab`:

    ["step", step]   ["if", [[tree, block], ...]]   ["for", name, tree, block]   ["while", tree, block]
    ["break"]   ["continue"]
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from modlang_runtime.base.errors import InputError
from modlang_runtime.equations.description import Step
from modlang_runtime.inputs.matlab.evaluator import MatlabEvaluator, Tree
from modlang_runtime.inputs.program.state import ProgramState, position_of

MOST_STATEMENTS = 50_000


class Control:
    """One outermost loop or condition. Its expressions share one evaluator, and so one limit on their work."""

    def __init__(self, state: ProgramState, execute: Callable[[Step], None]) -> None:
        self._state, self._execute = state, execute
        self._evaluator = MatlabEvaluator(state.native)
        self._statements = 0

    def run(self, block: list[Any]) -> str:
        """Gives "break" or "continue" if one ends the block. Raises InputError if the way through is unknown."""
        self._count()
        for kind, *parts in block:
            self._count()
            if kind in ("break", "continue"):
                return str(kind)
            if kind == "step":
                self._step(*parts)
            elif kind == "if":
                if jump := self.run(next((body for tree, body in parts[0] if self._holds(tree)), [])):
                    return jump
            else:
                for _ in self._columns(*parts[:2]) if kind == "for" else self._rounds(parts[0]):
                    if self.run(parts[-1]) == "break":
                        break
        return ""

    def _count(self) -> None:
        self._statements += 1
        if self._statements > MOST_STATEMENTS:
            raise InputError(f"it runs past the limit of {MOST_STATEMENTS:,} statements")

    def _step(self, step: Step) -> None:
        if step["do"] == "native":
            self._state.workspace.compute(step["name"], lambda: self._evaluator.run(step["tree"]), position_of(step))
        else:
            self._execute(step)

    def _holds(self, tree: Tree) -> bool:
        value = self._evaluator.run(tree)
        if np.isnan(value).any():
            raise InputError("a condition is NaN")
        return bool(value.size and value.all())

    def _rounds(self, tree: Tree) -> Iterator[None]:
        while self._holds(tree):
            yield

    def _columns(self, name: str, tree: Tree) -> Iterator[None]:
        matrix = self._evaluator.run(tree)
        self._state.workspace.set(name, matrix[:, :0])
        for column in matrix.T if matrix.size else ():
            self._state.workspace.set(name, column[:, None])
            yield
