"""Building an LALR parser from a grammar and the fragments that extensions add to it."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lark
from lark.common import ParserConf
from lark.grammar import Rule
from lark.parsers.lalr_analysis import LALR_Analyzer

from modlang.cache import Cache, digest
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.base.statistics import Statistics

_CONFLICT_HINT = "Start the new rule with a word or sign of its own, or close it with one."
_OPERANDS = ("x", "Y", "gdp", "Gdp_1", "1", "2.5", "1e3", "1990")


@dataclass(frozen=True)
class Fragment:
    path: Path
    text: str
    dialect: str
    operators: frozenset[str] = frozenset()  # the functions and operators after which its rules may be named


def build_parser(grammar: str, fragments: Sequence[Fragment], starts: Sequence[str]) -> lark.Lark:
    """Building the tables takes longer than parsing most models, so they are cached."""
    cache, texts = Cache(Statistics()), [grammar, *(fragment.text for fragment in fragments)]
    entry = f"parsers/{digest(texts, starts, lark.__version__, sys.version_info[:2])}"
    if stored := cache.read(entry):
        return lark.Lark.load(io.BytesIO(stored))
    if fragments:
        # A new dialect has no start rule until its first fragment.
        is_whole = len(fragments) > 1 or starts[0] in rule_names(grammar)
        before = build_parser(grammar, fragments[:-1], starts) if is_whole else None
        parser = _extend(before, "\n".join([*texts[:-1], ""]), fragments[-1], starts)
    else:
        parser = lark.Lark(grammar, parser="lalr", start=list(starts))
    saved = io.BytesIO()
    parser.save(saved)
    cache.write(entry, saved.getvalue())
    return parser


def rule_names(grammar: str) -> set[str]:
    return set(re.findall(r"^[?!]*([a-z_]\w*)(?:\.\d+)?\s*:", grammar, re.MULTILINE))


def node_names(grammar: str) -> set[str]:
    """The rules and the aliases."""
    return rule_names(grammar) | set(re.findall(r"->\s*([a-z_]\w*)", grammar))


def _extend(before: lark.Lark | None, grammar: str, fragment: Fragment, starts: Sequence[str]) -> lark.Lark:
    """Lark settles some conflicts in silence, which could change the meaning of existing files."""
    try:
        parser = lark.Lark(f"{grammar}{fragment.text}\n", parser="lalr", start=list(starts))
    except Exception as error:  # besides its own errors, lark lets those of `re` and failed assertions through
        raise _refusal(str(error), fragment, grammar.count("\n")) from None
    place = Position(str(fragment.path))
    for message in _new_conflicts(before, parser, starts):
        raise InputError(f"the grammar has a conflict: {message}", place, _CONFLICT_HINT)
    for message in _stolen_operands(parser) if before else ():
        raise InputError(f"the grammar has a conflict: {message}", place, "Use NAME or NUMBER, or a narrower pattern.")
    return parser


def _refusal(message: str, fragment: Fragment, lines_before: int) -> InputError:
    """Lark's message, with its line number counted from the top of the fragment."""
    place, lines = Position(str(fragment.path)), fragment.text.split("\n")
    message = re.split(r"\n\n|\nExpected one of", message.strip())[0]
    if found := re.search(r",? at line (\d+),? column (\d+)[:.]?", message):
        line = int(found[1]) - lines_before
        message = re.sub(r"Token\('\w+', (.*)\)", r"\1", message.replace(found[0], ""))
        if 0 < line <= len(lines):
            place = Position(place.file, line, int(found[2]), lines[line - 1])
    if "Reduce/Reduce" in message:
        rules = " and ".join(sorted(set(re.findall(r"<.*>", message))))
        return InputError(f"the grammar has a conflict: the same text fits {rules}", place, _CONFLICT_HINT)
    hint = "Rename it, or add to the existing one with %extend." if "more than once" in message else ""
    return InputError(f"the grammar is not valid: {message}", place, hint)


def _new_conflicts(before: lark.Lark | None, parser: lark.Lark, starts: Sequence[str]) -> Iterator[str]:
    """Our grammars rely on a few conflicts, such as ELSE reaching far right. New signs and rules may share those."""
    settled = {(rule.origin, word) for rule, word in _conflicts(before, starts)} if before else set()
    old_words = {terminal.pattern.value for terminal in before.terminals} if before else set()
    open_ended = {origin for origin, _ in settled}
    open_ended |= {rule.origin for rule in parser.rules if len(rule.expansion) == 1 and rule.expansion[0] in open_ended}
    for rule, word in _conflicts(parser, starts):
        if (rule.origin, word) not in settled and (word in old_words or rule.origin not in open_ended):
            yield f"at '{word}', the rule {rule} may be complete or may go on"


def _conflicts(parser: lark.Lark, starts: Sequence[str]) -> list[tuple[Rule, str]]:
    """Each rule that has a shift/reduce conflict, with the pattern of the terminal at which it has one."""
    analyzer = LALR_Analyzer(ParserConf(parser.rules, {}, list(starts)))
    analyzer.compute_lalr()
    conflicts = {
        (rule, parser.get_terminal(terminal.name).pattern.value)
        for items in analyzer.lr0_itemsets
        for terminal, rules in items.lookaheads.items()
        if terminal in items.transitions
        for rule in rules
    }
    return sorted(conflicts, key=str)


def _stolen_operands(parser: lark.Lark) -> Iterator[str]:
    """Patterns that would take an ordinary name or number where an expression may start."""
    frontend: Any = parser.parser
    for lexer in set(frontend.lexer.lexers.values()):
        if {"NAME", "NUMBER", "LPAR"} <= {terminal.name for terminal in lexer.terminals}:
            for sample in _OPERANDS:
                matching = (t for t in lexer.terminals if re.match(t.pattern.to_regexp(), sample))
                first = next(matching, None)
                if first and first.name not in ("NAME", "NUMBER") and first.pattern.type == "re":
                    yield f"/{first.pattern.value}/ also matches ordinary names or numbers, such as {sample}"
