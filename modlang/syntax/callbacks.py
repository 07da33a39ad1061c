"""What each rule of a grammar builds: our rules call the dialect's builder, and an extension's never do by accident."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import lark
from lark.grammar import Rule
from lark.parse_tree_builder import ParseTreeBuilder

from modlang.syntax.grammars import Fragment, node_names, rule_names
from modlang.syntax.tree import Expression
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.operations import ARITY

if TYPE_CHECKING:
    from modlang.syntax.builder import ExpressionBuilder

Callbacks = dict[Rule, Callable[[list[Any]], Any]]


def rule_callbacks(
    parser: lark.Lark, builder: ExpressionBuilder, grammar: str, fragments: Sequence[Fragment]
) -> Callbacks:
    """An extension's rule is a call of the operator of that name inside an expression, and elsewhere a `lark.Tree`."""
    own_rules, own_names = rule_names(grammar), node_names(grammar)
    operators = {name for fragment in fragments for name in fragment.operators & node_names(fragment.text)}
    in_expressions = set(_expression_rules(parser.rules))
    callbacks: Callbacks = {}
    for rule in parser.rules:
        name = _name(rule)
        is_own = name in own_names and hasattr(builder, name)
        maker: object = None
        if rule not in in_expressions:
            maker = builder if is_own and rule.origin.name in own_rules else None
        elif name in operators and not is_own:
            maker = SimpleNamespace(**{name: _call_of(name, builder)})
        elif name in operators:
            raise InputError(f"the grammar has a conflict: it uses the name '{name}' already", _home(name, fragments))
        elif is_own or ARITY.get(name) == len(_children(rule)):
            maker = builder
        else:
            hint = "End the rule with `-> name`, and register that name with add_operator."
            raise InputError(f"the rule {rule} is an expression, but not an operator", _home(name, fragments), hint)
        if rule.origin.name in parser.options.start and len(rule.expansion) > 1:
            # With an alias it is not inlined, so a handler gets the same form from one item as from several.
            rule = Rule(rule.origin, rule.expansion, rule.order, name, rule.options)
        callbacks |= ParseTreeBuilder([rule], lark.Tree, maybe_placeholders=True).create_callback(maker)
    return callbacks


def _name(rule: Rule) -> str:
    return str(rule.alias or rule.origin.name)


def _children(rule: Rule) -> list[Any]:
    kept = rule.options.keep_all_tokens
    return [symbol for symbol in rule.expansion if kept or not getattr(symbol, "filter_out", False)]


def _expression_rules(rules: Sequence[Rule]) -> Iterator[Rule]:
    """The rules that build an expression, leaving out those that only pass one on."""
    origins = ["expression", "argument"]
    for origin in origins:
        for rule in (rule for rule in rules if rule.origin.name == origin):
            children = _children(rule)
            if rule.alias or not rule.options.expand1 or len(children) != 1 or children[0].is_term:
                yield rule
            elif children[0].name not in origins:
                origins.append(children[0].name)


def _home(name: str, fragments: Sequence[Fragment]) -> Position:
    """The last fragment that mentions a name."""
    mentions = [fragment for fragment in fragments if re.search(rf"\b{name}\b", fragment.text)]
    return Position(str((mentions or fragments)[-1].path))


def _call_of(operator: str, builder: ExpressionBuilder) -> Callable[[list[Any]], Expression]:
    def operand(child: Any) -> Expression:
        if isinstance(child, Expression):
            return child
        if not isinstance(child, lark.Token):
            return combined("list", None, child if isinstance(child, list) else child.children)
        if child.type in ("NAME", "NUMBER"):
            return builder.name([child]) if child.type == "NAME" else builder.number([child])
        return Expression("text", child[1:-1] if child.type == "STRING" else str(child), (), builder.offset(child))

    def combined(kind: str, value: str | None, children: list[Any]) -> Expression:
        operands = [operand(child) for child in children if child is not None]
        return Expression(kind, value, operands, operands[0].offset if operands else builder.base)

    return lambda children: combined("call", operator, children)
