"""The first-order conditions of a planner, as expressions in the model's own graph."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from modlang.model.graph import Graph
from modlang.model.rewriting import Shifter
from modlang.symbolic.algebra import Algebra
from modlang.symbolic.slopes import SMOOTH, Rules, slope
from modlang_runtime.equations.tape import operands


def first_order_conditions(
    graph: Graph, objective: int, constraints: Mapping[str, int], choices: Iterable[str], discount: int
) -> dict[str, int]:
    """The derivative of sum discount^t * (objective + multiplier*constraint + ...) by each of the `choices`.

    `constraints` holds a residual for each multiplier's name. A choice on which nothing depends is left out.
    """
    algebra = Algebra()
    shift = Shifter(algebra)
    objective, discount, *residuals = _copied(graph, algebra, [objective, discount, *constraints.values()])
    weights = [algebra.one, *(algebra.add("series", name, 0) for name in constraints)]
    totals = dict.fromkeys(choices, algebra.zero)
    for weight, root in zip(weights, [objective, *residuals], strict=True):
        # Where a branch is not taken its slope may be NaN, and a gate keeps that out.
        order = algebra.reachable([root])
        product = "gate" if any(algebra.nodes[index][0] == "where" for index in order) else "mul"
        for name, lead, derivative in _gradient(algebra, order, totals, product, keep_domain=root == objective):
            # x(+k) in the equation of period t-k is x in period t.
            term = shift(algebra.times(weight, derivative), -lead)
            factor = algebra.power(discount, algebra.number(-lead))
            totals[name] = algebra.plus(totals[name], algebra.times(factor, term))
    found = {name: total for name, total in totals.items() if total != algebra.zero}
    return dict(zip(found, _copied(algebra, graph, list(found.values())), strict=True))


def _gradient(
    algebra: Algebra, order: list[int], choices: Mapping[str, int], product: str, *, keep_domain: bool
) -> Iterator[tuple[str, int, int]]:
    """The name, the shift and the derivative for each choice that the last node of `order` reads.

    The slope of log(c) has a value for a negative c. With `keep_domain` it has none, so no solver can end there.
    """
    varying: set[int] = set()
    for index in order:
        node = algebra.nodes[index]
        if (node[0] == "series" and node[1] in choices) or not varying.isdisjoint(operands(node)):
            varying.add(index)
    adjoints = dict.fromkeys(varying, algebra.zero) | {order[-1]: algebra.one}
    for index in sorted(varying, reverse=True):
        node = algebra.nodes[index]
        if node[0] == "series" and adjoints[index] != algebra.zero:
            yield node[1], node[2], adjoints[index]
        for place, operand in enumerate(operands(node)):
            if operand in varying:
                partial = slope(algebra, _rules(), index, place)
                if keep_domain and node[0] in ("log", "log10"):
                    partial = algebra.add("add", partial, algebra.add("mul", algebra.zero, index))
                share = algebra.times(adjoints[index], partial, product)
                adjoints[operand] = algebra.plus(adjoints[operand], share)


@cache
def _rules() -> Rules:
    from modlang.symbolic.calculus import derive_rules

    return derive_rules(SMOOTH)


def _copied(source: Graph, target: Graph, roots: list[int]) -> list[int]:
    placed: dict[int, int] = {}
    for index in source.reachable(roots):
        node = source.nodes[index]
        parts = [placed[operand] for operand in operands(node)]
        placed[index] = target.add(node[0], *parts) if parts else target.add(*node)
    return [placed[root] for root in roots]
