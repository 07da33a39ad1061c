"""A model's expressions rewritten with only the operations that Dynare 5 has.

Dynare has no conditional, so IF c THEN a ELSE b becomes c*a + (1-c)*b. That is NaN if the branch not taken is
undefined, so inside a branch each operand that could leave its domain is replaced by a harmless number while the branch
is not taken: log(x) becomes log(c*x + (1-c)). Where the branch is taken, the value is the same to the last bit.
"""

from collections.abc import Callable

from modlang.model.builder import ModelBuilder
from modlang.model.graph import Graph
from modlang.model.limits import MAX_NODES
from modlang.model.terms import Term
from modlang_runtime.base.errors import InputError
from modlang_runtime.equations import tape

# Per operation: the operand at risk, and a value at which the operation and its derivative are finite.
_HARMLESS = {
    **dict.fromkeys(["log", "log10", "sqrt", "cbrt", "pow"], (0, 1.0)),
    **dict.fromkeys(["exp", "sinh", "cosh", "tanh", "asin", "acos", "atanh"], (0, 0.0)),
    "acosh": (0, 2.0),
    "div": (1, 1.0),
}
_COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
_ALWAYS = -1  # the guard outside all conditionals


def _floor(x: Term) -> Term:
    # Adding this constant leaves no bits for a fraction. Doubling keeps Dynare from cancelling it symbolically.
    large = 1.5 * 2.0**52
    nearest = (2 * x + 2 * large) / 2 - large
    return nearest - (nearest > x)


def _round(x: Term) -> Term:
    whole = _floor(abs(x))
    return x.apply("sign") * (whole + (abs(x) - whole >= 0.5))


def _asinh(x: Term) -> Term:
    sign = 2 * (x >= 0) - 1  # the sum would cancel for a negative x
    return sign * (sign * x + (x * x + 1).apply("sqrt")).apply("log")


_FORMULAS: dict[str, Callable[..., Term]] = {
    "sinh": lambda x: (x.apply("exp") - (-x).apply("exp")) / 2,
    "cosh": lambda x: (x.apply("exp") + (-x).apply("exp")) / 2,
    "tanh": lambda x: 1 - 2 / ((2 * x.apply("min", 20)).apply("exp") + 1),
    "asinh": _asinh,
    "acosh": lambda x: (x + (x * x - 1).apply("sqrt")).apply("log"),
    "atanh": lambda x: ((1 + x) / (1 - x)).apply("log") / 2,
    "erfc": lambda x: 1 - x.apply("erf"),
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
    "round": _round,
    "and": lambda a, b: a * b,
    "or": lambda a, b: a.apply("max", b),
    "gate": lambda a, b: a * b,
    "not": lambda a: 1 - a,
    "frozen": lambda value: value,
    "tangent": lambda slope, argument: slope.lift(0),
}


class Portable:
    """A rewriter into Dynare's operations. Called with a node of the model's graph, it gives one of `graph`."""

    def __init__(self, source: Graph) -> None:
        self._source = source.nodes
        self._builder = ModelBuilder()
        self.graph = self._builder.graph
        self._done: dict[tuple[int, int], int] = {}  # by node and guard

    def __call__(self, root: int) -> int:
        pending = [(root, _ALWAYS)]
        while pending:
            task = pending[-1]
            needed = [] if task in self._done else self._operands(*task)
            if waiting := [operand for operand in needed if operand not in self._done]:
                pending += waiting
                continue
            if pending.pop() not in self._done:
                self._done[task] = self._rewrite(*task, [self._term(self._done[operand]) for operand in needed])
            if len(self._done) > MAX_NODES // 5:
                raise InputError(f"the converted model has more than {MAX_NODES // 5:,} distinct subexpressions")
        return self._done[root, _ALWAYS]

    def _term(self, node: int) -> Term:
        return Term(self._builder, node)

    def _truth(self, original: int, term: Term) -> Term:
        return term if self._source[original][0] in (*_COMPARISONS, "and", "or", "not") else term.apply("ne", 0)

    def _operands(self, index: int, guard: int) -> list[tuple[int, int]]:
        """The branches of a conditional get their guards once its condition is rewritten."""
        node = self._source[index]
        if node[0] != "where":
            return [(operand, guard) for operand in tape.operands(node)]
        condition = node[1], guard
        if condition not in self._done:
            return [condition]
        holds = self._truth(node[1], self._term(self._done[condition]))
        then, otherwise = (test if guard == _ALWAYS else self._term(guard) * test for test in (holds, 1 - holds))
        return [condition, (node[2], then.node), (node[3], otherwise.node)]

    def _rewrite(self, index: int, guard: int, operands: list[Term]) -> int:
        node = self._source[index]
        operation = node[0]
        if not operands:
            return self.graph.add(*node)
        if operation == "where":
            holds = self._truth(node[1], operands[0])
            return (holds * operands[1] + (1 - holds) * operands[2]).node
        if operation in ("and", "or", "not"):
            operands = list(map(self._truth, node[1:], operands))
        if guard != _ALWAYS and operation in _HARMLESS:
            place, harmless = _HARMLESS[operation]
            leaf, taken = self._source[node[1 + place]], self._term(guard)
            if not (operation == "div" and leaf[0] == "number" and leaf[1] != 0):
                operands[place] = taken * operands[place]
                if harmless:
                    operands[place] += 1 - taken if harmless == 1 else harmless * (1 - taken)
        if operation in _FORMULAS:
            return _FORMULAS[operation](*operands).node
        return operands[0].apply(operation, *operands[1:]).node
