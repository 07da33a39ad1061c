"""Steady states that obey the complementarity conditions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.description import Step
from modlang_runtime.equations.systems.static import StaticSystem
from modlang_runtime.inputs.program.state import ProgramState, position_of
from modlang_runtime.inputs.program.versions import version_note

_BROKEN = 1e-7  # the relative residual of a condition that does not hold


def _with_static_bounds(compiled: CompiledModel) -> CompiledModel:
    """The model whose static equations are its conditions. Each of those follows the equation that it comes from."""
    description = compiled.description
    conditions = {index - 1: index for index, equation in enumerate(description.equations) if equation.bounded >= 0}
    static = [conditions.get(index, index) for index in description.sets["static"]]
    return CompiledModel(replace(description, sets=description.sets | {"static": static}), compiled.kernels)


@contextmanager
def obeying_bounds(state: ProgramState, step: Step) -> Iterator[None]:
    """Steady states that are found inside obey the conditions, if the step asks for that."""
    plain = state.compiled
    if not step.get("bounded"):
        yield
    elif state.version == 7 or step["do"] != "steady":
        state.compiled = _with_static_bounds(plain)
        try:
            yield
        finally:
            state.compiled = plain
    else:
        yield
        if state.version is None and state.solving:
            errors = StaticSystem(_with_static_bounds(plain), state.current, state.parameters).evaluate().errors()
            if np.max(errors) > _BROKEN:
                note = version_note(position_of(step), "steady ignores the complementarity conditions", "obeys them")
                state.statistics.note(note, "dynare-version")
