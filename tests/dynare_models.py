"""A small model for tests of the Dynare language, and its solution by recursion."""

import numpy as np
import pytest

from models import load_text
from modlang_runtime.base.errors import InputError

DECLARATIONS = "var y z; varexo e; parameters a b;\na = 0.5; b = 0.3;\n"
MODEL = DECLARATIONS + "model; y = a*y(-1) + e; z = b*z(+1) + y; end;\n"
IMPULSE = "shocks; var e; periods 1; values 1; end;\n"
SIMULATE = "perfect_foresight_setup(periods=5);\nperfect_foresight_solver;\n"


def solution(e=(1, 0, 0, 0, 0), *, y0=0, z_end=0, a=0.5, b=0.3):
    """The paths of y and z in MODEL."""
    y, z = [y0], [z_end]
    for shock in e:
        y.append(a * y[-1] + shock)
    for level in y[:0:-1]:
        z.append(b * z[-1] + level)
    return np.array([y[1:], z[:0:-1]])


def paths_of(result, names="y z", periods=5):
    return result.paths.loc[1:periods, names.split()].to_numpy().T


def simulate(text, names="y z", periods=5):
    return paths_of(load_text(text).run(), names, periods)


def notes(text):
    return "\n".join(load_text(text).run().statistics.notes)


def refusal(text):
    with pytest.raises(InputError) as caught:
        load_text(text).run()
    return caught.value


def close(expected):
    return pytest.approx(np.asarray(expected, dtype=float), abs=1e-9)
