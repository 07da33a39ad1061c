"""Expressions as Dynare's text, with the parentheses that keep each operation where it was."""

import math
from collections import Counter
from collections.abc import Sequence

from modlang.convert.names import Names
from modlang.model.graph import Graph
from modlang_runtime.equations import tape

_TEST, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_INFIX = {
    "add": (" + ", _SUM),
    "sub": (" - ", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "pow": ("^", _POWER),
    "lt": (" < ", _TEST),
    "le": (" <= ", _TEST),
    "gt": (" > ", _TEST),
    "ge": (" >= ", _TEST),
    "eq": (" == ", _TEST),
    "ne": (" != ", _TEST),
}
# A shared expression longer than this gets a name, or else nested sharing would make the text grow exponentially.
_LONGEST_REPEATED = 200

Text = tuple[str, int]  # and how tightly it binds


def number_text(value: float) -> str:
    if math.isnan(value):
        return "(1e999*0.5 - 1e999)"
    return repr(float(value)).removesuffix(".0").replace("inf", "1e999")


def write_expressions(graph: Graph, roots: Sequence[int], names: Names) -> tuple[list[str], list[str]]:
    """The text of each root, and the definitions of the model-local variables that those texts read."""
    order = graph.reachable(roots)
    uses = Counter(roots)
    uses.update(operand for index in order for operand in tape.operands(graph.nodes[index]))
    texts: dict[int, Text] = {}
    definitions = []
    for index in order:
        node = graph.nodes[index]
        operands = tape.operands(node)
        texts[index] = _operation(node[0], [texts[i] for i in operands]) if operands else _leaf(node, names)
        if uses[index] > 1 and len(texts[index][0]) > _LONGEST_REPEATED:
            name = names.fresh("shared")
            definitions.append(f"# {name} = {texts[index][0]};")
            texts[index] = name, _ATOM
        for operand in operands:
            uses[operand] -= 1
            if not uses[operand]:  # every partial sum of a long equation would otherwise be kept
                del texts[operand]
    return [_within(texts[root], _SUM) for root in roots], definitions


def _leaf(node: tape.Node, names: Names) -> Text:
    if node[0] == "number":
        text = number_text(node[1])
        return text, _SIGN if text.startswith("-") else _ATOM
    if node[0] == "steady":
        return f"STEADY_STATE({names[node[1]]})", _ATOM
    return f"{names[node[1]]}({node[2]:+d})" if node[0] == "series" and node[2] else names[node[1]], _ATOM


def _within(operand: Text, tightness: int) -> str:
    return operand[0] if operand[1] >= tightness else f"({operand[0]})"


def _operation(operation: str, operands: list[Text]) -> Text:
    if operation == "neg":
        return f"-{_within(operands[0], _ATOM)}", _SIGN
    if operation not in _INFIX:
        return f"{operation}({', '.join(text for text, _ in operands)})", _ATOM
    symbol, level = _INFIX[operation]
    left, right = operands
    left_text = _within(left, level + (level in (_TEST, _POWER)))
    return left_text + symbol + _within(right, _ATOM if right[1] == _SIGN else level + 1), level
