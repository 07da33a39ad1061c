from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from modlang_runtime.base.errors import InputError
from modlang_runtime.equations.systems.adjusted import system_for

MODEL = """
var y p q; varexo g a_p tax unused;
model;
y = 0.5*y(-1) + sqrt(g) - tax(-1);
p = 0.5*p(+1) + y + a_p;
q*y = 0.1*q(+2)*y + p*g(+1)^0.1;
end;
"""
DATA = pd.DataFrame({"y": 2.0, "p": 4.0, "q": 2 / 0.9, "g": 1.0, "a_p": 0.0, "tax": 0.0, "unused": 0.0}, index=range(9))
METHODS = ["auto", "lu", "gmres"]


@pytest.mark.parametrize("method", METHODS)
def test_a_hold_frees_the_implicit_add_factor(run, method):
    result = run(MODEL, method, data=DATA, hold={"y": {2: 3, 4: 1}})
    assert_allclose(result["y"], [2, 3, 2.5, 1, 1.5, 1.75], rtol=1e-10)
    assert_allclose(result["add.y"], [0, 1, 0, -1.25, 0, 0], atol=1e-10)
    assert_allclose(result.deviations()["y"], result["y"] - 2, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_a_hold_frees_an_instrument_in_another_equation(run, method):
    result = run(MODEL, method, data=DATA, hold={"p": {1: 5, 2: 5.5}}, free={"P": "g"})
    assert list(result["p"][:2]) == [5, 5.5]
    assert list(result["g"][2:]) == [1] * 4
    again = run(MODEL, data=DATA, set=result.frame[["g"]])
    assert_allclose(again.frame, result.frame, rtol=1e-9)


def test_a_hold_frees_the_declared_add_factor(run):
    result = run(MODEL, data=DATA, track=True, add_factors="a_*", hold={"p": {2: 5}})
    assert_allclose([result["p"], result["a_p"]], [[4.5, 5, 4, 4, 4, 4], [0, 1, 0, 0, 0, 0]], atol=1e-10)


def test_an_instrument_that_works_with_a_lag(run):
    result = run(MODEL, data=DATA, hold={"y": {3: 1.5}}, free={"y": "tax(-1)"})
    assert_allclose(result["tax"], [0, 0.5, 0, 0, 0, 0], atol=1e-10)


def test_a_hold_in_a_model_without_leads(run):
    text = "var y; varexo g; model; y = 0.5*y(-1) + g; end;"
    result = run(text, data=DATA[["y", "g"]], periods=3, hold={"y": {1: 4}}, free={"y": "g"})
    assert_allclose([result["y"], result["g"]], [[4, 3, 2.5], [3, 1, 1]])
    assert result.statistics.method == "period by period"


BACKWARD = MODEL.replace("(+1)", "(-1)").replace("(+2)", "(-1)")


@pytest.mark.parametrize(
    ("text", "free", "by_period"),
    [
        (BACKWARD, {}, True),
        (BACKWARD, {"p": "g"}, True),
        (BACKWARD, {"y": "g", "p": "a_p"}, True),
        (BACKWARD, {"p": "add.y"}, True),
        (BACKWARD, {"y": "tax(-1)"}, False),
        (BACKWARD.replace("g(-1)", "g(+1)"), {"y": "g"}, False),
    ],
)
def test_holds_period_by_period_agree_with_the_stacked_solution(run, text, free, by_period):
    options = {"data": DATA, "periods": 6, "free": free, "hold": {"y": {2: 2.2, 3: 2.3}, "p": {4: 4.5, 6: 4.2}}}
    if "p" not in free:
        options["hold"]["p"][3] = 4.4
    result = run(text, **options)
    assert (result.statistics.method == "period by period") == by_period
    assert_allclose(result.frame, run(text, "lu", **options).frame, atol=1e-9)


def test_every_series_can_be_held(run):
    result = run("var y; model; y = 0.5*y(-1); end;", data=DATA[["y"]], periods=2, hold={"y": {1: 4}})
    assert_allclose([result["y"], result["add.y"]], [[4, 2], [3, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hold": {"g": {1: 1}}}, "'g' is not endogenous"),
        ({"free": {"y": "g"}}, "'y', which is not held in 1 to 6"),
        ({"hold": {"q": {1: 1}}}, "'q' is held, but no single equation.*\n.*add.3"),
        ({"hold": {"y": {1: 1}}, "free": {"y": "p"}}, "'p' is endogenous"),
        ({"hold": {"y": {1: 1}}, "free": {"y": "unused"}}, "'unused' in 1, which no equation reads"),
        ({"hold": {"y": {1: 1}}, "free": {"y": "tax(-1)"}}, "'tax' in 0, which is outside the simulation"),
        ({"hold": {"y": {2: 1}, "p": {2: 1}}, "free": {"y": "g", "p": "g"}}, "already freed for 'y'"),
        ({"hold": {"y": {2: 1}}, "free": {"y": "tax"}}, "'tax' cannot move 'y' in 2"),
        ({"hold": {"y": {2: 1}}, "free": {"y": "a_p"}}, "'a_p' cannot move 'y' in 2"),
    ],
)
def test_bad_holds(run, options, message):
    with pytest.raises(InputError, match=message):
        run(MODEL, data=DATA, **options)


PRICE = "var d p; varexo g; model; d = g*d(-1); p = d + 0.3*p(+1) + 0.2*p(+2); end;"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kind", "growth"), [("level", 1), ("growth", 1.05)])
def test_terminal_rules_give_the_infinite_horizon_price(run, method, kind, growth):
    data = {"d": {0: 2}, "p": {0: 4}, "g": dict.fromkeys(range(1, 6), growth)}
    result = run(PRICE, method, data=data, periods=5, terminal={"p": kind})
    expected = 2 * growth ** np.arange(1, 8) / (1 - 0.3 * growth - 0.2 * growth**2)
    assert_allclose(result.frame["p"].loc[1:], expected, rtol=1e-9)


def test_the_terminal_steady_state_follows_a_permanent_shock(run):
    text = "var p gap; varexo g; model; p = 0.5*p(+1) + g^2; gap = p - STEADY_STATE(p); end;"
    data = pd.DataFrame({"p": 2.0, "gap": 0.0, "g": 1.0}, index=range(1, 5))
    result = run(text, data=data, set={"g": {3: 2, 4: 2}}, terminal="steady")
    assert_allclose([result["p"], result["gap"]], [[3.5, 5, 8], [-4.5, -3, 0]], atol=1e-10)
    assert_allclose(result.deviations()[["p", "gap"]].T, [[1.5, 3, 6], [-4.5, -3, 0]], atol=1e-10)


def test_a_growth_rate_of_a_series_that_changes_sign_is_doubted(run):
    data = {"d": {0: 2}, "p": {1: -1, 2: 4, 3: 4}, "g": dict.fromkeys(range(1, 4), 1)}
    assert "terminal growth rate: p." in run(PRICE, data=data, periods=3, terminal="growth").notes


def test_a_name_wins_over_a_pattern(run):
    result = run(MODEL, data=DATA, add={"g": {6: 3}}, terminal={"p": "given", "*": "level"})
    assert list(result.frame["p"].loc[7:]) == [4, 4]
    assert list(result.frame["q"].loc[7:]) == [result["q"][-1]] * 2


@pytest.mark.parametrize("periods", [1, 2, 5])
def test_the_jacobian_against_differences(run, periods):
    hold = {"p": {periods: 4.2}, "y": {1: 2.1}, "q": {max(1, periods - 1): 2.3}}
    options = {"hold": hold, "free": {"y": "g", "q": "add.3"}, "terminal": {"q": "growth", "p": "level"}}
    result = run(MODEL, data=DATA, periods=periods, **options)
    holds = result.problem.holds._replace(units=np.array([2, 0.5, 4]))
    system = system_for(result.compiled, replace(result.problem, holds=holds))
    x = system.guess() + np.random.default_rng(0).uniform(0, 0.1, 3 * periods)
    expected = np.transpose([(system.residual(x + h) - system.residual(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))])
    jacobian = system.jacobian(system.evaluate(x))
    assert_allclose(jacobian.to_sparse().toarray(), expected, atol=1e-7)
    assert_allclose([jacobian.matvec(x), jacobian.rmatvec(x)], [expected @ x, x @ expected], atol=1e-6)
