"""Differences of logarithms, for series that are negative.

Dynare computes in complex numbers, so log(x) - log(x(-1)) is real when both values are negative, and published files
rely on that. Such a pair becomes log(x*sign(x(-1))) - log(abs(x(-1))), which is the same number where both are
positive. It is done only where the data fix the sign: one argument is the other at another date or at its steady
state, or is a constant. A solver therefore cannot turn both negative and reach a false root.
"""

from typing import NamedTuple

from modlang.model.graph import Graph
from modlang_runtime.operations import OPERATIONS

_SIGNS = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}
_MOST_OPEN, _DEEPEST = 4, 16  # so that the work on a long sum stays linear
_CONSTANT = -1


class _Term(NamedTuple):
    """A logarithm that is a term of a sum."""

    sign: int
    argument: int
    path: tuple[int, ...]  # the operand to follow at each node on the way down to it


class LogarithmPairs:
    """A rewriter of differences of logarithms in the graph's equations. Shared parts are rewritten once."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._with_logarithm: set[int] = set()
        for index, node in enumerate(graph.nodes):
            if node[0] == "log" or (node[0] in OPERATIONS and not self._with_logarithm.isdisjoint(node[1:])):
                self._with_logarithm.add(index)
        self._done: dict[int, int] = {}
        self._open: dict[int, list[_Term]] = {}  # per rewritten node: its terms that have no partner yet
        self._family: dict[int, int] = {}  # per rewritten node: equal for expressions that differ only in dates
        self._families: dict[tuple[object, ...], int] = {}

    def __call__(self, left: int, right: int) -> tuple[int, int]:
        graph = self._graph
        if left not in self._with_logarithm and right not in self._with_logarithm:
            return left, right
        root = graph.add("sub", left, right)
        for index in graph.reachable([root]):
            if index not in self._done:
                self._done[index] = self._rewrite(index)
        _, left, right = graph.nodes[self._done[root]]
        return left, right

    def _rewrite(self, index: int) -> int:
        kind, *parts = self._graph.nodes[index]
        if kind not in OPERATIONS:
            self._family[index] = self._number(("series", parts[0])) if kind in ("series", "steady") else _CONSTANT
            return index
        parts = [self._done[part] for part in parts]
        families = [self._family[part] for part in parts]
        terms = [_Term(1, parts[0], ())] if kind == "log" else []
        for place, sign in enumerate(_SIGNS.get(kind, ())):
            for term in self._open.get(parts[place], ()):
                self._join(_Term(sign * term.sign, term.argument, (place, *term.path)), terms, parts)
        new = self._graph.add(kind, *parts)
        self._family[new] = _CONSTANT if max(families) == _CONSTANT else self._number((kind, *families))
        if terms:
            self._open[new] = [term for term in terms[-_MOST_OPEN:] if len(term.path) < _DEEPEST]
        return new

    def _join(self, term: _Term, terms: list[_Term], parts: list[int]) -> None:
        """Pair the term with one of `terms`, rewriting `parts`, or else add it to them."""
        for other in terms:
            families = {self._family[term.argument], self._family[other.argument]}
            if other.sign != term.sign and (len(families) == 1 or _CONSTANT in families):
                terms.remove(other)
                moving, anchor = (term, other) if self._family[other.argument] == _CONSTANT else (other, term)
                add = self._graph.add
                self._replace(parts, moving.path, add("mul", moving.argument, add("sign", anchor.argument)))
                self._replace(parts, anchor.path, add("abs", anchor.argument))
                return
        terms.append(term)

    def _replace(self, parts: list[int], path: tuple[int, ...], argument: int) -> None:
        kind, *inner = self._graph.nodes[parts[path[0]]]
        if len(path) > 1:
            self._replace(inner, path[1:], argument)
        parts[path[0]] = self._graph.add(kind, *(inner if len(path) > 1 else [argument]))

    def _number(self, key: tuple[object, ...]) -> int:
        return self._families.setdefault(key, len(self._families))
