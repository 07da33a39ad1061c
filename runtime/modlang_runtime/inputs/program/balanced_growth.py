"""Detrending is only valid if the level of each trend cancels out of every equation."""

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, Position
from modlang_runtime.equations import tape
from modlang_runtime.inputs.program.state import ProgramState

_POINTS, _SPREAD, _TOLERANCE = 4, 0.05, 1e-5
_OTHER_LEVEL = 1.5


def require_balanced_growth(state: ProgramState) -> None:
    """Near the current values, a change in the level of a trend may only rescale the residual of an equation."""
    for nodes, place in state.declared.get("trending", ()):
        nodes = [tuple(node) for node in nodes]
        trends = dict.fromkeys(node[1] for node in nodes if node[0] == "trend")
        before = _residuals(state, nodes, "")
        for trend in trends:
            with np.errstate(all="ignore"):
                ratios = _residuals(state, nodes, trend) / before
            ratios = ratios[np.isfinite(ratios)]
            if ratios.size > 1 and np.ptp(ratios) > _TOLERANCE * np.abs(ratios).max():
                message = f"this equation has no balanced growth path: the trend '{trend}' does not cancel out of it"
                raise InputError(message, Position(*place), "Check the deflator of each variable in it.")


def _residuals(state: ProgramState, nodes: tape.Tape, raised: str) -> Floats:
    """The residual at a few points, which are the same on every call."""
    random = np.random.default_rng(0)

    def leaf(node: tape.Node) -> Floats | float:
        if node[0] == "trend":
            return _OTHER_LEVEL if node[1] == raised else 1.0
        if node[0] == "parameter":
            return state.parameters[state.symbols.parameter_index[node[1]]]
        value = state.current[state.symbols.row[node[1]]]
        return value + (value or 1.0) * _SPREAD * random.random(_POINTS)

    return np.broadcast_to(tape.evaluate(nodes, leaf)[-1], _POINTS)
