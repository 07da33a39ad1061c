"""Numbers such as 1d3, which Dynare reads in two ways.

Alone, 1d3 is 1000. But Dynare works out arithmetic on plain numbers before it writes any code, and there it stops
reading at the d, so that 1d3 + 1 is 2. We give Dynare's numbers, and tell the user.
"""

import re
from collections.abc import Iterator
from typing import Any

from modlang.syntax.tree import Expression, fold

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)[dD][-+]?[0-9]+")
_STANDING_ALONE = re.compile(rf"(?<![\w.]){_NUMBER.pattern}")
_QUICK_TEST = re.compile(r"[dD](?<=[0-9.].)[-+]?[0-9]")


def drop_folded_exponents(statement: Any, text: str, base: int) -> list[tuple[int, str]]:
    """Change the numbers in a statement that Dynare would misread, and give an offset and a warning for each."""
    if not _QUICK_TEST.search(text) or not _STANDING_ALONE.search(text):
        return []
    warnings = []

    def is_constant(node: Expression, operands: list[bool]) -> bool:
        folds = bool(operands) and all(operands)
        for operand in node.operands if folds and node.value != "neg" else ():
            while operand.kind == "operation" and operand.value == "neg":
                operand = operand.operands[0]
            if operand.kind == "number" and (found := _NUMBER.match(text, operand.offset - base)):
                operand.value, meant = float(found[1]), found[0].lower().replace("d", "e")
                warnings.append((operand.offset, f"as in Dynare, {found[0]} counts as {found[1]} here: write {meant}"))
        return folds or node.kind == "number"

    for expression in _expressions(statement):
        fold(expression, is_constant)
    return warnings


def _expressions(record: Any) -> Iterator[Expression]:
    if isinstance(record, Expression):
        yield record
    elif isinstance(record, tuple | list):
        for field in record:
            yield from _expressions(field)
