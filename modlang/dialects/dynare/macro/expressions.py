"""Macro expressions: parsed once into trees of tuples, then evaluated as often as loops ask."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from modlang.dialects.dynare.macro import operators
from modlang.dialects.dynare.macro.functions import BUILT_IN, call_built_in
from modlang.dialects.dynare.macro.values import MacroBudget, MacroError, Value, kind, truth
from modlang.syntax.grammar_files import grammar_text
from modlang_runtime.base.errors import did_you_mean

Tree = tuple[Any, ...]  # the name of a method of `MacroEvaluator`, then its arguments
Targets = str | tuple[str, ...]

MAX_CALL_DEPTH = 50
_CONSTANTS = {"true": True, "false": False, "inf": math.inf, "nan": math.nan}


class MacroSyntaxError(MacroError):
    def __init__(self, message: str, offset: int) -> None:
        super().__init__(message)
        self.offset = offset


def _node(name: str) -> Callable[..., Tree]:
    return lambda self, *children: (name, *(str(c) if isinstance(c, Token) else c for c in children))


@v_args(inline=True)
class _Trees(Transformer[Token, Tree]):
    equality = ordering = union = intersection = sum = product = power = _node("chain")
    expr, all_of, membership, span = map(_node, ["any_of", "all_of", "member", "span"])
    tuple, array, index, call, mapped = map(_node, ["tuple", "array", "index", "call", "mapped"])
    loop, define_variable, define_function = map(_node, ["loop", "define_variable", "define_function"])

    def expression(self, tree: Tree) -> Tree:
        return tree

    def one_target(self, name: Token) -> Targets:
        return str(name)

    def many_targets(self, *names: Token) -> Targets:
        return (*map(str, names),)

    def number(self, text: Token) -> Tree:
        return "constant", float(text.lower().replace("d", "e"))

    def string(self, text: Token) -> Tree:
        return "constant", text[1:-1]

    def variable(self, name: Token) -> Tree:
        return ("variable", str(name))

    def prefix(self, symbol: Token, operand: Tree) -> Tree:
        return "prefix", symbol.strip("( \t)").lower(), operand

    def filtered(self, pattern: Tree, items: Tree, condition: Tree) -> Tree:
        parts = pattern[1:] if pattern[0] == "tuple" else [pattern]
        if any(part[0] != "variable" for part in parts):
            raise MacroSyntaxError("only a name or a tuple of names may stand before 'in ... when'", 0)
        names = (*(part[1] for part in parts),)
        return "mapped", pattern, ("loop", names if pattern[0] == "tuple" else names[0], items, condition)


@cache
def _parser() -> Lark:
    grammar = grammar_text("macro")
    return Lark(grammar, parser="lalr", start=["expression", "definition", "loop"], transformer=_Trees())


def parse(text: str, start: str = "expression") -> Tree:
    """The tree of an "expression", a "definition" or a "loop" header."""
    if start == "expression" and text.isascii() and text.isidentifier():
        return "variable", text
    try:
        tree: Any = _parser().parse(text, start=start)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise MacroSyntaxError(f"this macro {start} is incomplete", len(text.rstrip())) from None
        offset = error.pos_in_stream or 0
        found = str(token or text[offset])[:40]
        advice = " (a directive ends with its line, not with ';')" if found == ";" else ""
        raise MacroSyntaxError(f"unexpected '{found}' in a macro {start}{advice}", offset) from None
    return tree


class MacroEvaluator:
    """The macro variables and functions defined so far, and the value of any tree given those."""

    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.functions: dict[str, tuple[list[str], Tree]] = {}
        self.unread: set[str] = set()  # given from outside the file, and not looked at since
        self.budget = MacroBudget()
        self._depth = 0

    def value(self, tree: Tree) -> Value:
        self.budget.spend(1)
        if tree[0] == "variable" and tree[1] in self.variables:  # by far the commonest case
            self.unread.discard(tree[1])
            return self.variables[tree[1]]
        return getattr(self, tree[0])(*tree[1:])

    def is_defined(self, name: str) -> bool:
        self.unread.discard(name)
        return name in self.variables or name in self.functions

    def define_variable(self, name: str, tree: Tree = ("constant", 1.0)) -> None:
        if name in self.functions:
            raise MacroError(f"'{name}' is already a macro function")
        self.variables[name] = self.value(tree)

    def define_function(self, name: str, *rest: Any) -> None:
        if name in self.variables or name.lower() in BUILT_IN:
            raise MacroError(f"'{name}' is already a macro variable or a built-in function")
        self.functions[name] = list(rest[:-1]), rest[-1]

    def loop(self, targets: Targets, tree: Tree, condition: Tree | None) -> Iterator[Value]:
        """Bind the targets to each item in turn. As in Dynare, they keep their last values afterwards."""
        items = self.value(tree)
        if type(items) is not list:
            raise MacroError(f"a loop needs an array or a range, not {kind(items)}")
        if condition is not None:
            items = [item for item in self._each(targets, items) if truth(self.value(condition))]
        return self._each(targets, items)

    def _each(self, targets: Targets, items: list[Value]) -> Iterator[Value]:
        for item in items:
            self._bind(targets, item)
            yield item

    def _bind(self, targets: Targets, item: Value) -> None:
        if isinstance(targets, str) or (len(targets) == 1 and type(item) is not tuple):
            self.budget.spend(1)
            self.variables[targets if isinstance(targets, str) else targets[0]] = item
        elif type(item) is tuple and len(item) == len(targets):
            self.budget.spend(len(targets))
            self.variables.update(zip(targets, item, strict=True))
        else:
            raise MacroError(f"each item of the loop must be a tuple of {len(targets)}, for ({', '.join(targets)})")

    def constant(self, value: Value) -> Value:
        return value

    def variable(self, name: str) -> Value:
        """A name that is not defined."""
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        advice = did_you_mean(name, self.variables) or f"Define it with '@#define {name} = ...' or '-D {name}=...'."
        raise MacroError(f"unknown macro variable '{name}'", advice)

    def chain(self, first: Tree, *rest: Any) -> Value:
        result = self.value(first)
        for place in range(0, len(rest), 2):
            result = operators.binary(rest[place], result, self.value(rest[place + 1]), self.budget)
        return result

    def any_of(self, *trees: Tree) -> bool:
        return any(truth(self.value(tree)) for tree in trees)

    def all_of(self, *trees: Tree) -> bool:
        return all(truth(self.value(tree)) for tree in trees)

    def member(self, item: Tree, items: Tree) -> bool:
        return operators.contains(self.value(item), self.value(items), self.budget)

    def prefix(self, symbol: str, operand: Tree) -> Value:
        return operators.prefix(symbol, self.value(operand), self.budget)

    def span(self, *bounds: Tree) -> Value:
        return operators.span(self.array(*bounds), self.budget)

    def array(self, *trees: Tree) -> list[Value]:
        return [self.value(tree) for tree in trees]

    def index(self, items: Tree, *subscripts: Tree) -> Value:
        return operators.index(self.value(items), self.array(*subscripts), self.budget)

    def mapped(self, tree: Tree, loop: Tree) -> Value:
        return [self.value(tree) for _ in self.value(loop)]

    def call(self, name: str, *trees: Tree) -> Value:
        if name.lower() == "defined":
            if len(trees) != 1 or trees[0][0] != "variable":
                raise MacroError("defined() takes one name")
            return self.is_defined(trees[0][1])
        if name.lower() in BUILT_IN:
            return call_built_in(name.lower(), self.array(*trees), self.budget)
        if name not in self.functions:
            raise MacroError(f"unknown macro function '{name}'", did_you_mean(name, [*self.functions, *BUILT_IN]))
        names, body = self.functions[name]
        if len(trees) != len(names):
            raise MacroError(f"{name}() takes {len(names)} argument(s), not {len(trees)}")
        if self._depth == MAX_CALL_DEPTH:
            raise MacroError(f"calls of {name}() nest deeper than the limit of {MAX_CALL_DEPTH}")
        outer = self.variables
        self.budget.spend(len(outer) / 100)
        self.variables = outer | dict(zip(names, self.array(*trees), strict=True))
        self._depth += 1
        result = self.value(body)
        self._depth -= 1
        self.variables = outer
        return result

    def tuple(self, *trees: Tree) -> Value:
        return (*self.array(*trees),)
