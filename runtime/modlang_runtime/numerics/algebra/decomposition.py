"""The Dulmage-Mendelsohn decomposition: which equations determine which unknowns, and in what order.

In each function, equation `rows[i]` of a square system reads unknown `columns[i]`, and `rows` is sorted.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Flags, Indices
from modlang_runtime.numerics.algebra._blocks import components, match


class Block(NamedTuple):
    equations: Indices
    unknowns: Indices
    separable: bool = False  # whether equation i reads, of these unknowns, only unknown i


class Matching(NamedTuple):
    """A largest pairing of equations with unknowns, and the parts in which one kind outnumbers the other."""

    unknown_of: Indices  # per equation; -1 if it has none
    overdetermined: Block
    underdetermined: Block


def pair_up(rows: Indices, columns: Indices, size: int) -> Matching:
    unknown_of = match(np.searchsorted(rows, np.arange(size + 1)), np.ascontiguousarray(columns, dtype=np.intp))
    paired = np.flatnonzero(unknown_of >= 0)
    equation_of = np.full(size, -1)
    equation_of[unknown_of[paired]] = paired
    crowded = _reach(rows, equation_of[columns], unknown_of < 0)
    loose = _reach(columns, unknown_of[rows], equation_of < 0)
    return Matching(
        unknown_of,
        Block(np.flatnonzero(crowded), np.unique(columns[crowded[rows]])),
        Block(np.unique(rows[loose[columns]]), np.flatnonzero(loose)),
    )


def triangular_order(rows: Indices, columns: Indices, size: int) -> list[Block]:
    """Blocks that can be solved one after the other. Single equations that are ready together form one block."""
    unknown_of, first, last = pair_up(rows, columns, size)
    square = np.setdiff1d(np.arange(size), np.concatenate([first.equations, last.equations]))
    node_of_equation, node_of_unknown = np.full((2, size), -1)
    node_of_equation[square] = node_of_unknown[unknown_of[square]] = np.arange(len(square))
    readers, read = node_of_equation[rows], node_of_unknown[columns]
    inside = (readers >= 0) & (read >= 0)
    readers, read = readers[inside], read[inside]
    component = components(np.searchsorted(readers, np.arange(len(square) + 1)), read)
    depth = _depths(component[readers], component[read], len(square))[component]
    group = np.where(np.bincount(component)[component] == 1, -1, component)
    order = np.lexsort((group, depth))
    edges = np.flatnonzero((np.diff(depth[order]) != 0) | (np.diff(group[order]) != 0)) + 1
    middle = [
        Block(square[nodes], unknown_of[square[nodes]], separable=bool(len(nodes) > 1 and group[nodes[0]] < 0))
        for nodes in np.split(order, edges)
    ]
    return [block for block in (first, *middle, last) if len(block.equations)]


def _reach(sources: Indices, targets: Indices, starts: Flags) -> Flags:
    """The nodes that can be reached from `starts`, along edges whose target is not -1."""
    reached, pending = starts.copy(), np.flatnonzero(starts).tolist()
    successors = defaultdict(list)
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True) if pending else ():
        successors[source].append(target)
    while pending:
        for target in successors[pending.pop()]:
            if target >= 0 and not reached[target]:
                reached[target] = True
                pending.append(target)
    return reached


def _depths(readers: Indices, read: Indices, count: int) -> Indices:
    """For each component, the length of the longest chain that it waits for. Each reads only lower numbers."""
    depths = [0] * count
    for reader, source in sorted(zip(readers.tolist(), read.tolist(), strict=True)):
        if reader != source:
            depths[reader] = max(depths[reader], depths[source] + 1)
    return np.array(depths, dtype=np.intp)
