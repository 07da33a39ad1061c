"""Each operator equals its forecasts, summed one horizon at a time."""

import numpy as np
import pandas as pd
import pytest

from dynare_models import close
from models import load_text
from semistructural_models import (
    EQUATIONS,
    FAR,
    LAGS,
    OPTIMAL,
    PAC,
    PERIODS,
    UPDATE,
    VALUES,
    VAR,
    expected_changes,
    forecasts,
    model_file,
    pac_model,
    pac_weights,
    seen,
)

DATES = range(1, PERIODS + 1)
MCE = "pac_model(model_name=p, discount=b{});"
TARGET = """pac_target_info(p);
target goal; auxname_target_nonstationary goal_trend;
component gap; auxname of_gap; kind ll;
component log(X); kind dd;
end;
var goal; model; goal = 0.1 + share*log(X) - gap/2; end;"""
COMPOSITE = PAC | {"y": PAC["y"].replace("log(X(-1))", "pac_target_nonstationary(p)")}


def run(*arguments, **equations):
    return load_text(model_file(*arguments, **equations)).run().paths


def expectation(options, model=VAR):
    return f"{model}var_expectation_model(model_name=e, auxiliary_model_name=m, {options});"


@pytest.mark.parametrize(
    ("options", "first", "last", "discount", "delay"),
    [
        ("horizon=1", 1, 1, 1, 0),
        ("horizon=5, discount=b", 5, 5, 0.95, 0),
        ("horizon=0:Inf, discount=0.9", 0, FAR - 9, 0.9, 0),
        ("horizon=3:inf, discount=b, time_shift=-1", 3, FAR - 9, 0.95, 1),
        ("horizon=2:44, time_shift=-2", 2, 44, 1, 2),
    ],
)
def test_var_expectation(options, first, last, discount, delay):
    declaration = expectation(f"expression=share*diff(log(X)) - 2*gap + trend, {options}")
    paths, horizons = run(declaration, seen="seen = var_expectation(e)"), np.arange(first, last + 1)
    growth, gap = np.array([forecasts(paths, date - delay) for date in DATES]).swapaxes(0, 1)
    assert seen(paths) == close((0.7 * growth - 2 * gap + 0.004)[:, horizons + delay] @ discount**horizons)


def test_a_structural_var_forecasts_what_happens_once_the_shocks_are_over():
    declaration = expectation("variable=gap, horizon=3", VAR.replace("]", "], structural"))
    both = {"x": EQUATIONS["x"] + " + 0.3*gap", "gap": EQUATIONS["gap"] + " - 0.5*diff(log(X))"}
    paths = run(declaration, seen="seen = var_expectation(e)", **both)
    assert paths.loc[5:9, "seen"].to_numpy() == close(paths.loc[8:12, "gap"])


def test_an_undiscounted_sum_ignores_the_roots_that_it_does_not_reach():
    declaration = expectation("variable=gap, horizon=0:Inf")
    paths = run(
        declaration, gap="gap = g1*gap(-1) + (b - 0.95)*diff(log(X(-1))) + eg", seen="seen = var_expectation(e)"
    )
    assert seen(paths) == close(paths.loc[1:PERIODS, "gap"] / 0.3)


def test_an_operator_may_be_lagged_and_stand_in_a_local():
    declaration = expectation("variable=gap, horizon=1")
    paths = run(declaration + "model; #next = var_expectation(e); end;", seen="seen = diff(next)")
    assert seen(paths) == close(np.diff([forecasts(paths, date)[1][1] for date in range(PERIODS + 1)]))


def test_pac_with_a_var_in_differences():
    paths = run(pac_model(), UPDATE, **PAC)
    assert seen(paths) == close(expected_changes(paths))


@pytest.mark.parametrize("kind", ["", ", kind=ll", ", kind=dl"])
def test_pac_with_a_target_in_levels(kind):
    paths = run(pac_model(kind), UPDATE, **PAC | {"y": PAC["y"].replace("log(X(-1))", "gap(-1)")})
    gaps, (on_levels, on_changes) = np.array([forecasts(paths, date - 1)[1] for date in DATES]), pac_weights()
    assert seen(paths) == close(np.diff(gaps) @ on_changes if "dl" in kind else gaps[:, 1:] @ on_levels)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("a0*(log(X(-1)) - log(Y(-1))) + pac_expectation(p)", {"a1": 0, "a2": 0}),
        ("pac_expectation(p) - (log(Y(-1)) - log(X(-1)))/4 + diff(log(Y(-2)))*a2", {"a0": 0.25, "a1": 0}),
        (f"share*({OPTIMAL} + k*gap^2) + (1 - share)*(0.5*diff(log(Y(-1))) + gap)", {}),
    ],
)
def test_the_coefficients_are_found_however_they_are_written(written, values):
    paths = run(pac_model(), UPDATE, **PAC | {"y": f"diff(log(Y)) = {written}"})
    assert seen(paths) == close(expected_changes(paths, VALUES | values))


def test_a_composite_target():
    paths = run(pac_model() + TARGET, UPDATE, **COMPOSITE)
    of_gap = np.array([pac_weights()[0] @ forecasts(paths, date - 1)[1][1:] for date in DATES])
    assert seen(paths) == close(0.7 * expected_changes(paths) - of_gap / 2)
    x, y = np.log(paths["X"]), np.log(paths["Y"])
    change = 0.15 * (0.1 + 0.7 * x - y).shift() + 0.3 * y.diff().shift() - 0.1 * y.diff().shift(2) + paths["seen"]
    assert y.diff().loc[1:PERIODS].to_numpy() == close(change.loc[1:PERIODS])


def foreseen(values, weights):
    return np.array([weights[: PERIODS - skipped] @ values.loc[1 + skipped : PERIODS] for skipped in range(PERIODS)])


def test_model_consistent_expectations_sum_the_simulated_changes():
    paths = run(MCE.format(""), "pac.initialize('p'); pac.mce.parameters('p');\n", **PAC)
    assert seen(paths) == close(foreseen(np.log(paths["X"]).diff(), pac_weights()[1]))


def test_model_consistent_expectations_of_a_composite_target():
    paths, (on_levels, on_changes) = run(MCE.format("") + TARGET, **COMPOSITE), pac_weights()
    assert seen(paths) == close(
        0.7 * foreseen(np.log(paths["X"]).diff(), on_changes) - foreseen(paths["gap"], on_levels) / 2
    )


def test_a_stationary_component_rests_at_its_closed_form():
    closed = (
        "steady_state_model; X = 2; gap = 0.5; goal = 0.1 + share*log(X) - gap/2; Y = exp(goal); seen = -a0/4; end;"
    )
    text = model_file(MCE.format("") + TARGET, "", closed, **COMPOSITE, x="X = 2 + ex", gap="gap = 0.5 + eg")
    assert load_text(text).steady()["seen"] == close(-0.15 / 4)


@pytest.mark.parametrize("declaration", [pac_model(", growth=trend"), MCE.format(", growth=diff(log(X(-1)))")])
@pytest.mark.parametrize(
    ("written", "calls"),
    [
        (OPTIMAL, ""),
        (f"share*({OPTIMAL}) + (1 - share)*gap", ""),
        (f"share*({OPTIMAL} + k*seen) + (1 - share)*r1*seen(-1)", "pac.bgp.set('p', 'y', 'seen', true);\n"),
    ],
)
def test_with_growth_the_gap_to_a_growing_target_stays_closed(declaration, written, calls):
    level = np.exp(0.004 * np.arange(-3, PERIODS + 4))
    data = pd.DataFrame({"X": level, "Y": level, "seen": 0.004, "gap": 0.0}, range(-3, PERIODS + 4))
    text = model_file(declaration, calls, y=f"diff(log(Y)) = {written}", seen="seen = diff(log(X))")
    data[["ex", "eg", "ey"]] = 0.0
    paths = load_text(text).simulate(data, start=1, periods=PERIODS, parameters={"c": 0.004 * 0.45}).paths
    assert paths.loc[1:PERIODS, "Y"].to_numpy() == close(data.loc[1:PERIODS, "X"])


@pytest.mark.parametrize("kind", ["", ", kind=dl"])
def test_a_trend_component_model_is_expected_to_close_its_gap(kind):
    declaration = (
        "trend_component_model(model_name=m, eqtags=['gap', 'x'], targets=['gap']);"
        f"pac_model(model_name=p, auxiliary_model_name=m, discount=b{kind});"
    )
    equations = {
        "x": "diff(log(X)) = -k*(log(X(-1)) - gap(-1)) + r1*diff(log(X(-1))) + ex",
        "gap": "gap = gap(-1) + eg",
    }
    result = load_text(model_file(declaration, UPDATE, **PAC, **equations)).run()
    expected = []
    for date in DATES:
        x, trend = list(np.log(result.paths.loc[date - 2 : date - 1, "X"])), result.paths.loc[date - 1, "gap"]
        for _ in range(FAR):
            x.append(x[-1] - 0.1 * (x[-1] - trend) + 0.4 * (x[-1] - x[-2]))
        expected.append(pac_weights()[1] @ np.diff(x[1:]))
    assert seen(result.paths) == close(expected)
    assert any("kind=dl" in note for note in result.statistics.notes) == (not kind)


def test_a_trend_component_model_of_the_growth_rate_sums_its_forecasts():
    declaration = (
        "trend_component_model(model_name=m, eqtags=['gap', 'x'], targets=['gap']);"
        "pac_model(model_name=p, auxiliary_model_name=m, discount=b);"
    )
    x = "diff(diff(log(X))) = k*(diff(gap(-1)) - diff(log(X(-1)))) + ex"
    result = load_text(model_file(declaration, UPDATE, **PAC, x=x, gap="diff(gap) = diff(gap(-1)) + eg")).run()
    growth, trend = (each.diff().loc[0 : PERIODS - 1] for each in (np.log(result.paths["X"]), result.paths["gap"]))
    weights = pac_weights()[1]
    assert seen(result.paths) == close(
        trend * weights.sum() + (growth - trend) * (weights @ 0.9 ** np.arange(1, FAR + 1))
    )
    assert not result.statistics.notes


def test_a_level_with_no_parameter_before_it_counts():
    declaration = expectation(
        "variable=log(X), horizon=2", "trend_component_model(model_name=m, eqtags=['gap', 'x'], targets=['gap']);"
    )
    x = "diff(log(X)) = k*gap(-1) - log(X(-1))/2 + ex"
    result = load_text(model_file(declaration, x=x, gap="gap = gap(-1) + eg", seen="seen = var_expectation(e)")).run()
    assert result.paths.loc[5:10, "seen"].to_numpy() == close(np.log(result.paths.loc[7:12, "X"]))
    assert any("include log(X(-1))" in note for note in result.statistics.notes)


def test_a_series_outside_the_var_is_left_out_with_a_note():
    result = load_text(model_file(pac_model(), UPDATE, **PAC, gap=EQUATIONS["gap"] + " + k*log(Y(-1))")).run()
    assert seen(result.paths) == close(expected_changes(result.paths))
    assert any("leave out log(Y(-1))" in note for note in result.statistics.notes)


def test_a_difference_of_a_variable_in_levels_counts():
    declaration = expectation("variable=gap, horizon=2")
    text = model_file(declaration, gap="gap = g1*gap(-1) + g2*diff(gap(-1)) + eg", seen="seen = var_expectation(e)")
    result = load_text(text).run()
    assert result.paths.loc[5:10, "seen"].to_numpy() == close(result.paths.loc[7:12, "gap"])
    assert any("include diff(gap(-1))" in note for note in result.statistics.notes)


def test_two_pac_equations_share_a_var():
    second = "var W; pac_model(model_name=q, auxiliary_model_name=m, discount=b);"
    second += (
        f"model; diff(log(W)) = a0*(log(X(-1)) - log(W(-1))) + {LAGS.replace('Y', 'W')} + pac_expectation(q); end;"
    )
    paths = run(pac_model() + second, "initval; W = 2; end;", **PAC)
    assert paths["W"].to_numpy() == close(paths["Y"])
