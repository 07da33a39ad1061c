"""The statements that declare semi-structural models, with their options checked."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from modlang.dialects.dynare.tree import Statement
from modlang.model.limits import MAX_SHIFT
from modlang.syntax.parser import Locate
from modlang.syntax.tree import Expression
from modlang_runtime.base.errors import InputError, Position, did_you_mean

_OPTIONS = {
    "var_model": "model_name eqtags structural",
    "trend_component_model": "model_name eqtags targets",
    "var_expectation_model": "model_name auxiliary_model_name variable expression horizon discount time_shift",
    "pac_model": "model_name auxiliary_model_name discount growth auxname kind",
    "pac_target_info": "target auxname_target_nonstationary",
    "component": "component auxname kind growth",
}
_KINDS = ("ll", "dl", "dd")
_LONGEST_HORIZON = 1_000_000


class Declaration:
    """A statement's options, or the lines of one component of a PAC target."""

    def __init__(self, keyword: str, settings: Iterable[list[Any]], offset: int, locate: Locate) -> None:
        self.keyword, self.offset, self.position, self._locate = keyword, offset, locate(offset), locate
        self.components: list[Declaration] = []
        self._values: dict[str, list[Any]] = {}
        known = _OPTIONS[keyword].split()
        for label, *values in settings:
            name = label.value.lower()
            if name not in known:
                hint = did_you_mean(name, known) or f"It takes {', '.join(known)}."
                raise InputError(f"{keyword} has no option '{label.value}'", locate(label.offset), hint)
            if name in self._values:
                raise InputError(f"{keyword} has the option {name} twice", locate(label.offset))
            self._values[name] = [value for value in values if value is not None]

    def __contains__(self, option: str) -> bool:
        return option in self._values

    def place(self, option: str) -> Position:
        values = self._values.get(option)
        return self._locate(values[0].offset) if values and isinstance(values[0], Expression) else self.position

    def fault(self, option: str, needed: str) -> InputError:
        if option not in self:
            return InputError(f"{self.keyword} needs the option {option}, which is {needed}", self.position)
        return InputError(f"the option {option} of {self.keyword} must be {needed}", self.place(option))

    def expression(self, option: str, needed: str = "an expression") -> Expression:
        values = self._values.get(option, [])
        if len(values) != 1 or not isinstance(values[0], Expression):
            raise self.fault(option, needed)
        return values[0]

    def name(self, option: str) -> str:
        value = self.expression(option, "a name")
        if value.kind != "name" or "." in value.value:
            raise self.fault(option, "a name")
        return str(value.value)

    def tags(self, option: str) -> list[Expression]:
        values = self._values.get(option, [])
        if len(values) != 1 or not isinstance(values[0], list):
            raise self.fault(option, "a list of the names of equations, such as ['output', 'prices']")
        return values[0]

    def kind(self) -> str:
        value = self.expression("kind", "ll, dl or dd")
        if value.kind != "name" or value.value.lower() not in _KINDS:
            raise self.fault("kind", "ll, dl or dd")
        return str(value.value.lower())

    def horizon(self) -> tuple[int, int | None]:
        """The first and the last, which is None for Inf."""
        ends = [_number(value) for value in self._values.get("horizon", [])]
        first, last = (ends[0], ends[-1]) if ends else (math.nan, math.nan)
        if not (_is_count(first, _LONGEST_HORIZON) and (last == math.inf or _is_count(last - first, _LONGEST_HORIZON))):
            raise self.fault("horizon", "a whole number or a rising range, such as 4, 1:8 or 0:Inf")
        return int(first), None if last == math.inf else int(last)

    def delay(self) -> int:
        """How many periods old the information is."""
        needed = "0 or a negative whole number"
        delay = -_number(self.expression("time_shift", needed)) if "time_shift" in self else 0.0
        if not _is_count(delay, MAX_SHIFT):
            raise self.fault("time_shift", needed)
        return int(delay)


def _is_count(value: float, most: int) -> bool:
    return 0 <= value <= most and value.is_integer()


def _number(value: Any) -> float:
    """NaN for anything but a number as written."""
    sign = 1
    if isinstance(value, Expression) and (value.kind, value.value) == ("operation", "neg"):
        sign, value = -1, value.operands[0]
    if isinstance(value, Expression) and value.kind == "number":
        return sign * float(value.value)
    is_infinite = isinstance(value, Expression) and value.kind == "name" and value.value.lower() == "inf"
    return sign * math.inf if is_infinite else math.nan


class Declarations:
    """All that a file declares, by the model's name."""

    def __init__(self, statements: Iterable[Statement], locate: Locate) -> None:
        self.auxiliary: dict[str, Declaration] = {}
        self.expectations: dict[str, Declaration] = {}
        self.pac: dict[str, Declaration] = {}
        self.targets: dict[str, Declaration] = {}
        tables = {"var_expectation_model": self.expectations, "pac_model": self.pac, "pac_target_info": self.targets}
        for statement in statements:
            if statement.keyword == "pac_target_info":
                name, declaration = statement.options.value, _target(statement, locate)
            else:
                declaration = Declaration(statement.keyword, statement.options, statement.offset, locate)
                name = declaration.name("model_name")
            if tables.get(statement.keyword, self.auxiliary).setdefault(name, declaration) is not declaration:
                raise InputError(f"the model '{name}' has a second {statement.keyword}", declaration.position)
        for name, target in self.targets.items():
            find(self.pac, name, "pac_model", target.position)


def find(table: dict[str, Declaration], name: str, keyword: str, position: Position) -> Declaration:
    if name not in table:
        raise InputError(f"no {keyword} has the name '{name}'", position, did_you_mean(name, table))
    return table[name]


def _target(statement: Statement, locate: Locate) -> Declaration:
    own: list[list[Any]] = []
    components: list[list[list[Any]]] = []
    for line in statement.entries:
        word = line[0].value.lower()
        if word == "component":
            components.append([])
        is_own = word in _OPTIONS["pac_target_info"].split()
        if not is_own and not components:
            hint = "Start with 'target x;', and then give each 'component y;' its 'kind'."
            raise InputError(f"'{line[0].value}' cannot stand before a component", locate(line[0].offset), hint)
        (own if is_own else components[-1]).append(line)
    target = Declaration("pac_target_info", own, statement.offset, locate)
    target.components = [Declaration("component", lines, lines[0][0].offset, locate) for lines in components]
    if not components:
        raise InputError("pac_target_info needs at least one component", target.position)
    return target
