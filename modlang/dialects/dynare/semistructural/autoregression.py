"""The VAR that agents forecast with, read from the equations of a var_model or a trend_component_model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from modlang.dialects.dynare.script import DynareScript
from modlang.dialects.dynare.semistructural.declarations import Declaration
from modlang.dialects.dynare.semistructural.forms import CONSTANT, Forms
from modlang.model.builder import Draft
from modlang.syntax.tree import Expression
from modlang_runtime.base.errors import InputError, did_you_mean, some_of

_MOST_STATES = 2_000


class Coefficient(NamedTuple):
    row: int
    column: int  # a variable, or CONSTANT
    lag: int
    value: int  # a node


@dataclass(frozen=True)
class Autoregression:
    """Each variable equals the sum of its row's coefficients times lagged variables."""

    name: str
    variables: list[int]  # nodes, such as that of diff(log(x))
    coefficients: list[Coefficient]

    def behind(self, wanted: Iterable[int]) -> Autoregression:
        """The part that forecasts these variables, so that an expectation reads no more history than it needs."""
        reads: dict[int, set[int]] = {}
        for each in self.coefficients:
            reads.setdefault(each.row, set()).add(each.column)
        kept = {self.variables.index(node) for node in wanted}
        pending = list(kept)
        while pending:
            new = reads.get(pending.pop(), set()) - kept - {CONSTANT}
            kept |= new
            pending += new
        place = {old: new for new, old in enumerate(sorted(kept))}
        coefficients = [
            each._replace(row=place[each.row], column=place.get(each.column, CONSTANT))
            for each in self.coefficients
            if each.row in kept
        ]
        return Autoregression(self.name, [self.variables[old] for old in place], coefficients)

    def states(self) -> list[tuple[int, int]]:
        """The variables and lags that a forecast starts from, after the constant."""
        counts = [1] * len(self.variables)
        for each in self.coefficients:
            if each.column != CONSTANT:
                counts[each.column] = max(counts[each.column], each.lag)
        if sum(counts) > _MOST_STATES:
            raise InputError(f"the variables of '{self.name}' have more than the limit of {_MOST_STATES:,} lags in all")
        return [(column, lag) for column, count in enumerate(counts) for lag in range(count)]


def read_autoregression(declaration: Declaration, forms: Forms, script: DynareScript) -> Autoregression:
    return _Reader(declaration, forms, script).read()


class _Reader:
    def __init__(self, declaration: Declaration, forms: Forms, script: DynareScript) -> None:
        self._declaration, self._forms, self._script = declaration, forms, script
        self._name = declaration.name("model_name")
        self._title = f"the {declaration.keyword} '{self._name}'"
        self._in_levels = declaration.keyword == "trend_component_model"
        self._variables: list[int] = []
        self._trends: set[int] = set()  # the rows of a trend component model's targets
        self._stems: set[str] = set()

    def read(self) -> Autoregression:
        tags = self._declaration.tags("eqtags")
        drafts = [self._equation(tag) for tag in tags]
        names = [tag.value for tag in tags]
        for tag in self._declaration.tags("targets") if self._in_levels else ():
            if tag.value not in names:
                raise InputError(f"the target '{tag.value}' is not among the eqtags", self._script.locate(tag.offset))
            self._trends.add(names.index(tag.value))
        for row, draft in enumerate(drafts):
            self._add_variable(row, draft)
        coefficients = [each for row, draft in enumerate(drafts) for each in self._row(row, draft)]
        return Autoregression(self._name, self._variables, coefficients)

    def _equation(self, tag: Expression) -> Draft:
        """An equation with no name goes by that of the variable on its left."""
        drafts = [draft for draft in self._forms.builder.equations if draft.only != "static"]
        nodes = self._forms.graph.nodes
        found = [draft for draft in drafts if draft.label == tag.value] or [
            draft for draft in drafts if not draft.label and nodes[draft.left] == ("series", tag.value, 0)
        ]
        if len(found) != 1:
            message = f"{len(found)} equations have" if found else "no equation has"
            hint = "" if found else did_you_mean(tag.value, [draft.label for draft in drafts])
            raise InputError(f"{message} the tag name='{tag.value}'", self._script.locate(tag.offset), hint)
        return found[0]

    def _add_variable(self, row: int, draft: Draft) -> None:
        forms = self._forms
        stem = forms.stem(draft.left)
        if stem is None or stem[2] or forms.builder.kinds.get(stem[1]) != "endogenous":
            message = f"an equation of {self._title} needs one current endogenous variable on its left"
            raise InputError(message, draft.position, "Write x, log(x), diff(x) or diff(log(x)) there.")
        corrects = self._in_levels and row not in self._trends
        level = forms.undifferenced(draft.left) if corrects else None
        if corrects and level is None:
            message = f"an equation of {self._title} that is not a target needs a difference on its left"
            raise InputError(message, draft.position, "Write diff(x) = a*(x(-1) - trend(-1)) + b*diff(x(-1)) + ...")
        variable = draft.left if level is None else level
        if variable in self._variables:
            raise InputError(f"{self._title} has two equations for {forms.text(variable)}", draft.position)
        self._variables.append(variable)
        self._stems.add(stem[1])

    def _dated(self, node: int) -> tuple[int, int] | None:
        """The variable of the VAR that the node is, and its lag."""
        stem = self._forms.stem(node)
        if stem is None or stem[1] not in self._stems:
            return None
        current = self._forms.shift(node, -stem[2])
        return (self._variables.index(current), -stem[2]) if current in self._variables else None

    def _is_trend_change(self, node: int) -> bool:
        level = self._forms.undifferenced(node)
        dated = None if level is None else self._dated(level)
        return dated is not None and dated[0] in self._trends

    def _row(self, row: int, draft: Draft) -> list[Coefficient]:
        forms = self._forms
        coefficients = [Coefficient(row, row, 1, forms.one)] if self._in_levels else []
        if row in self._trends:  # agents take it for a random walk, whatever its equation says
            return coefficients
        omitted = []
        terms = forms.weighted_sum(draft.right, lambda node: bool(self._dated(node)) or self._is_trend_change(node))
        for term, weight in terms.items():
            if term == CONSTANT and self._in_levels:
                omitted.append("the constant")
            elif term == CONSTANT:
                coefficients.append(Coefficient(row, CONSTANT, 1, weight))
            elif dated := self._dated(term):
                self._check_date(term, dated[1], draft)
                coefficients.append(Coefficient(row, *dated, weight))
            elif self._is_trend_change(term) or self._outsider(term, draft) != "exogenous":
                omitted.append(forms.text(term))
        if omitted:
            message = f"as in Dynare, the forecasts of {self._title} leave out {some_of(omitted)} in this equation"
            self._script.warnings.append(f"{draft.position}: {message}")
        self._note_differences(draft)
        return coefficients

    def _check_date(self, term: int, lag: int, draft: Draft) -> None:
        if lag < 0 or (lag == 0 and "structural" not in self._declaration):
            hint = "Add the option structural to var_model." if lag == 0 and not self._in_levels else ""
            message = f"this equation of {self._title} reads {self._forms.text(term)}, where a lag is needed"
            raise InputError(message, draft.position, hint)

    def _outsider(self, term: int, draft: Draft) -> str:
        """The kind of a series that the VAR does not explain. Any other term is an error."""
        forms = self._forms
        stem = forms.stem(term)
        kind = forms.builder.kinds.get(stem[1]) if stem and stem[1] not in self._stems else None
        if kind is None or forms.graph.nodes[term][0] not in ("series", "log"):
            variables = some_of(map(forms.text, self._variables))
            hint = f"Its right side must be a sum of a constant, shocks, and parameters times lags of {variables}."
            raise InputError(f"{self._title} cannot forecast with {forms.text(term)}", draft.position, hint)
        return kind

    def _note_differences(self, draft: Draft) -> None:
        forms = self._forms

        def is_change(node: int) -> bool:
            level = forms.undifferenced(node)
            return level is not None and not self._dated(node) and bool(self._dated(level))

        def is_whole(node: int) -> bool:
            return is_change(node) or bool(self._dated(node))

        if self._in_levels:  # Dynare finds a level only in a term that is one parameter times something
            terms = forms.weighted_sum(draft.right, is_whole, through_products=False)
            bare = [term for term in terms if term != CONSTANT and not self._has_parameter_factor(term)]
            inner = (part for term in bare for part in forms.weighted_sum(term, is_whole))
            unseen = [part for part in inner if part != CONSTANT and self._dated(part)]
        else:
            unseen = [
                term for term in forms.weighted_sum(draft.right, is_whole) if term != CONSTANT and is_change(term)
            ]
        if unseen:
            texts = some_of(dict.fromkeys(map(forms.text, unseen)))
            message = f"the forecasts of {self._title} include {texts} as written here, where Dynare's would not"
            self._script.warnings.append(f"{draft.position}: {message}")

    def _has_parameter_factor(self, term: int) -> bool:
        kind, *factors = self._forms.graph.nodes[term]
        return kind == "mul" and any(self._forms.graph.nodes[factor][0] == "parameter" for factor in factors)
