"""TROLL scripts as commands, and the parts of those commands that build a model."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from lark import Token

from modlang.syntax.builder import ExpressionBuilder
from modlang.syntax.grammar_files import grammar_text
from modlang.syntax.grammars import Fragment
from modlang.syntax.parser import Parser
from modlang.syntax.source import Source
from modlang.syntax.tree import Expression
from modlang_runtime.base.errors import InputError, Position

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"]*"?', re.DOTALL)
_COMMAND = re.compile(r'[\s;]*+(&?\s*+[\w.]*+)((?:[^";]++|"[^"]*+")*+)(;?)')
_LISTING = re.compile(r"^Symbols:[ \t]*+$(.*?)^Equations:[ \t]*+$", re.MULTILINE | re.DOTALL)
_LISTED_TYPE = re.compile(r"^([A-Za-z]++) *+:", re.MULTILINE)
_LISTED_EQUATION = re.compile(r"^ {0,5}\d+ ", re.MULTILINE)


class Word(NamedTuple):
    text: str
    offset: int


class ScriptEquation(NamedTuple):
    label: str
    left: Expression
    right: Expression
    offset: int


@dataclass(frozen=True)
class TrollCommand:
    keyword: str  # in capitals
    argument: str  # the rest, with comments blanked
    source: Source
    start: int  # the offsets of the keyword and of the argument
    offset: int
    finished: bool = True  # whether it has its semicolon

    @property
    def position(self) -> Position:
        return self.source.position(self.start)

    def parse(self, parser: Parser, rule: str, begin: int = 0, end: int | None = None) -> Any:
        """Parse the argument, or a part of it."""
        return parser.parse(self.argument[begin:end], self.source.position, base=self.offset + begin, start=rule)


def read_commands(source: Source) -> Iterator[TrollCommand]:
    text = _COMMENT_OR_STRING.sub(lambda match: _blanked(match, source), source.text)
    if ";" not in text and text.lstrip().startswith("Symbols:") and (listing := _LISTING.search(text)):
        yield from _listed_commands(source, text, listing)
        return
    for match in _COMMAND.finditer(text):
        if match[1] or match[2]:
            keyword = "".join(match[1].split()).upper()
            yield TrollCommand(keyword, match[2], source, match.start(1), match.start(2), bool(match[3]))


def _blanked(match: re.Match[str], source: Source) -> str:
    text = match[0]
    if text.startswith("/*") and not text[2:].endswith("*/"):
        raise InputError("this comment has no closing '*/'", source.position(match.start()))
    if text.startswith('"') and not text[1:].endswith('"'):
        raise InputError("this text has no closing '\"'", source.position(match.start()))
    return text if text.startswith('"') else "\n".join(" " * len(line) for line in text.split("\n"))


def _listed_commands(source: Source, text: str, listing: re.Match[str]) -> Iterator[TrollCommand]:
    """The commands that would build the model of a printed listing."""

    def parts(pattern: re.Pattern[str], begin: int, end: int) -> Iterator[tuple[re.Match[str], int]]:
        heads = list(pattern.finditer(text, begin, end))
        return zip(heads, [*(head.start() for head in heads[1:]), end], strict=False)

    yield TrollCommand("USEMOD", "", source, listing.start(), listing.start())
    for head, end in parts(_LISTED_TYPE, *listing.span(1)):
        yield TrollCommand("ADDSYM", text[head.start() : end].replace(":", " ", 1), source, head.start(), head.start())
    for head, end in parts(_LISTED_EQUATION, listing.end(), len(text)):
        yield TrollCommand("ADDEQ", text[head.end() : end], source, head.end(), head.end())


class _Builder(ExpressionBuilder):
    def equation(self, children: list[Any]) -> ScriptEquation:
        label, left, right = children
        return ScriptEquation(str(label or ""), left, right, self.offset(label) if label else left.offset)

    def group(self, children: list[Token]) -> list[Word]:
        return [Word(str(token), self.offset(token)) for token in children]

    def element(self, children: list[Any]) -> Expression:
        return Expression("element", str(children[0]), children[1:], self.offset(children[0]))

    def call(self, children: list[Any]) -> Expression:
        call = super().call(children)
        if call.value.lower() not in ("del", "del'f"):
            return call
        one = [Expression("number", 1.0, (), call.offset)] if len(call.operands) == 1 else []
        return Expression("difference", call.value, [*one, *call.operands], call.offset)

    def difference(self, children: list[Any]) -> Expression:
        return Expression("difference", str(children[0]), children[1:], self.offset(children[0]))

    def repetition(self, children: list[Any]) -> Expression:
        return Expression("repetition", (str(children[0]), str(children[1])), children[2:], self.offset(children[0]))

    def tower(self, children: list[Expression]) -> Expression:
        return Expression("tower", None, children, children[0].offset)

    equations = groups = assignment = ExpressionBuilder.arguments


@lru_cache(maxsize=4)
def troll_parser(fragments: tuple[Fragment, ...] = ()) -> Parser:
    """The parser, with what extensions add to its grammar."""
    return Parser(grammar_text("troll"), _Builder(), starts=("equations", "assignment", "groups"), fragments=fragments)
