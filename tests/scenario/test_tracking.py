import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from modlang_runtime.base.errors import InputError

Y, C = np.array([2.0, 3, 5, 4, 6]), np.array([1.0, 2, 2.5, 3, 4])
DATA = pd.DataFrame({"y": Y, "c": C}, index=range(2000, 2005))
NOW, BEFORE, AFTER = slice(1, 4), slice(0, 3), slice(2, 5)


def model(first, second="c = 0.5*c(+1) + a_c"):
    return f"var y c; varexo a_y a_c; model; {first}; {second}; end;"


def tracked(run, text, **options):
    return run(text, **{"data": DATA, "start": 2001, "end": 2003, "track": True, "add_factors": "a_*", **options})


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("y = 0.5*y(-1) + a_y", Y[NOW] - 0.5 * Y[BEFORE]),
        ("y = y(-1)*exp(10*a_y)", np.log(Y[NOW] / Y[BEFORE]) / 10),
        ("y = 1000*y(-1)*exp(-a_y)", -np.log(Y[NOW] / Y[BEFORE] / 1000)),
        ("y = y(-1) + log(a_y)", np.exp(Y[NOW] - Y[BEFORE])),
        ("y = y(-1)*a_y^2", np.sqrt(Y[NOW] / Y[BEFORE])),
        ("y = y(-1)/a_y", Y[BEFORE] / Y[NOW]),
        ("y = y(-1) + a_y - a_y(-1)", Y[NOW] - Y[0]),
        ("y = y(-1)*exp(a_y) + a_c", np.log((Y[NOW] - C[NOW] + 0.5 * C[AFTER]) / Y[BEFORE])),
    ],
)
def test_declared_add_factors(run, equation, expected):
    result = tracked(run, model(equation))
    assert_allclose([result["a_y"], result["a_c"]], [expected, C[NOW] - 0.5 * C[AFTER]], rtol=1e-12, atol=1e-13)
    assert_allclose([result["y"], result["c"]], [Y[NOW], C[NOW]], rtol=1e-12)
    assert result.statistics.newton_iterations == 0


def test_two_add_factors_share_one_equation(run):
    result = tracked(run, model("y = y(-1) + a_y + a_c", "c = c(+1)"), data=DATA.assign(c=1.0))
    assert_allclose(result["a_y"] + result["a_c"], Y[NOW] - Y[BEFORE], rtol=1e-12)


PLAIN = "var y c; model; log(y) = 0.5*log(y(-1)); [name='demand'] c + y = 0.5*c(+1); end;"


@pytest.mark.parametrize("name", ["add.y", "ADD.Y", "add.1"])
def test_implicit_add_factors_can_be_read_and_shocked(run, name):
    result = tracked(run, PLAIN, add_factors=None, add={name: {2001: 0.1}, "add.demand": {2003: 0}})
    assert list(result.frame.columns) == ["y", "c", "add.y", "add.2"]
    assert_allclose(result["add.y"], np.log(Y[NOW]) - 0.5 * np.log(Y[BEFORE]) + [0.1, 0, 0])
    assert_allclose(result["y"], Y[NOW] * np.exp([0.1, 0.05, 0.025]), rtol=1e-10)
    assert_allclose(result.deviations()["add.y"], [0.1, 0, 0], atol=1e-14)


def test_equations_that_the_baseline_cannot_satisfy(run):
    text = model("y = y(-1) + a_y", "[name='identity'] c = 0.5*y")
    with pytest.raises(InputError, match=r"equation 2 'identity' .* is off by 1 in 2003\n.*add\.\*"):
        tracked(run, text)
    result = tracked(run, text, add_factors=["a_*", "add.*"])
    assert_allclose([result["add.y"], result["add.c"]], [[0, 0, 0], C[NOW] - 0.5 * Y[NOW]], atol=1e-14)
    assert "'identity'" in tracked(run, text, data=DATA.assign(c=0.5 * Y + 1e-6)).notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (model("y = -exp(a_y)"), {}, "equation 1 .* is off by"),
        (model("y = a_y", "c = a_y"), {}, "(?s)equation 2 .* is off by"),
        (model("y = log(c - 2.2) + a_y"), {}, "equation 1 .* cannot be evaluated in 2001"),
        (PLAIN, {"add_factors": None, "data": DATA.assign(y=[2, 3, 5, -4, 6])}, "cannot be evaluated in 2003"),
        (model("y = a_y"), {"data": DATA.assign(y=[2, 3, None, 4, 6])}, "no value for 'y' in 2002"),
        (model("y = a_y"), {"add_factors": "res_*"}, r"'res_\*' does not match an exogenous series"),
        (PLAIN, {"add_factors": None, "add": {"add.yy": {2001: 1}}}, "Did you mean 'add.y'"),
        (PLAIN, {"add_factors": None, "add": {"add.y": {2001: 1}, "add.1": {2001: 1}}}, "the same add-factor"),
    ],
)
def test_what_cannot_be_tracked(run, text, options, message):
    with pytest.raises(InputError, match=message):
        tracked(run, text, **options)
