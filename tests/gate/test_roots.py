"""Is it the root that is meant?"""

from collections import Counter

import numpy as np
import pytest
from large_shocks import PERIODS, Reference, load, sweep
from many_roots import SPECIMENS

import modlang
from models import load_text


@pytest.mark.parametrize("as_large", [False, True])
def test_a_seeded_part_of_the_sweep_of_large_shocks(as_large, monkeypatch):
    if as_large:
        monkeypatch.setattr("modlang_runtime.equations.systems.stacked._LARGE", 0)
    counts = Counter(outcome for _, _, outcome in sweep(24, seed=1 + as_large))
    assert counts["same"] >= 16
    assert [outcome for outcome in counts if outcome != "same" and not outcome.startswith("no branch")] == []


def scenario(name, shock, tmp_path):
    model, shock = load(SPECIMENS[name], tmp_path, None), np.pad(shock, (0, PERIODS - len(shock)))
    expected = Reference(SPECIMENS[name], model.steady().to_numpy()).follow(shock)
    return model, {"periods": PERIODS, "add": {"e": dict(enumerate(shock, 1))}}, expected


@pytest.mark.parametrize("method", ["auto", "lu", "lbj", "gmres"])
@pytest.mark.parametrize(("name", "shock"), [("indivisible labour", [0.7] * 4), ("moving target", [-3.0] * 5)])
def test_a_leap_to_another_root_is_undone(name, shock, method, tmp_path):
    model, options, expected = scenario(name, shock, tmp_path)
    paths = model.simulate(method=method, **options).paths
    np.testing.assert_allclose(paths.loc[1:PERIODS, list(model.endogenous)].T, expected, rtol=1e-6)


def test_a_solution_beyond_a_fold_is_in_doubt(tmp_path):
    model, options, expected = scenario("cubic", [-2.6, -1.8], tmp_path)
    assert expected is None
    result = model.simulate(**options)
    assert "x in period 2" in result.statistics.notes[result.statistics.note_codes.index("distant-solution")]
    with pytest.raises(modlang.SolveError, match="distant-solution"):
        model.simulate(strict=True, **options)


def test_a_jump_that_the_model_asks_for_is_no_doubt():
    model = load_text(
        "var x s; varexo e; model; s = 2*(x > 0.5); x = 0.3*x(-1) + 0.2*x(+1) + 0.1*s(-1) + e; end;"
        "shocks; var e; periods 2; values 1; end; simul(periods=30);"
    )
    result = model.run()
    assert (result.paths.loc[2, "s"], result.statistics.notes) == (2, [])


def test_the_first_period_starts_from_the_history():
    model = load_text(
        "var p; varexo u; model; (p/p(-1) - 1)*p/p(-1) = u; end; initval; p = 1; u = 0.02; end;"
        "histval; p(0) = 120; end; simul(periods=4);"
    )
    growth = (1 + np.sqrt(1.08)) / 2
    np.testing.assert_allclose(model.run().paths.loc[1:4, "p"], 120 * growth ** np.arange(1, 5))


SOLOW = "var k y; model; y = k(-1)^0.33; k = 0.95*k(-1) + {}*y; end; initval; k = 1; y = 1; end; steady;"


@pytest.mark.parametrize("saving", [0.2, 200])
def test_a_steady_state_at_zero_gives_way_to_one_inside_the_domain(saving):
    assert load_text(SOLOW.format(saving)).steady()["k"] == pytest.approx((saving / 0.05) ** (1 / 0.67))


def test_a_liquidity_trap_is_in_doubt():
    text = """
        var y p r; model;
        1/y = 0.997*r/(p(+1)*y(+1));
        log(p/1.005) = 0.99*log(p(+1)/1.005) + 0.1*log(y);
        r = max(1, 1.005/0.997*(p/1.005)^2);
        end; initval; y = 1; p = {}; r = 1; end; steady;"""
    assert load_text(text.format(1.01)).steady(strict=True)["p"] == pytest.approx(1.005)
    with pytest.raises(modlang.SolveError, match=r"blanchard-kahn.*equation 3"):
        load_text(text.format(0.99)).steady(strict=True)


def middle_root(value):
    """Of x^3 - 3x = value."""
    return np.sort(np.roots([1, 0, -3, -value]).real)[1]


def test_a_freed_instrument_keeps_to_its_branch():
    text = "var y; varexo e; model; y = e^3 - 3*e + 1e-9*(y(+1) - y(-1)); end; initval; e = 0.9; y = -1.971; end;"
    paths = load_text(text).simulate(periods=4, hold={"y": {1: 1.5}}, free={"y": "e"}).paths
    assert paths.loc[1, "e"] == pytest.approx(middle_root(1.5))


def test_a_shock_inside_the_data_is_followed_from_the_history():
    model = load_text("var y; varexo e; model; y^3 - 3*y = e + 1e-9*(y(+1) - y(-1)); end;")
    data = {"y": dict.fromkeys(range(7), 0.9), "e": {0: -1.971} | dict.fromkeys(range(1, 7), 1.5)}
    assert model.simulate(data, periods=5, terminal="level").paths.loc[3, "y"] == pytest.approx(middle_root(1.5))
