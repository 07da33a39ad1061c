"""LALR parsers over the shared expression grammar, with syntax errors in the user's terms."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import lark

from modlang.syntax.builder import ExpressionBuilder
from modlang.syntax.callbacks import rule_callbacks
from modlang.syntax.driver import Driver, Rejected
from modlang.syntax.grammar_files import grammar_text
from modlang.syntax.grammars import Fragment, build_parser
from modlang_runtime.base.errors import InputError, Position

Locate = Callable[[int], Position]

_TERMINAL_WORDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a quoted text", "$END": "the end"}
_MOST_LISTED = 6
_TYPESET_SIGNS = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*", "\N{MIDDLE DOT}": "*"}


class Parser:
    """A parser for `grammar`, which is appended to the shared expression rules and defines `start` and NAME."""

    def __init__(
        self,
        grammar: str,
        builder: ExpressionBuilder | None = None,
        *,
        starts: Sequence[str] = ("start",),
        fragments: Sequence[Fragment] = (),
    ) -> None:
        self._builder = builder or ExpressionBuilder()
        self._start = starts[0]
        self._lock = threading.Lock()  # the builder holds the offset of the text in hand
        grammar = f"{grammar_text('expressions')}\n{grammar}\n"
        self._lark = build_parser(grammar, fragments, starts)
        self._driver = Driver(self._lark, rule_callbacks(self._lark, self._builder, grammar, fragments))

    def parse(self, text: str, locate: Locate, *, base: int = 0, start: str | None = None) -> Any:
        """Parse `text`, which stands at offset `base` of the source that `locate` knows."""
        start = start or self._start
        with self._lock, suppress(Rejected):
            self._builder.base = base
            return self._driver.parse(text, start)
        offset, message, hint = 0, "syntax error", ""
        try:
            self._lark.parse(text, start=start)
        except lark.UnexpectedInput as error:
            offset, message, hint = self._explain(error, text, start)
        raise InputError(message, locate(base + offset), hint)

    def _explain(self, error: lark.UnexpectedInput, text: str, start: str) -> tuple[int, str, str]:
        if not isinstance(error, lark.UnexpectedToken):
            offset = error.pos_in_stream or 0
            character = text[offset : offset + 1]
            return offset, f"syntax error: unexpected character {character!r}", _plain_sign(character)
        token = error.token
        # The failed parser has reduced all it could, and so forgets most of what might have followed.
        before = self._lark.parse_interactive(text if token.type == "$END" else text[: token.start_pos], start)
        with suppress(lark.UnexpectedInput):
            before.exhaust_lexer()
        expected = sorted({self._describe(name) for name in before.accepts()})
        hint = f"Expected {' or '.join(expected)}." if 0 < len(expected) <= _MOST_LISTED else ""
        if token.type == "$END":
            return max(len(text.rstrip()) - 1, 0), "syntax error: the statement is not finished", hint
        offset = token.start_pos or 0
        starts_line = not text[text.rfind("\n", 0, offset) + 1 : offset].strip()
        if token.type == "_POWER" and "'*'" in expected:
            hint = "Write (a^b)^c or a^(b^c)."
        elif starts_line and "';'" in expected:
            hint = "Is a ';' missing at the end of the line before?"
        elif token == ";" and "')'" in expected:
            hint = "A '(' is not closed."
        elif "'*'" in expected or text.startswith("**", offset - 1):
            hint = _foreign_notation(text, offset, token) or hint
        return offset, f"syntax error: unexpected {token.value[:40]!r}", hint

    def _describe(self, terminal: str) -> str:
        if terminal in _TERMINAL_WORDS:
            return _TERMINAL_WORDS[terminal]
        pattern = self._lark.get_terminal(terminal).pattern
        return f"'{pattern.value}'" if pattern.type == "str" else terminal.strip("_").lower().replace("_", " ")


def _foreign_notation(text: str, offset: int, token: lark.Token) -> str:
    """What an expression would be in this language, where it is written as on paper or in another one."""
    before = text[max(offset - 1, 0) : offset]
    if before == "*" and token.startswith("*"):
        return "A power is written a^b."
    if token.startswith("[") and before.isalnum():
        return "A lead or a lag stands in parentheses, as in k(-1)."
    if token == "," and before.isdigit() and text[offset + 1 : offset + 2].isdigit():
        return "A decimal is written with a point, as in 0.99."
    if token[:1].isalnum() or token == "(":
        return "Is an operator missing before it, such as '*'?"
    return _plain_sign(token[:1])


def _plain_sign(character: str) -> str:
    plain = _TYPESET_SIGNS.get(character)
    return f"This sign comes from typeset text: write {plain} instead." if plain else ""
