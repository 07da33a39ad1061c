"""Selecting from, storing into and joining values of any kind."""

from collections.abc import Sequence

import numpy as np

from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab import arrays
from modlang_runtime.inputs.matlab.arrays import Matrix, Subscript
from modlang_runtime.inputs.matlab.values import (
    EMPTY,
    Cell,
    Struct,
    Structs,
    Text,
    Value,
    characters,
    count,
    kind_of,
    known,
    numbers,
)


def _items(value: Value) -> Matrix:
    """The entries of a cell array. Anything else is one entry, or none if it is []."""
    if isinstance(value, Cell):
        return value.items
    return np.empty((0, 0), object) if is_nothing(value) else Cell.of([value]).items


def _structures(items: Matrix) -> Value:
    if not all(isinstance(item, Struct) for item in items.flat):
        raise InputError("structures cannot share an array with other values")
    return items.flat[0] if items.size == 1 else Structs(items)


def is_nothing(value: Value) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def select(value: Value, subscripts: Sequence[Subscript]) -> Value:
    if not subscripts:
        return value
    if isinstance(value, np.ndarray):
        return arrays.as_matrix(arrays.select(value, subscripts))
    if isinstance(value, Text):
        return characters(arrays.select(numbers(value), subscripts))
    chosen = arrays.select(_items(value), subscripts)
    return Cell(chosen) if type(value) is Cell else _structures(chosen)


def contents(value: Value, subscripts: Sequence[Subscript]) -> list[Value]:
    """`value{subscripts}`"""
    if type(value) is not Cell:
        raise InputError(f"braces need a cell array, not a MATLAB {kind_of(value)}")
    return list(arrays.select(value.items, subscripts).ravel(order="F"))


def store(target: Value, subscripts: Sequence[Subscript], value: Value) -> Value:
    """The target after `target(subscripts) = value`."""
    kinds = {kind_of(target), kind_of(value)}
    if kinds & {"cell", "struct"}:
        if kind_of(target) not in ("cell", kind_of(value)) and not is_nothing(target):
            raise InputError(f"a MATLAB {kind_of(value)} cannot be stored in a {kind_of(target)}")
        entries = value.items if kind_of(value) == "cell" or isinstance(value, Structs) else Cell.of([value]).items
        items = arrays.store(_items(target), subscripts, entries)
        arrays.check_size(items.size * 20)
        for place, item in enumerate(items.flat):
            if type(item) is int:  # a gap that growing has left
                items.flat[place : place + 1] = Cell.of([EMPTY if "cell" in kinds else Struct({})]).items[0]
        return Cell(items) if "cell" in kinds else _structures(items)
    result = arrays.store(numbers(target), subscripts, numbers(value))
    kind = kind_of(value if is_nothing(target) else target)  # the target keeps its class
    if kind == "logical" and np.isnan(result).any():
        raise InputError("NaN cannot be stored in a logical array")
    return characters(result) if kind == "char" else result != 0 if kind == "logical" else arrays.as_matrix(result)


def delete(target: Value, subscripts: Sequence[Subscript]) -> Value:
    if isinstance(target, Cell):
        return type(target)(arrays.delete(target.items, subscripts))
    return like(target, arrays.delete(numbers(target), subscripts))


def laid_out(value: Value) -> Matrix:
    """The array that `like` turns back into such a value, after it has been rearranged."""
    return value.items if isinstance(value, Cell) else numbers(value)


def like(original: Value, array: Matrix) -> Value:
    if isinstance(original, Cell):
        return type(original)(array)
    return characters(array) if isinstance(original, Text) else array


def transpose(value: Value) -> Value:
    return value if isinstance(value, Struct) else like(value, laid_out(value).T)


def join(parts: Sequence[Value], axis: int) -> Value:
    parts = [known(part) for part in parts]
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part, np.ndarray) for part in parts):
        return arrays.join(parts, axis)
    kinds = {kind_of(part) for part in parts}
    if kinds & {"cell", "struct"}:
        items = arrays.join([_items(part) for part in parts if count(part)], axis).astype(object)
        return Cell(items) if "cell" in kinds else _structures(items)
    if all(isinstance(part, Text) and part.quoted for part in parts):
        raise InputError("MATLAB and Octave join texts in double quotes differently; write them in single quotes")
    if axis == 1 and all(isinstance(part, Text) and len(part.rows) <= 1 for part in parts):
        arrays.check_size(sum(map(count, parts)))
        line = "".join(row for part in parts for row in part.rows)
        return Text((line,) if line else ())
    return characters(arrays.join([numbers(part) for part in parts], axis))


def field(value: Value, name: str) -> list[Value]:
    if isinstance(value, Struct):
        return [value.get(name)]
    if isinstance(value, Structs):
        return [each.get(name) for each in value.values]
    raise InputError(f"a MATLAB {kind_of(value)} has no field '{name[:40]}'")
