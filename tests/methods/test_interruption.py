"""Ctrl-C is noticed inside the compiled loops, and not only when they return. A timer's signal stands in for it."""

import numpy as np
import pytest

from interrupts import is_interrupted_in
from method_cases import loaded, model_text
from modlang_runtime.equations.pattern import Entries
from modlang_runtime.equations.systems.scaling import Scaling
from modlang_runtime.solvers.stacked.lbj import BlockFactors


@pytest.mark.parametrize("method", ["gauss-seidel", "jacobi", "fair-taylor"])
def test_sweeps_that_converge_very_slowly(method):
    model = loaded(
        model_text("x y", "x = 0.998*y + e;\ny = 0.998*x;", 200, shocks="periods 1:200; values 1;"), "cython"
    )
    model.run(method=method)  # so that no import is interrupted
    assert is_interrupted_in("_solve_block", lambda: model.run(method=method))


def test_block_elimination():
    size, periods = 150, 40
    equation, variable, shift = np.indices((size, size, 3)).reshape(3, -1)
    entries = Entries(3 * size * np.arange(size + 1), equation, variable, shift - 1, np.arange(len(shift)))
    values = np.where((equation == variable) & (shift == 1), 1, 1e-3)[:, None]
    factors, scaling = BlockFactors(entries, shift >= 0, periods), Scaling(*np.ones((2, size, periods)))
    elimination = factors.factorise(values, scaling)
    by_period = np.tile(values.T, (periods, 1))
    assert is_interrupted_in("Elimination.solve", lambda: elimination.solve(np.ones((periods, size))))
    assert is_interrupted_in("add_product", lambda: elimination.factorise(by_period))
