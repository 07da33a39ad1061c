"""The bounds in a complementarity condition: x > a, a < x, a < x < b and their mirror images."""

from modlang.model.builder import Bounds
from modlang.model.lowering import Lowering
from modlang.model.rewriting import extract
from modlang.syntax.tree import Expression

_RISES = {"lt": True, "le": True, "gt": False, "ge": False}


def read_bounds(condition: Expression, lowering: Lowering) -> Bounds | None:
    """None if the condition has another form."""
    chain, directions = [], set()
    while condition.kind == "operation" and condition.value in _RISES:
        directions.add(_RISES[condition.value])
        condition, last = condition.operands
        chain.append(last)
    chain.append(condition)
    if len(directions) != 1 or len(chain) > 3:
        return None
    nodes = [lowering.lower(term) for term in (reversed(chain) if directions.pop() else chain)]  # lowest first
    leaves = [[leaf for leaf in extract(lowering.graph, node) if leaf[0] == "series"] for node in nodes]
    holders = [place for place, found in enumerate(leaves) if found]
    if len(holders) != 1 or (len(nodes) == 3 and holders != [1]):
        return None
    place = holders[0]
    leaf = lowering.graph.nodes[nodes[place]]
    if leaf[0] != "series" or leaf[2] != 0 or lowering.builder.kinds[leaf[1]] != "endogenous":
        return None
    return Bounds(leaf[1], nodes[0] if place else None, nodes[-1] if place < len(nodes) - 1 else None)
