"""Finding the coefficients and the target of a PAC equation."""

from __future__ import annotations

from dataclasses import dataclass

from modlang.dialects.dynare.semistructural.forms import CONSTANT, Forms, Sum
from modlang.model.builder import Draft
from modlang_runtime.base.errors import InputError

_MOST_LAGS = 100


@dataclass(frozen=True)
class Adjustment:
    """diff(y) = share*(a[0]*(target - y(-1)) + a[1]*diff(y(-1)) + ... + the expectation) + ..., all as nodes."""

    coefficients: list[int]
    target: int  # as the equation writes it, which is with a lag
    share: int
    regressors: dict[str, int]  # the weight on each other series that enters as it is, at any date


def match_adjustment(forms: Forms, expectation: int, composite: int | None) -> Adjustment:
    """The one PAC equation around the node `expectation`. `composite` is the target that it must have, if any.

    Other equations may hold the expectation too, to report it.
    """
    matches = []
    faults: list[tuple[bool, int, InputError]] = []  # those of likely PAC equations sort first
    for draft in forms.builder.equations:
        if draft.only != "static" and expectation in forms.graph.reachable([draft.left, draft.right]):
            try:
                matches.append((draft, _Matcher(forms, draft, expectation, composite).match()))
            except InputError as fault:
                faults.append((forms.undifferenced(draft.left) is None, len(faults), fault))
    if len(matches) > 1:
        message = f"{forms.text(expectation)} stands in a second PAC equation"
        raise InputError(message, matches[1][0].position, "Declare a pac_model for each.")
    if not matches:
        raise min(faults)[2] if faults else InputError(f"no PAC equation holds {forms.text(expectation)}")
    return matches[0][1]


class _Matcher:
    def __init__(self, forms: Forms, draft: Draft, expectation: int, composite: int | None) -> None:
        self._forms, self._draft, self._expectation, self._composite = forms, draft, expectation, composite
        self._name = "y"

    def _fault(self, reason: str) -> InputError:
        forms, level = self._forms, self._forms.undifferenced(self._draft.left)
        known = level is not None and forms.stem(level)
        now, before = (
            (forms.text(level), forms.text(forms.shift(level, -1))) if level is not None and known else ("y", "y(-1)")
        )
        target = "target(-1)" if self._composite is None else forms.text(self._composite)
        hint = (
            f"Write diff({now}) = a0*({target} - {before}) + a1*diff({before}) + ... + {forms.text(self._expectation)}"
            " + other terms.\nWith rule-of-thumb agents, write share*(all that) + (1 - share)*(their terms)."
        )
        return InputError(f"this is not in the form of a PAC equation: {reason}", self._draft.position, hint)

    def _is_difference(self, node: int) -> bool:
        return self._forms.undifferenced(node) is not None

    def match(self) -> Adjustment:
        forms = self._forms
        level = forms.undifferenced(self._draft.left)
        stem = None if level is None else forms.stem(level)
        if level is None or stem is None or stem[2] or forms.builder.kinds.get(stem[1]) != "endogenous":
            raise self._fault("its left side is not the difference of a current endogenous variable")
        self._name, before = stem[1], forms.shift(level, -1)
        share, terms = self._optimising_part()
        corrections, lags = [], dict[int, int]()
        for term, sign in terms.items():
            parts = {} if term == CONSTANT else forms.weighted_sum(term, self._is_difference)
            parts = {part: forms.times(sign, weight) for part, weight in parts.items()}
            if before in parts:
                corrections.append((term, parts))
            else:
                self._add_lags(parts, lags)
        if len(corrections) != 1:
            count = "more than one" if corrections else "no"
            raise self._fault(f"the sum around the expectation has {count} error-correction term")
        term, parts = corrections[0]
        speed = forms.negated(parts.pop(before))
        coefficients = [speed, *(lags.get(lag, forms.graph.number(0)) for lag in range(1, max(lags, default=0) + 1))]
        return Adjustment(coefficients, self._target(parts, speed), share, self._regressors(term))

    def _optimising_part(self) -> tuple[int, Sum]:
        """The weight of the innermost sum around the expectation, and that sum's other terms."""
        forms, expectation = self._forms, self._expectation
        share, node = forms.one, self._draft.right
        while True:
            terms = forms.weighted_sum(node, self._is_difference, through_products=False)
            holders = [term for term in terms if term != CONSTANT and expectation in forms.graph.reachable([term])]
            if len(holders) != 1:
                raise self._fault("the expectation must stand once on its right side")
            sign = terms.pop(holders[0])
            if holders[0] == expectation and sign == forms.one:
                return share, terms
            inner = [] if self._is_difference(holders[0]) else forms.parts(holders[0], forms.times(share, sign))
            if not inner:
                raise self._fault("the expectation is not added to the other terms")
            ((node, share),) = inner

    def _add_lags(self, parts: Sum, lags: dict[int, int]) -> None:
        forms = self._forms
        for part, weight in parts.items():
            if part == CONSTANT or all(leaf[1] != self._name for leaf in forms.series_in(part)):
                continue
            stem = forms.stem(part)
            lag = -stem[2] if stem else 0
            if lag < 1 or part != forms.shift(self._draft.left, -lag):
                raise self._fault(f"{forms.text(part)} is not a lag of its left side")
            if lag > _MOST_LAGS:
                raise self._fault(f"it has more than the limit of {_MOST_LAGS} lags")
            lags[lag] = forms.plus(lags[lag], weight) if lag in lags else weight

    def _target(self, parts: Sum, speed: int) -> int:
        forms = self._forms
        if list(parts.values()) != [speed] or CONSTANT in parts:
            raise self._fault("its error-correction term is not a coefficient times the gap between two series")
        (target,) = parts
        stem = forms.stem(target)
        if self._composite is not None:
            if target != self._composite:
                raise self._fault(f"with pac_target_info, its target must be {forms.text(self._composite)}")
        elif stem is None or stem[2] != -1 or stem[1] == self._name or stem[1] not in forms.builder.kinds:
            raise self._fault(f"its target is {forms.text(target)}, where another series with one lag is needed")
        return target

    def _regressors(self, correction: int) -> dict[str, int]:
        forms = self._forms
        weights: dict[str, int] = {}
        terms = forms.weighted_sum(self._draft.right, lambda node: node == correction or self._is_difference(node))
        for term, weight in terms.items():
            if term != CONSTANT and (leaf := forms.graph.nodes[term])[0] == "series" and leaf[1] in forms.builder.kinds:
                weights[leaf[1]] = forms.plus(weights[leaf[1]], weight) if leaf[1] in weights else weight
        return weights
