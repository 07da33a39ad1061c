"""What the rules of the shared expression grammar build."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import lark

from modlang.syntax.tree import Expression
from modlang_runtime.operations import OPERATIONS


class ExpressionBuilder:
    """A builder of the tree during parsing. A dialect adds one method per rule or alias of its own.

    Each method takes the list of the rule's children. A rule with no method gives a `lark.Tree`.
    """

    def __init__(self) -> None:
        self.base = 0  # the offset of the text being parsed
        for name in OPERATIONS:
            if not hasattr(self, name):
                setattr(self, name, self._operation(name))

    @staticmethod
    def _operation(name: str) -> Callable[[list[Expression]], Expression]:
        return lambda operands: Expression("operation", name, operands, operands[0].offset)

    def offset(self, token: lark.Token) -> int:
        return self.base + (token.start_pos or 0)

    def number(self, children: list[lark.Token]) -> Expression:
        text = children[0].value.replace("d", "e").replace("D", "e")
        return Expression("number", float(text), (), self.offset(children[0]))

    def name(self, children: list[lark.Token]) -> Expression:
        return Expression("name", children[0].value, (), self.offset(children[0]))

    def call(self, children: list[Any]) -> Expression:
        return Expression("call", children[0].value, children[1], self.offset(children[0]))

    def shift(self, children: list[Expression]) -> Expression:
        return Expression("shift", None, children, children[0].offset)

    def arguments(self, children: list[Expression]) -> list[Expression]:
        return children
