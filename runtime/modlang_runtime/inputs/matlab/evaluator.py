"""Evaluating the plain MATLAB expressions of a model file.

A tree is a list, so that it can be stored as JSON:

    ["number", 1.5]   ["name", "x"]   ["call", "x", argument, ...]   [":"]   ["end"]
    ["signs", "-", tree]   ["range", first, (step,) last]   ["matrix", ["row", tree, ...], ...]
    ["chain", tree, "+", tree, "-", tree, ...], applied from the left; a transpose is "'" followed by None
    ["store", "x", value, subscript, ...], which is the whole of x after `x(subscripts) = value`
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab import arrays
from modlang_runtime.inputs.matlab.arrays import Matrix, Subscript, as_matrix, scalar
from modlang_runtime.inputs.matlab.functions import FUNCTIONS, OPERATORS

Tree = list[Any]
Lookup = Callable[[str], Any]

BUILT_IN = frozenset(FUNCTIONS)
_MAX_WORK = 10 * arrays.MAX_ELEMENTS


def evaluate(tree: Tree, lookup: Lookup) -> Matrix:
    """The value of a tree, as a matrix of floats or booleans. `lookup` gives a variable's value, or None."""
    return MatlabEvaluator(lookup).run(tree)


def operate(symbol: str, left: Any, right: Any) -> Matrix:
    return _apply(symbol, OPERATORS[symbol], as_matrix(left), as_matrix(right))


def _apply(name: str, function: Callable[..., Any], *operands: Matrix) -> Matrix:
    try:
        return as_matrix(function(*operands))
    except (TypeError, ValueError, OverflowError) as error:  # a singular matrix is a ValueError too
        sizes = ", ".join(map(arrays.size_text, operands[:5])) or "none"
        raise InputError(f"MATLAB's '{name}' cannot be evaluated for these arguments (sizes: {sizes})") from error


class MatlabEvaluator:
    def __init__(self, lookup: Lookup) -> None:
        self.lookup = lookup
        self.ends: list[int] = []
        self.work = 0

    def run(self, tree: Tree) -> Matrix:
        self.ends.clear()
        self._count(0)  # earlier trees may have used up the limit
        with np.errstate(all="ignore"):
            return self.value(tree)

    def value(self, tree: Tree) -> Matrix:
        if tree[0] == ":":
            raise InputError("a lone ':' can only be an index")
        return self._counted(getattr(self, f"on_{tree[0]}")(*tree[1:]))

    def _counted(self, result: Matrix) -> Matrix:
        self._count(result.size)
        return result

    def _count(self, elements: int) -> None:
        self.work += elements
        if self.work > _MAX_WORK:
            raise InputError(f"a MATLAB expression handles more than the limit of {_MAX_WORK:,} elements")

    def on_number(self, number: float) -> Matrix:
        return as_matrix(number)

    def on_end(self) -> Matrix:
        if not self.ends:
            raise InputError("'end' can only stand in an index")
        return as_matrix(self.ends[-1])

    def on_call(self, name: str, *arguments: Tree) -> Matrix:
        variable = self.lookup(name)
        if variable is not None:
            matrix = as_matrix(variable)
            return arrays.select(matrix, self._subscripts(matrix, arguments)) if arguments else matrix
        if name not in FUNCTIONS:
            raise InputError(f"'{name}' has no value, and is not a MATLAB function that modlang evaluates")
        return _apply(name, FUNCTIONS[name], *map(self.value, arguments))

    on_name = on_call

    def on_store(self, name: str, value: Tree, *subscripts: Tree) -> Matrix:
        variable = self.lookup(name)
        if variable is None and "." in name:
            raise InputError(f"'{name}' has no value to assign into")
        matrix = np.zeros((0, 0)) if variable is None else as_matrix(variable)
        if value == ["matrix"]:
            return arrays.delete(matrix, self._subscripts(matrix, subscripts))
        return arrays.store(matrix, self._subscripts(matrix, subscripts), self.value(value))

    def _subscripts(self, matrix: Matrix, trees: Sequence[Tree]) -> list[Subscript]:
        subscripts = []
        for place, tree in enumerate(trees):
            self.ends.append(matrix.size if len(trees) == 1 else matrix.shape[min(place, 1)])
            subscripts.append(None if tree == [":"] else self.value(tree))
            self.ends.pop()
        return subscripts

    def on_signs(self, signs: str, tree: Tree) -> Matrix:
        result = self.value(tree)
        for sign in reversed(signs):
            result = self._counted(result == 0 if sign == "~" else result * (-1.0 if sign == "-" else 1.0))
        return result

    def on_range(self, *trees: Tree) -> Matrix:
        bounds = [scalar(self.value(tree)) for tree in trees]
        return arrays.make_range(bounds[0], bounds[1] if len(bounds) == 3 else 1.0, bounds[-1])

    def on_matrix(self, *rows: Tree) -> Matrix:
        return arrays.join([self.value(row) for row in rows], 0)

    def on_row(self, *trees: Tree) -> Matrix:
        return arrays.join([self.value(tree) for tree in trees], 1)

    def on_chain(self, first: Tree, *rest: Any) -> Matrix:
        result = self.value(first)
        for symbol, tree in zip(rest[::2], rest[1::2], strict=True):
            if symbol == "'":
                result = result.T
            elif symbol in ("&&", "||"):
                decided = bool(scalar(result)) == (symbol == "||")
                result = as_matrix(bool(scalar(result if decided else self.value(tree))))
            else:
                result = self._counted(operate(symbol, result, self.value(tree)))
        return result
