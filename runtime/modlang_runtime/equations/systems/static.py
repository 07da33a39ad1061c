"""The equations of a model with every series constant over time."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.problem import Units
from modlang_runtime.equations.systems.evaluation import Evaluation, evaluate, slope_storage


class StaticSystem:
    """The static equations. `values` has one per series, and may be changed in place between evaluations."""

    def __init__(self, compiled: CompiledModel, values: Floats, parameters: Floats, units: Units | None = None) -> None:
        self.compiled, self.pattern = compiled, compiled.pattern("static")
        self.units = units or Units.ones(self.pattern.size)
        self.values = np.array(values, dtype=float)
        self.constants = compiled.constants.values(parameters)[self.pattern.constant_nodes]
        self._evaluation = Evaluation.empty(self.pattern, 1, slope_storage(self.pattern.unknowns, 1))

    def evaluate(self, equations: Indices | None = None) -> Evaluation:
        """Evaluate all equations or some, at a cost in proportion. Read column 0; the next call overwrites it."""
        return evaluate(
            self.pattern,
            self.values[:, None],
            0,
            self.constants,
            self._evaluation,
            units=self.units.equations,
            chosen=equations,
        )
