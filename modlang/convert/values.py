"""The values that a converted file gets when it holds no simulation."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.inputs.program import file_parameters
from modlang_runtime.inputs.program.equilibrium import apply_closed_form
from modlang_runtime.inputs.program.state import ProgramState
from modlang_runtime.inputs.program.steps import SETTERS


def file_values(
    compiled: CompiledModel, overrides: Mapping[str, float], statistics: Statistics
) -> tuple[Floats, Floats]:
    """The parameters, and the series' values before the file's first endval or solve. NaN where it gives none."""
    program = compiled.description.program
    if any(step["do"] not in ("parameters", "initval", "native", "auxiliary", "version") for step in program):
        statistics.note(
            "the file's commands are not converted; scenario options, such as --periods, add a simulation", "output"
        )
    state = ProgramState(compiled, overrides, statistics)
    with suppress(InputError):  # starting values are a help, and a model without them is still worth converting
        for step in takewhile(lambda step: step["do"] in SETTERS and step["do"] != "endval", program):
            SETTERS[step["do"]](state, step)
        state.given |= apply_closed_form(state)
    parameters = file_parameters(compiled, overrides, statistics, complete=False)
    return parameters, np.where(state.given, state.current, np.nan)
