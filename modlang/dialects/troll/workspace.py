"""A model as TROLL's editing commands leave it: typed symbols and labelled equations, with case ignored."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from modlang.dialects.troll.syntax import ScriptEquation, Word
from modlang.syntax.source import Source
from modlang.syntax.tree import Expression
from modlang_runtime.base.errors import InputError, Position, did_you_mean

_TYPES = {
    "endogenous": "endogenous",
    "definitions": "endogenous",
    "exogenous": "exogenous",
    "policy": "exogenous",
    "coefficients": "parameter",
    "parameters": "parameter",
    "functions": "function",
}
_LETTERS = {"n": "endogenous", "x": "exogenous", "p": "parameter"}


def type_named(word: str) -> str | None:
    """The type that a word such as ENDOGENOUS or `endo` names, or a suffix such as `'n` or `'pol`."""
    stem = word.lower().removeprefix("'")
    if len(stem) < (1 if word.startswith("'") else 4):
        return None
    return _LETTERS.get(stem) or next((kind for name, kind in _TYPES.items() if name.startswith(stem)), None)


def key_of(name: str) -> str:
    """What identifies a name, whatever its case and suffix."""
    return name.partition("'")[0].lower()


class TrollSymbol(NamedTuple):
    name: str  # as first spelled
    kind: str
    declared: bool  # False for a name that is exogenous only because nothing says otherwise


class Placed(NamedTuple):
    equation: ScriptEquation
    source: Source


@dataclass
class TrollWorkspace:
    position: Position  # where the model was last opened or filed
    name: str = ""
    symbols: dict[str, TrollSymbol] = field(default_factory=dict)
    equations: list[Placed] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # per equation, in lower case
    # A fault matters only if this model, or one made from it, is the one chosen.
    fault: InputError | None = None

    def copy(self) -> TrollWorkspace:
        return replace(self, symbols=dict(self.symbols), equations=list(self.equations), labels=list(self.labels))

    def declare(self, spelled: str, kind: str | None = None) -> None:
        """Record a name. Its type is that of its suffix, or else `kind`; with neither it is exogenous for now."""
        name, quote, suffix = spelled.partition("'")
        if quote and not (kind := type_named(quote + suffix)):
            raise InputError(f"unknown suffix '{suffix} after {name}", hint="The suffixes are 'n, 'x, 'c, 'p and 'f.")
        known = self.symbols.get(name.lower())
        if known is None or (kind and not known.declared):
            self.symbols[name.lower()] = TrollSymbol(known.name if known else name, kind or "exogenous", bool(kind))
        elif kind and kind != known.kind:
            message = f"'{name}' is declared twice: as {known.kind} and as {kind}"
            raise InputError(message, hint="CHANGESYM changes the type of a symbol.")

    def matching(self, pattern: str) -> list[str]:
        """The keys of the symbols that a name, or a pattern with `>`, stands for."""
        key = key_of(pattern)
        if ">" in key:
            return [known for known in self.symbols if fnmatchcase(known, key.replace(">", "*"))]
        if key not in self.symbols:
            known_names = (symbol.name for symbol in self.symbols.values())
            raise InputError(f"the model has no symbol '{pattern}'", hint=did_you_mean(pattern, known_names))
        return [key]

    def retype(self, pattern: str, kind: str) -> None:
        for key in self.matching(pattern):
            self.symbols[key] = TrollSymbol(self.symbols[key].name, kind, True)

    def delete_symbols(self, pattern: str) -> None:
        for key in self.matching(pattern):
            del self.symbols[key]

    def place_of(self, label: str) -> int:
        """The index of the equation with that label or number."""
        if label.isascii() and label.isdigit() and 1 <= float(label) <= len(self.labels):
            return int(float(label)) - 1
        count = self.labels.count(label.lower())
        if count > 1:
            raise InputError(f"{count} equations have the label '{label}'", hint="Name the equation by its number.")
        if not count:
            raise InputError(f"the model has no equation '{label}'", hint=did_you_mean(label, self.labels))
        return self.labels.index(label.lower())

    def splice(self, first: int, last: int, equations: list[Placed], functions: Container[str] = ()) -> None:
        """Put equations in the place of those from `first` up to `last`, and record the names that they hold."""
        self.equations[first:last] = equations
        self.labels[first:last] = [placed.equation.label.lower() for placed in equations]
        for equation, source in equations:
            for word in _names(equation, functions):
                try:
                    self.declare(word.text)
                except InputError as error:
                    raise InputError(error.message, source.position(word.offset), error.hint) from None


def _names(equation: ScriptEquation, functions: Container[str]) -> Iterator[Word]:
    """The symbols of an equation in their order, without functions and the indices of sums."""
    pending: list[tuple[Expression, frozenset[str]]] = [(equation.right, frozenset()), (equation.left, frozenset())]
    while pending:
        expression, indices = pending.pop()
        kind = expression.kind
        if kind in ("name", "element", "call"):
            if key_of(expression.value) not in (functions if kind == "call" else indices):
                yield Word(expression.value, expression.offset)
        elif kind == "repetition" and len(indices) < 100:  # lowering refuses far less
            indices |= {key_of(expression.value[1])}
        pending += [(operand, indices) for operand in reversed(expression.operands)]
