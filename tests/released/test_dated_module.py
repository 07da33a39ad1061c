"""A stored module with the steps of Dynare 7's scenarios. Like the others, it is never compiled again."""

import runpy
from pathlib import Path

import numpy as np


def test_dates_shock_paths_and_a_controlled_path():
    model = runpy.run_path(str(Path(__file__).parent / "modules/dated/__init__.py"))["model"]
    paths = model.run().paths.loc["2030Q1":"2031Q1"]
    expected = {"e": [1, 2, -1.25, 2, 1], "y": [1, 2.5, 0, 2, 2], "p": [2.25, 2.5, 0, 4, 4]}
    np.testing.assert_allclose(paths[list(expected)].T, list(expected.values()), atol=1e-12)
