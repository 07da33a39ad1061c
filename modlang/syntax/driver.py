"""A tight loop over lark's LALR tables.

Lark's own loop counts lines for every token and calls back for every level of precedence that an operand passes
through. This one gives the same tree, and leaves errors to lark. It is kept because it measured 2.4 times as fast as
lark 1.3 with the same callbacks, on the equations of Mésange and of MULTIMOD.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import lark
from lark.grammar import Rule
from lark.parsers.lalr_analysis import Shift

from modlang.syntax.callbacks import Callbacks

Reduction = tuple[int, str, Callable[[list[Any]], Any] | None]  # no callback: the one child is the value


class Rejected(Exception):
    """The text is not in the language."""


class Driver:
    def __init__(self, parser: lark.Lark, callbacks: Callbacks) -> None:
        frontend: Any = parser.parser
        self._table, self._lexers = frontend.parser.parser.parse_table, frontend.lexer.lexers
        reductions = {
            rule: (len(rule.expansion), str(rule.origin.name), None if _passes_on(rule) else callbacks[rule])
            for rule in parser.rules
        }
        self._actions: dict[int, dict[str, Any]] = {
            state: {str(symbol): to if action is Shift else reductions[to] for symbol, (action, to) in row.items()}
            for state, row in self._table.states.items()
        }
        self._kept = {
            symbol.name
            for rule in parser.rules
            for symbol in rule.expansion
            if symbol.is_term and (rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False))
        }
        self._scanners: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._leaps: dict[tuple[int, str, str], int] = {}

    def _leap(self, below: int, symbol: str, terminal: str) -> int:
        """The state after a symbol, and after each rule that then only passes it on."""
        actions = self._actions
        state = actions[below][symbol]
        while type(action := actions[state].get(terminal)) is tuple and action[2] is None:
            if terminal == "$END" and state in self._table.end_states.values():
                break
            state = actions[below][action[1]]
        self._leaps[below, symbol, terminal] = state
        return state

    def _scanner(self, state: int) -> tuple[Any, dict[str, Any]]:
        """A match function for the terminals that the state accepts, and those that may turn out to be keywords."""
        lexer = self._lexers[state]
        ignored: list[str] = []
        patterns: dict[str, str] = {}
        for terminal in lexer.scanner.terminals:  # in lark's order, in which the first that matches wins
            pattern = terminal.pattern.to_regexp()
            if terminal.name not in lexer.ignore_types:
                patterns[terminal.name] = pattern
            elif patterns:
                ignored.append(f"(?={pattern})(?!{'|'.join(patterns.values())})(?:{pattern})")
            else:
                ignored.append(pattern)
        choices = "".join(f"(?P<{name}>{pattern})|" for name, pattern in patterns.items())
        self._scanners[state] = re.compile(rf"(?:{'|'.join(ignored)})*+(?:{choices}\Z)").match, lexer.callback
        return self._scanners[state]

    def parse(self, text: str, start: str) -> Any:
        actions, scanners, kept, leaps = self._actions, self._scanners, self._kept, self._leaps
        state, last_state = self._table.start_states[start], self._table.end_states[start]
        states, offset = [state], 0
        values: list[Any] = []
        while True:
            match, keywords = scanners.get(state) or self._scanner(state)
            if (found := match(text, offset)) is None:
                raise Rejected
            terminal, offset, token = found.lastgroup or "$END", found.end(), None
            if terminal in kept or terminal in keywords:
                # Lark's constructor would take a tenth of the time of parsing.
                token = str.__new__(lark.Token, word := found[terminal])
                token.type, token.value, token.start_pos = terminal, word, found.start(terminal)
                token.line = token.column = token.end_line = token.end_column = token.end_pos = None
                if terminal in keywords:
                    terminal = keywords[terminal](token).type
            while type(action := actions[state].get(terminal)) is tuple:
                size, origin, build = action
                if build is not None:
                    first = len(values) - size
                    values[first:] = [build(values[first:])]
                    states[first + 1 :] = [state]
                states[-1] = state = leaps.get(key := (states[-2], origin, terminal)) or self._leap(*key)
                if state == last_state and terminal == "$END":
                    return values[-1]
            if action is None:
                raise Rejected
            states.append(state := action)
            values.append(token)


def _passes_on(rule: Rule) -> bool:
    if not rule.options.expand1 or rule.alias or rule.options.empty_indices or len(rule.expansion) != 1:
        return False
    return not rule.expansion[0].is_term and not rule.expansion[0].name.startswith("_")
