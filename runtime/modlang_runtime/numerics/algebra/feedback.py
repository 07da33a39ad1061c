"""Feedback nodes of a directed graph: few nodes without which it has no cycle."""

from __future__ import annotations

import heapq
from graphlib import TopologicalSorter


def recursive_order(reads: dict[int, set[int]]) -> tuple[list[int], list[int]]:
    """The other nodes, each after all of those others that it reads, and then the feedback nodes."""
    feedback = _Reduction(reads).feedback_nodes()
    cut = set(feedback)
    rest = {node: sorted(read - cut) for node, read in reads.items() if node not in cut}
    return list(TopologicalSorter(rest).static_order()), feedback


class _Reduction:
    """A graph that Levy and Low's rules shrink at no loss. When none applies, the node on most paths is taken."""

    def __init__(self, reads: dict[int, set[int]]) -> None:
        self._reads = {node: set(read) for node, read in reads.items()}
        self._readers: dict[int, set[int]] = {node: set() for node in reads}
        for node, read in reads.items():
            for other in read:
                self._readers[other].add(node)
        self._changed = sorted(reads, reverse=True)
        self._busiest: list[tuple[int, int]] = []

    def feedback_nodes(self) -> list[int]:
        found = []
        while self._reads:
            paths, node = (0, self._changed.pop()) if self._changed else heapq.heappop(self._busiest)
            if node not in self._reads:
                continue
            reads, readers = self._reads[node], self._readers[node]
            if node in reads or -paths == len(reads) * len(readers) > 0:
                found.append(node)
                self._remove(node)
            elif min(len(reads), len(readers)) <= 1:
                self._bypass(node)
            elif not paths:
                heapq.heappush(self._busiest, (-len(reads) * len(readers), node))
        return found

    def _bypass(self, node: int) -> None:
        for reader in self._readers[node]:
            self._reads[reader] |= self._reads[node]
        for read in self._reads[node]:
            self._readers[read] |= self._readers[node]
        self._remove(node)

    def _remove(self, node: int) -> None:
        reads, readers = self._reads.pop(node) - {node}, self._readers.pop(node) - {node}
        for read in reads:
            self._readers[read].discard(node)
        for reader in readers:
            self._reads[reader].discard(node)
        self._changed.extend(sorted(reads | readers))
