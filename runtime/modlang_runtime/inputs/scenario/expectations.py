"""Values for the auxiliary series of model-consistent PAC expectations, which no databank holds."""

from __future__ import annotations

from functools import partial

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.equations import tape
from modlang_runtime.equations.description import Description
from modlang_runtime.inputs.program.weights import recipes
from modlang_runtime.inputs.scenario.window import Window


def expectation_rows(description: Description) -> list[int]:
    return [description.symbols.row[entry[0]] for recipe in recipes(description) for entry in recipe.get("series", ())]


def fill_expectation_series(description: Description, parameters: Floats, paths: Floats, window: Window) -> None:
    """Compute their empty cells from the target's data. Past the window it grows as they say, or rests."""
    symbols, inside = description.symbols, window.columns
    after = np.arange(inside.stop, paths.shape[1])

    def leaf(columns: Indices, node: tape.Node) -> Floats | float:
        if node[0] == "parameter":
            return float(parameters[symbols.parameter_index[node[1]]])
        read = columns + node[2]
        return np.where(read >= 0, paths[symbols.row[node[1]], read], np.nan)

    def fill(row: Floats, formula: tape.Tape, columns: Indices) -> None:
        row[columns] = np.where(
            np.isnan(row[columns]), tape.evaluate(formula, partial(leaf, columns))[-1], row[columns]
        )

    for name, balanced, equation in (entry for recipe in recipes(description) for entry in recipe.get("series", ())):
        row = paths[symbols.row[name]]
        fill(row, balanced, after)
        if balanced == equation:  # the target's change
            for column in after[np.isnan(row[after])]:  # data that end early leave their last growth rate
                row[column] = row[column - 1] if column > inside.stop else 0.0
            fill(row, equation, np.arange(inside.start, inside.stop))
        else:
            for column in reversed(range(inside.start, inside.stop)):
                fill(row, equation, np.array([column]))
