"""Removing declared trends from the equations, so that the model is solved in detrended units."""

from __future__ import annotations

from typing import NamedTuple

from modlang.model.builder import Draft, ModelBuilder, brief
from modlang.model.rewriting import Substitution, extract
from modlang_runtime.base.errors import Position
from modlang_runtime.equations.tape import Node


class Factor(NamedTuple):
    node: int
    logarithmic: bool  # whether it adds instead of multiplying


class Trends:
    """A model's declared trends and deflators. Until `remove`, a trend is an exogenous series of the builder."""

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder = builder
        self.growth: dict[str, Factor] = {}  # per trend
        self._deflators: dict[str, Factor] = {}  # per variable, in terms of trends and detrended variables
        self.trending: list[tuple[list[Node], Position]] = []  # residuals in which ("trend", name) must cancel out

    def add_deflator(self, name: str, deflator: Factor) -> None:
        inflate = Substitution(self._builder.graph, self._inflated)
        self._deflators[name] = deflator._replace(node=inflate(deflator.node))

    def remove(self) -> None:
        if not self.growth and not self._deflators:
            return
        self._builder.rewrite(Substitution(self._builder.graph, self._inflated))
        with_levels = Substitution(self._builder.graph, self._trend_with_level)
        for draft in self._builder.equations:
            self._keep_for_testing(draft, with_levels)
        self._builder.rewrite(Substitution(self._builder.graph, self._relative_trend))
        for name in self.growth:
            self._builder.kinds.pop(name, None)

    def _keep_for_testing(self, draft: Draft, with_levels: Substitution) -> None:
        graph = self._builder.graph
        nodes = extract(graph, with_levels(graph.add("sub", draft.left, draft.right)))
        # STEADY_STATE(y) is detrended already, and files compare it with y all the same.
        reads_steady_state = any(node[0] == "steady" and node[1] in self._deflators for node in nodes)
        if not reads_steady_state and any(node[0] == "trend" for node in nodes):
            self.trending.append((nodes, brief(draft.position)))

    def _trend_with_level(self, leaf: Node) -> int | None:
        relative, add = self._relative_trend(leaf), self._builder.graph.add
        if relative is None or leaf[0] == "steady":
            return relative
        level = add("trend", leaf[1])
        return (
            add("add", relative, add("log", level)) if self.growth[leaf[1]].logarithmic else add("mul", relative, level)
        )

    def _inflated(self, leaf: Node) -> int | None:
        """The level of a variable: its detrended value times its deflator."""
        if leaf[0] != "series" or leaf[1] not in self._deflators:
            return None
        deflator, add = self._deflators[leaf[1]], self._builder.graph.add
        return add("add" if deflator.logarithmic else "mul", add(*leaf), self._builder.shift(deflator.node, leaf[2]))

    def _relative_trend(self, leaf: Node) -> int | None:
        """A trend relative to its current value, which cancels out of an equation with balanced growth."""
        if leaf[0] not in ("series", "steady") or leaf[1] not in self.growth:
            return None
        growth, graph = self.growth[leaf[1]], self._builder.graph
        shift = leaf[2] if leaf[0] == "series" else 0
        forward, backward = ("add", "sub") if growth.logarithmic else ("mul", "div")
        level = graph.number(0 if growth.logarithmic else 1)
        for period in range(1, shift + 1) if shift > 0 else range(shift + 1, 1):
            level = graph.add(forward if shift > 0 else backward, level, self._builder.shift(growth.node, period))
        return level
