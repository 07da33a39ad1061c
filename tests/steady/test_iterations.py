"""The local iterations of the steady-state search, each on its own."""

import numpy as np
import pytest

import modlang
from command_line import write
from modlang_runtime.equations.systems.static import StaticSystem
from modlang_runtime.equations.systems.subsystem import Subsystem
from modlang_runtime.solvers.steady.iterations import homotopy


@pytest.mark.parametrize(("equation", "root"), [("y = 8", 8), ("max(y, 2*y) = 8", 4), ("y^3 = 8", 2)])
def test_the_homotopy_goes_on_after_a_step_that_lands_exactly(equation, root, tmp_path):
    model = modlang.load(write(tmp_path / "model.mod", f"var y; model; {equation}; end;"), backend="numpy")
    system = Subsystem(StaticSystem(model._compiled, np.ones(1), np.zeros(0)))
    *_, last = homotopy(system, system.at(np.ones(1)), lambda _, x: system.at(x))
    assert last.x == pytest.approx([root])
