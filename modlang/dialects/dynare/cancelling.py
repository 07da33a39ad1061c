"""The terms that Dynare drops as it reads an equation. Files rely on this to switch off a term, as in `0*log(x)`."""

from modlang.model.graph import Graph

_ZERO = ("number", 0)


def cancelled(graph: Graph, operation: str, operands: list[int]) -> int | None:
    """The constant that an operation equals whatever its operands' values, or None."""
    nodes, first, last = graph.nodes, operands[0], operands[-1]
    zeros = nodes[first] == _ZERO, nodes[last] == _ZERO
    same = len(operands) == 2 and first == last
    if not (same or zeros[0] or zeros[1]):
        return None
    match operation:
        case "mul" if any(zeros):
            return graph.number(0)
        case "add" | "neg" if all(zeros):
            return graph.number(0)
        case "sub" if same:
            return graph.number(0)
        case "div" if zeros[0] and not zeros[1]:  # x/x stays: nobody means it to switch a term off
            return graph.number(0)
        case "pow" if zeros[1]:
            return graph.number(1)
    return None
