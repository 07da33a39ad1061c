"""Pictures of how a solve went: its convergence, and the structure of its Jacobian."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from modlang_runtime.base.arrays import Indices
from modlang_runtime.equations.pattern import Pattern
from modlang_runtime.results.report import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_SMALLEST_RESIDUAL = 1e-17  # where an exact zero is drawn on the logarithmic scale
_MOST_CELLS = 200  # per side; a larger block is drawn coarser
_MOST_NAMED = 25


def convergence(history: Sequence[float]) -> Figure:
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    logarithms = np.log10(np.clip(np.nan_to_num(history, nan=np.inf), _SMALLEST_RESIDUAL, 1e300))
    with figures.drawing(6.0, 2.6) as figure:
        axes = figure.add_subplot()
        axes.plot(logarithms, color=figures.INK, marker="o" if len(history) <= 60 else "", markersize=4)
        axes.set(xlabel="iterate", ylabel="largest scaled residual")
        axes.set_ylim(np.floor(np.min(logarithms)) - 0.3, np.ceil(np.max(logarithms)) + 0.3)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(StrMethodFormatter("1e{x:.0f}"))
        figures.add_grid(axes)
    return figure


def block_pattern(pattern: Pattern, names: Sequence[str]) -> Figure:
    """Which equations read which variables, in the blocks of lags, of the current period, and of leads."""
    shift = pattern.shift
    blocks = {
        _span("Lags", -shift[shift < 0]): shift < 0,
        "Current period": shift == 0,
        _span("Leads", shift[shift > 0]): shift > 0,
    }
    with figures.drawing(10.5, 4.0) as figure:
        for index, (title, inside) in enumerate(blocks.items()):
            axes = figure.add_subplot(1, len(blocks), index + 1)
            axes.set_title(f"{title}: {inside.sum():,} entries", loc="left")
            _draw_block(axes, pattern.equation[inside], pattern.variable[inside], names)
        figure.axes[0].set_ylabel("equation")
    return figure


def _span(kind: str, distances: Indices) -> str:
    return f"{kind} up to {distances.max()}" if distances.size else kind


def _draw_block(axes: Axes, equations: Indices, variables: Indices, names: Sequence[str]) -> None:
    from matplotlib.colors import ListedColormap

    count = len(names)
    step = math.ceil(count / _MOST_CELLS)
    cells = np.zeros((math.ceil(count / step),) * 2)
    cells[equations // step, variables // step] = 1
    edge = len(cells) * step + 0.5
    colours = ListedColormap(["#f3f5f8", figures.INK])
    axes.imshow(cells, cmap=colours, vmin=0, vmax=1, interpolation="none", extent=(0.5, edge, edge, 0.5))
    if count <= _MOST_NAMED:
        axes.set_xticks(range(1, count + 1), [figures.caption(name, 14, 1) for name in names], rotation=90)
        axes.set_yticks(range(1, count + 1))
    else:
        axes.set_xlabel("variable")
