"""Native MATLAB lines of a model file: what each statement is, and which names it reads and may write."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from modlang.syntax.matlab.expressions import parse_tokens
from modlang.syntax.matlab.tokens import Token, tokenize
from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab.evaluator import Tree

__all__ = ["OPENERS", "Native", "native_end", "parse_expression", "parse_line"]

OPENERS = frozenset(["if", "for", "while", "switch", "try", "function"])
_SPELLINGS = {"parfor": "for", "end_try_catch": "end"} | {f"end{word}": "end" for word in OPENERS}
_STANDING_ALONE = frozenset(["else", "try", "otherwise", "end", "break", "continue", "return"])
_CONTROL = OPENERS | _STANDING_ALONE | {"elseif", "case", "catch"}
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "^=")

_WRITE_ANYTHING = frozenset(["eval", "evalc", "evalin", "assignin", "run", "dynare"])
_SHOW_ONLY_WORDS = """
    addpath annotation area assert axes axis bar barh beep box cla clc clear clearvars clf close colorbar colormap
    contour csvwrite datetick dbstop delete diary disp display dlmwrite drawnow dyntable error exportgraphics fclose
    figure fill format fprintf global grid hist histogram hold legend line linkaxes loglog mesh mkdir more nexttile
    orient patch pause pkg plot plot3 print printf rmpath rng save saveas savefig scatter semilogx semilogy set sgtitle
    shg sprintf stairs stem subplot suptitle surf table text tic tiledlayout title toc view warning who whos writematrix
    writetable xlabel xlim xline xlswrite xticklabels xticks ylabel ylim yline yticklabels yticks yyaxis zlabel zlim
"""
_SHOW_ONLY = frozenset(_SHOW_ONLY_WORDS.split())


@dataclass(frozen=True)
class Native:
    """One MATLAB statement.

    - "assign": `tree` gives the whole new value of `name`, which may be dotted.
    - "set_param": `tree` gives the value of the parameter `name`.
    - "control": `name` is the keyword, and `tree` its condition or range, if that can be read.
    - "other": anything else. `name` is its target or its first word.
    """

    kind: Literal["assign", "set_param", "control", "other"]
    text: str
    offset: int
    name: str
    tree: Tree | None = None
    reads: tuple[str, ...] = ()  # without fields: `oo_` for `oo_.steady_state`
    writes: tuple[str, ...] = ()
    opaque: bool = False  # it may change any variable: eval, load, a script


def native_end(text: str, start: int) -> int:
    """The offset just past the native line that begins at `start`, with its continuations."""
    first_line_end = None
    for token in tokenize(text, start):
        if token.kind == "newline":
            return token.offset + 1
        if first_line_end is None and text[token.offset] == "\n":
            first_line_end = token.offset + 1
        # A bracket left open by mistake must not swallow the rest of the file.
        if first_line_end is not None and token.text == "=":
            return first_line_end
    return len(text)


def parse_expression(text: str) -> Tree:
    return parse_tokens([token for token in tokenize(text) if token.kind != "newline"])


def parse_line(text: str) -> list[Native]:
    """The statements of some MATLAB code. What cannot be evaluated is still classified, so this never fails."""
    return [_classify(tokens, text) for tokens in _statements(text)]


def _keyword(token: Token) -> str:
    word = _SPELLINGS.get(token.text, token.text)
    return word if token.depth == 0 and word in _CONTROL else ""


def _statements(text: str) -> Iterator[list[Token]]:
    tokens: list[Token] = []
    for token in tokenize(text):
        separates = token.kind == "newline" or (token.depth == 0 and token.text in (",", ";"))
        if tokens and (separates or _starts_statement(token, tokens)):
            yield tokens
            tokens = []
        if not separates:
            tokens.append(token)
    if tokens:
        yield tokens


def _starts_statement(token: Token, before: list[Token]) -> bool:
    """Around keywords no separator is needed: `if (a) b = 1 else b = 2 end`."""
    first, last = _keyword(before[0]), before[-1]
    if _keyword(token) or first in _STANDING_ALONE:
        return True
    ends_value = last.kind != "operator" or last.text in (")", "]")
    starts_value = token.kind == "name" or token.text == "["
    return bool(first) and len(before) > 1 and token.depth == 0 and ends_value and starts_value


def _roots(tokens: Sequence[Token], depth: int | None = None) -> tuple[str, ...]:
    names = (token.text for token in tokens if token.kind == "name" and depth in (None, token.depth))
    return tuple(dict.fromkeys(name.partition(".")[0] for name in names if name != "end"))


def _tree(tokens: Sequence[Token]) -> Tree | None:
    try:
        return parse_tokens(tokens)
    except InputError:
        return None


def _classify(tokens: list[Token], text: str) -> Native:
    first, last = tokens[0], tokens[-1]
    names = _roots(tokens)
    native = Native(
        "other",
        text[first.offset : last.offset + len(last.text)],
        first.offset,
        first.text,
        reads=names + (("M_",) if "get_param_by_name" in names else ()),
        opaque=not _WRITE_ANYTHING.isdisjoint(names),
    )
    if _keyword(first):
        return _control(native, tokens)
    if first.kind == "operator" and first.text not in "([{!#" and _tree(tokens) is None:
        return replace(native, opaque=True)  # not MATLAB: a stray sign may be hiding a statement
    if first.text == "set_param_value":
        return _set_parameter(native, tokens)
    for place, token in enumerate(tokens):
        if place and token.depth == 0 and token.text in _ASSIGNMENTS:
            return _assignment(native, tokens[:place], token.text, tokens[place + 1 :])
    if first.text in ("clear", "clearvars", "global") or [token.text for token in tokens[1:]] in (["+"] * 2, ["-"] * 2):
        written = tuple(name for name in names if name not in ("clear", "clearvars", "global", "all", "M_", "oo_"))
        return replace(native, writes=written, reads=written)
    # A lone name or call may be a script or a function with effects. Any other expression only shows its value.
    outer = [token for token in tokens[1:] if token.depth == 0]
    is_call = [token.text for token in outer] in ([], ["(", ")"]) or _tree(tokens) is None
    acts = first.kind == "name" and is_call and first.text not in _SHOW_ONLY and "." not in first.text
    return replace(native, opaque=native.opaque or acts)


def _control(native: Native, tokens: list[Token]) -> Native:
    keyword, rest = _keyword(tokens[0]), tokens[1:]
    native = replace(native, kind="control", name=keyword, reads=native.reads[1:])
    if keyword == "catch":  # it may name the error, or go straight on with a statement
        return replace(native, writes=_roots(rest[:1]), opaque=len(rest) > 1)
    if keyword != "for":
        return replace(native, tree=_tree(rest))
    if len(rest) > 2 and rest[0].text == "(":
        rest = rest[1:-1]
    return replace(native, tree=_tree(rest[2:]), reads=_roots(rest[2:]), writes=_roots(rest[:1]))


def _set_parameter(native: Native, tokens: list[Token]) -> Native:
    if len(tokens) > 5 and tokens[2].kind == "string" and [tokens[i].text for i in (1, 3, -1)] == ["(", ",", ")"]:
        tree = _tree(tokens[4:-1])
        if tree is not None:
            return replace(native, kind="set_param", name=tokens[2].text[1:-1], tree=tree, reads=native.reads[1:])
    return replace(native, writes=("M_",))


def _assignment(native: Native, left: list[Token], symbol: str, right: list[Token]) -> Native:
    writes = _roots(left, depth=1) if left[0].text == "[" else _roots(left[:1])
    if len(left) == 1 and symbol == "=" and writes and writes[0] not in _roots(right):
        native = replace(native, reads=tuple(name for name in native.reads if name != writes[0]))
    native = replace(native, writes=writes)
    target, value = _tree(left), _tree(right)
    if target is None or value is None or target[:2] not in (["name", left[0].text], ["call", left[0].text]):
        return native
    if symbol != "=":
        value = ["chain", target, symbol[0], value]
    if target[0] == "call":
        value = ["store", target[1], value, *target[2:]]
    return replace(native, kind="assign", tree=value)
