"""The tools for writing a dialect, behind one small class."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import lark

from modlang.extensions.language import Language
from modlang.model.builder import Kind, ModelBuilder, placed
from modlang.model.formulas import Formulas
from modlang.model.lowering import Lowering
from modlang.model.reading import Reading
from modlang.syntax.parser import Parser
from modlang.syntax.source import JoinedSource, read_source
from modlang.syntax.tree import Expression, fold
from modlang_runtime.base.errors import InputError, Position


class ModelFile:
    """A model in a new dialect. It parses the files, and collects what they say.

    `tree` is a `lark.Tree` of the grammar's `start` rule, in which each expression is one opaque value.
    """

    def __init__(self, paths: Sequence[Path], language: Language, dialect: str) -> None:
        sources = [read_source(path) for path in paths]
        texts = [f"{source.text}\n" for source in sources]
        self._source = JoinedSource(sources[0], texts, [(source, 0, True) for source in sources])
        fragments = language.fragments_of(dialect)
        if not fragments:
            raise InputError(f"the dialect '{dialect}' has no grammar: call add_grammar(path, dialect='{dialect}')")
        locate = self._source.position
        self.tree: lark.Tree[Any] = Parser("", fragments=fragments).parse(self._source.text, locate)
        self._builder, self._functions = ModelBuilder(), language.functions
        self._lowering = Lowering(self._builder, language.functions, locate)
        self._formulas = Formulas(self._builder.kinds, language.plain_functions(), locate)
        self._program: list[dict[str, Any]] = []

    def position(self, item: lark.Token | Expression | str) -> Position:
        """Where a token or an expression stands, for an `InputError`."""
        offset = getattr(item, "start_pos", getattr(item, "offset", None))
        return Position(self._source.file) if offset is None else self._source.position(offset)

    def names(self, expression: Expression) -> list[str]:
        """The series and parameters that an expression holds, in order, whether or not they are declared."""

        def collect(node: Expression, inside: list[list[str]]) -> list[str]:
            is_symbol = node.kind == "name" or (node.kind == "call" and node.value.lower() not in self._functions)
            return [node.value] * is_symbol + [name for names in inside for name in names]

        return list(dict.fromkeys(fold(expression, collect)))

    def declare(self, name: str, kind: Kind) -> None:
        """`kind` is "endogenous", "exogenous" or "parameter"."""
        try:
            if kind not in get_args(Kind)[:3]:
                raise InputError(f"'{kind}' is not a kind of symbol", hint="Use endogenous, exogenous or parameter.")
            self._builder.declare(str(name), kind)
        except InputError as error:
            raise placed(error, self.position(name)) from None

    def add_equation(self, left: Expression, right: Expression, *, label: str = "") -> None:
        """Every name in it must be declared by now."""
        sides = self._lowering.lower(left), self._lowering.lower(right)
        self._builder.add_equation(*sides, self.position(left), label=str(label))

    def set_value(self, name: str, value: Expression | float) -> None:
        """The value of a parameter, or the initial value of a series, as in initval."""
        if name not in self._builder.kinds:
            raise placed(self._lowering.undeclared(str(name)), self.position(name))
        formula = self._formulas.formula(value) if isinstance(value, Expression) else float(value)
        step = "parameters" if self._builder.kinds[name] == "parameter" else "initval"
        if not self._program or self._program[-1]["do"] != step:
            self._program.append({"do": step, "values": []})
        self._program[-1]["values"].append([str(name), formula])

    def finish(self) -> Reading:
        """Check the model. The result is what the dialect's reader returns."""
        return Reading(self._builder.finish(Position(self._source.file)), self._program)
