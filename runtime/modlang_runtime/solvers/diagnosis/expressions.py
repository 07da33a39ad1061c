"""One equation at one point, taken apart to find the operation that has no finite value, and put in words."""

from collections.abc import Callable, Sequence
from math import isfinite, isnan
from typing import NamedTuple

from modlang_runtime.base.arrays import Floats
from modlang_runtime.equations.description import Description, Equation
from modlang_runtime.equations.tape import Node, Tape, evaluate, operands, reachable

_INFIX = {
    "or": (" or ", 0), "and": (" and ", 1), "eq": (" == ", 2), "ne": (" != ", 2),
    "lt": (" < ", 3), "le": (" <= ", 3), "gt": (" > ", 3), "ge": (" >= ", 3),
    "add": (" + ", 4), "sub": (" - ", 4), "mul": ("*", 5), "div": ("/", 5), "pow": ("^", 7),
}  # fmt: skip
_NEGATION = 6
_SHOWN_DEPTH = 6
_SHOWN_WIDTH = 100
_SHOWN_NAMES = 6

Reader = Callable[[int, int], float]  # the value that an equation reads from a row at a shift


class Fault(NamedTuple):
    text: str
    reads: list[tuple[int, int]]  # the row and shift of each series in the faulty operation


class ValuedEquation:
    """An equation's tape, with its constants written out and the user's names on the leaves."""

    def __init__(self, description: Description, equation: Equation, parameters: Floats, read: Reader) -> None:
        self._tape: list[Node] = []
        names = description.symbols.parameters
        constants = self._copy(
            description.constants,
            equation.constants,
            lambda node: self._append(("parameter", names[node[1]], float(parameters[node[1]]))),
        )

        def fill(node: Node) -> int:
            if node[0] == "constant":
                return constants[node[1]]
            row, shift = equation.rows[node[1]], equation.shifts[node[1]]
            name = description.symbols.row_name(row) + (f"({shift:+d})" if shift else "")
            return self._append(("series", name, read(row, shift), row, shift))

        tape = description.shapes[equation.shape].tape
        (self._root,) = self._copy(tape, [len(tape) - 1], fill)
        self._values = [float(value) for value in evaluate(self._tape, lambda node: node[2])]

    def undefined_value(self) -> Fault | None:
        """The innermost operation that makes the residual NaN or infinite."""
        index = self._root
        if isfinite(self._values[index]):
            return None
        while deeper := [operand for operand in self._active(index) if not isfinite(self._values[operand])]:
            index = deeper[0]
        kind, *parts = self._tape[index]
        if not operands(self._tape[index]):
            state = "has no value" if isnan(self._values[index]) else "is infinite"
            return self._fault(f"{'parameter ' * (kind == 'parameter')}{self._text(index)} {state}", [index])
        if kind == "div" and self._values[parts[1]] == 0:
            return self._fault(f"division by {self._valued(parts[1])}", parts[1:])
        if kind == "pow":
            return self._fault(self._power(*parts), parts[:1])
        if kind == "log":
            parts = [self._as_written(parts[0])]
        if len(parts) == 1:
            return self._fault(f"{kind} of {self._valued(parts[0])}", parts)
        return self._fault(f"overflow in {self._text(index)}", parts)

    def undefined_slope(self) -> Fault | None:
        """An operation that has a value here but an infinite slope."""
        for index in reachable(self._tape, [self._root]):
            kind, *parts = self._tape[index]
            if kind in ("pow", "sqrt", "cbrt") and self._values[parts[0]] == 0:
                steep = kind != "pow" or self._values[parts[1]] < 1
            else:
                steep = kind in ("asin", "acos", "acosh") and abs(self._values[parts[0]]) == 1
            if steep:
                what = self._power(*parts) if kind == "pow" else f"{kind} of {self._valued(parts[0])}"
                fault = self._fault(f"the slope of {what} is infinite", parts[:1])
                if fault.reads:
                    return fault
        return None

    def _as_written(self, argument: int) -> int:
        """The argument of a logarithm, without what the compiler adds to allow for negative series."""
        kind, *parts = self._tape[argument]
        if kind == "mul" and self._tape[parts[1]][0] == "sign" and self._values[parts[1]] >= 0:
            return parts[0] if self._values[parts[1]] else self._tape[parts[1]][1]
        return parts[0] if kind == "abs" else argument

    def _append(self, node: Node) -> int:
        self._tape.append(node)
        return len(self._tape) - 1

    def _copy(self, tape: Tape, roots: Sequence[int], leaf: Callable[[Node], int]) -> list[int]:
        moved: dict[int, int] = {}
        for index in reachable(tape, roots):
            node = tape[index]
            if operands(node) or node[0] == "number":
                moved[index] = self._append((node[0], *([moved[part] for part in operands(node)] or node[1:])))
            else:
                moved[index] = leaf(node)
        return [moved[root] for root in roots]

    def _active(self, index: int) -> Node:
        node = self._tape[index]
        return (node[2 if self._values[node[1]] else 3],) if node[0] == "where" else operands(node)

    def _fault(self, text: str, parts: Sequence[int]) -> Fault:
        leaves = [index for index in reachable(self._tape, parts) if self._tape[index][0] in ("series", "parameter")]
        leaves.sort(key=lambda index: self._tape[index][0] == "parameter")
        details = list(dict.fromkeys(self._valued(index) for index in leaves if index not in parts))
        if details:
            text += f", where {', '.join(details[:_SHOWN_NAMES])}"
        return Fault(text, [self._tape[index][3:] for index in leaves if self._tape[index][0] == "series"])

    def _power(self, base: int, exponent: int) -> str:
        return f"{self._valued(base)} to the power {self._valued(exponent)}"

    def _valued(self, index: int) -> str:
        texts = (self._text(index, depth=depth) for depth in range(_SHOWN_DEPTH, 0, -1))
        text = next((text for text in texts if len(text) <= _SHOWN_WIDTH), "...")
        value = f"{self._values[index] + 0.0:.6g}"
        return text if text == value else f"{text} = {value}"

    def _text(self, index: int, context: int = 0, depth: int = 3) -> str:
        kind, *parts = self._tape[index]
        if kind == "number":
            return f"{parts[0]:.6g}"
        if kind in ("series", "parameter"):
            return str(parts[0])
        if depth == 0:
            return "..."
        if kind in _INFIX:
            sign, binding = _INFIX[kind]
            left = self._text(parts[0], binding + (kind == "pow"), depth - 1)
            text = left + sign + self._text(parts[1], binding + 1, depth - 1)
        elif kind == "neg":
            text, binding = "-" + self._text(parts[0], _NEGATION, depth - 1), _NEGATION
        else:
            return f"{kind}({', '.join(self._text(part, 0, depth - 1) for part in parts)})"
        return f"({text})" if binding < context else text
