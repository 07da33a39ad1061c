"""Cutting a file into text, substitutions and directives, nested as `@#if` and `@#for` say."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from modlang.dialects.dynare.macro.expressions import MacroSyntaxError, Tree, parse
from modlang.syntax.source import Source
from modlang_runtime.base.errors import InputError, did_you_mean

MAX_NESTING = 100
MAX_DIRECTIVE_LENGTH = 1_000_000

_START = re.compile(r"^[ \t]*+@#[ \t]*(\w*)|@\{", re.MULTILINE)
_SUBSTITUTION = re.compile(r'((?:[^"}]++|"[^"]*+")*+)\}')
# Up to the end of the line, and beyond it after two backslashes.
_ARGUMENT = re.compile(r'(?:"[^"\n]*+"|\\\\[ \t]*+(?://[^\n]*+)?\n|//[^\n]*+|[^\n])*+')
_COMMENT = re.compile(r"//.*|%.*|/\*.*|\\\\")
_RULES = {"define": "definition", "for": "loop"} | dict.fromkeys(
    ["if", "elseif", "ifdef", "ifndef", "include", "includepath", "echo", "error"], "expression"
)
_WITHOUT_EXPRESSION = ["else", "endif", "endfor", "echomacrovars", "line"]


@dataclass(slots=True)
class Directive:
    """A piece of a macro file. `keyword` is "text" for plain text and "substitute" for `@{...}`."""

    keyword: str
    offset: int
    text: str = ""
    tree: Tree = ()
    body: list[Directive] = field(default_factory=list)
    alternatives: list[Directive] = field(default_factory=list)  # the `elseif` and `else` of an `if`


def read_directives(source: Source) -> list[Directive]:
    top = Directive("file", 0)
    blocks = [top]
    for directive in _Scanner(source).scan():
        keyword, block = directive.keyword, blocks[-1]
        if keyword in ("elseif", "else", "endif", "endfor"):
            _check_closing(source, directive, block)
            if keyword.startswith("end"):
                blocks.pop()
            else:
                block.alternatives.append(directive)
            continue
        (block.alternatives[-1] if block.alternatives else block).body.append(directive)
        if keyword in ("if", "ifdef", "ifndef", "for"):
            blocks.append(directive)
            if len(blocks) > MAX_NESTING + 1:
                message = f"@#if and @#for nest deeper than the limit of {MAX_NESTING}"
                raise InputError(message, source.position(directive.offset))
    if len(blocks) > 1:
        block = blocks[-1]
        closing = "endfor" if block.keyword == "for" else "endif"
        raise InputError(f"this @#{block.keyword} has no @#{closing}", source.position(block.offset))
    return top.body


def _check_closing(source: Source, directive: Directive, block: Directive) -> None:
    opening = "for" if directive.keyword == "endfor" else "if"
    if not block.keyword.startswith(opening):
        hint = f"The @#{block.keyword} of line {source.position(block.offset).line} is still open."
        message = f"this @#{directive.keyword} has no @#{opening}"
        raise InputError(message, source.position(directive.offset), "" if block.keyword == "file" else hint)
    if directive.keyword.startswith("else") and block.alternatives and block.alternatives[-1].keyword == "else":
        raise InputError(f"@#{directive.keyword} cannot follow @#else", source.position(directive.offset))


class _Scanner:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.trees: dict[tuple[str, str], Tree] = {}

    def scan(self) -> list[Directive]:
        text, offset, found = self.source.text, 0, []
        while True:
            start = _START.search(text, offset)
            plain = text[offset : start.start() if start else None]
            if plain:
                found.append(Directive("text", offset, plain))
            if not start:
                return found
            directive, offset = self._substitution(start) if start[1] is None else self._directive(start)
            found.append(directive)

    def _substitution(self, start: re.Match[str]) -> tuple[Directive, int]:
        inside = _SUBSTITUTION.match(self.source.text, start.end())
        if not inside:
            raise InputError("this '@{' has no closing '}'", self.source.position(start.start()))
        tree = self._parse(inside[1], "expression", start.end())
        return Directive("substitute", start.start(), tree=tree), inside.end()

    def _directive(self, start: re.Match[str]) -> tuple[Directive, int]:
        directive = Directive(start[1].lower(), start.start() + start[0].index("@"))
        keyword = directive.keyword
        argument = _ARGUMENT.match(self.source.text, start.end())
        assert argument
        message = hint = ""
        if keyword in _RULES:
            directive.tree = self._parse(argument[0], _RULES[keyword], start.end())
            if keyword in ("ifdef", "ifndef") and directive.tree[0] != "variable":
                message = f"@#{keyword} takes one name"
        elif keyword in _WITHOUT_EXPRESSION:
            directive.text = _COMMENT.sub("", argument[0]).strip()
            if directive.text and keyword in ("else", "endif", "endfor"):
                message = f"nothing but a comment may follow @#{keyword}"
                hint = "Write @#elseif as one word." if directive.text.startswith("if") else ""
        else:
            message = f"unknown macro directive '@#{start[1][:40]}'"
            hint = did_you_mean(keyword, [*_RULES, *_WITHOUT_EXPRESSION])
        if message:
            raise InputError(message, self.source.position(directive.offset), hint)
        return directive, argument.end() + 1

    def _parse(self, text: str, rule: str, offset: int) -> Tree:
        if len(text) > MAX_DIRECTIVE_LENGTH:
            message = f"a macro expression is longer than the limit of {MAX_DIRECTIVE_LENGTH:,} characters"
            raise InputError(message, self.source.position(offset))
        if (text, rule) not in self.trees:
            try:
                self.trees[text, rule] = parse(text, rule)
            except MacroSyntaxError as error:
                raise InputError(error.args[0], self.source.position(offset + error.offset)) from None
        return self.trees[text, rule]
