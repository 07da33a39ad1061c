"""Ramsey policy, against closed forms and a direct numerical solution of the planner's problem."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize, minimize_scalar

import modlang
from command_line import invoke
from dynare_models import close, paths_of, refusal
from models import load_text
from modlang_runtime.base.errors import SolveError

PHILLIPS = """
var x p; varexo u; parameters beta; beta = 0.97;
model; p = beta*p(+1) + 0.15*x + u; end;
planner_objective {objective};
ramsey_model(planner_discount=beta);
{more}
shocks; var u; periods 1:3; values 0.4; end;
perfect_foresight_setup(periods=12);
perfect_foresight_solver{options};
"""
LOSS = "p^2 + 0.2*x^2"


def phillips(objective=LOSS, more="", options=""):
    return PHILLIPS.format(objective=objective, more=more, options=options)


def best_gaps(beta=0.97, bounds=(None, None), cost=(0.4,) * 3, periods=12):
    """Inflation is a discounted sum of gaps and costs, so the planner picks the gaps freely."""
    dates = np.arange(periods)
    ahead, weights = np.triu(beta ** (dates - dates[:, None])), beta**dates
    cost = np.pad(cost, (0, periods - len(cost)))

    def loss(x):
        p = ahead @ (0.15 * x + cost)
        return weights @ (p**2 + 0.2 * x**2), 0.3 * ahead.T @ (weights * p) + 0.4 * weights * x

    found = minimize(loss, 0 * cost, jac=True, bounds=[bounds] * periods, options={"ftol": 0, "gtol": 1e-12})
    return pytest.approx(found.x, abs=1e-6)


def gaps(result):
    return paths_of(result, "x", 12)[0]


@pytest.mark.parametrize("method", ["auto", "lbj", "gmres"])
def test_the_path_minimises_the_loss(method):
    result = load_text(phillips()).run(method=method)
    assert gaps(result) == best_gaps()
    assert list(result.paths.columns) == ["x", "p", "u"]


def test_the_discount_factor_follows_its_parameter():
    assert gaps(load_text(phillips()).run(parameters={"beta": 0.8})) == best_gaps(beta=0.8)


@pytest.mark.parametrize("objective", [f".5*({LOSS})", f"-({LOSS})"])
def test_bounds_hold_for_a_loss_and_for_welfare(objective):
    result = load_text(phillips(objective, "ramsey_constraints; x > -0.6; x < -0.1; end;", "(lmmcp)")).run()
    assert gaps(result) == best_gaps(bounds=(-0.6, -0.1))
    assert any("welfare" in note for note in result.statistics.notes) == objective.startswith("-")


def test_bounds_need_lmmcp():
    result = load_text(phillips(more="ramsey_constraints; x > -0.6; end;")).run()
    assert gaps(result) == best_gaps()
    assert any("without the option lmmcp" in note for note in result.statistics.notes)


def test_a_scenario_changes_the_planners_problem():
    result = load_text(phillips()).simulate(periods=12, set=pd.DataFrame({"u": [0.1, 0.2, 0.3]}, index=[1, 2, 3]))
    assert gaps(result) == best_gaps(cost=(0.1, 0.2, 0.3))


def test_a_data_file_needs_no_multipliers(tmp_path):
    (tmp_path / "data.csv").write_text("x,p,u\n" + "0,0,0\n" * 20)
    (tmp_path / "m.mod").write_text(phillips(more="initval_file(datafile='data.csv');"))
    assert gaps(modlang.load(tmp_path / "m.mod", backend="numpy").run()) == best_gaps()


FUNCTIONS = "exp log log10 sqrt cbrt sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc abs normcdf normpdf"
TERMS = [f"{name}(0.5 + y(+1)/4)" for name in FUNCTIONS.split()]
TERMS += ["acosh(2 + y(-1))", "max(y(+2), -9)*min(r(-3), 9)", "(2 + y)^(1 + r(+1))", "sign(2 + y)/(2 + diff(r))"]


def test_long_leads_and_lags_and_every_function():
    """The planner's loss, computed by simulating the model with r given, has no slope at the answer."""
    terms = " + ".join(TERMS)
    model = f"parameters b; b = 0.9; model; y = 0.3*y(-2) + 0.2*y(+3) + 0.01*({terms}) - r + 0.2*r(+1); end;"
    simulate = "histval; y(0) = 0.3; y(-1) = -0.2; end; simul(periods=6);"
    planner = "planner_objective exp(y) - 2*y + r^2; ramsey_model(planner_discount=b);"
    rates = load_text(f"var y r; {model} {planner} {simulate}").run().paths.loc[1:6, "r"]
    given = load_text(f"var y; varexo r; {model} {simulate}")

    def loss(r):
        y = given.simulate(periods=6, set=r.to_frame()).paths.loc[1:6, "y"]
        return (0.9**y.index * (np.exp(y) - 2 * y + r**2)).sum()

    assert rates.abs().max() > 0.1
    slopes = [(loss(rates + step) - loss(rates - step)) / 2e-5 for step in 1e-5 * np.eye(6)]
    assert slopes == pytest.approx(np.zeros(6), abs=1e-7)


GROWTH = """
var c k; varexo a;
model; k = exp(a)*k(-1)^0.3 - c; end;
planner_objective log(c);
"""
CAPITAL = 0.27 ** (1 / 0.7)


@pytest.mark.parametrize("guess", ["", "c = 1; k = 1;", "c = 30; k = 0.001;"])
def test_the_growth_model_saves_a_fixed_share(guess):
    text = f"{GROWTH} ramsey_model(planner_discount=0.9); initval; {guess} end; steady;"
    model = load_text(f"{text} histval; k(0) = 0.05; end; simul(periods=40);")
    assert model.steady()["k"] == pytest.approx(CAPITAL)
    capital = model.run().paths["k"].to_numpy()
    assert capital[1:10] == close(0.27 * capital[:9] ** 0.3)


def test_without_planner_discount_the_golden_rule_holds():
    model = load_text(f"{GROWTH} initval; c = 1; k = 1; end; ramsey_policy(order=1) c;")
    assert model.steady()["k"] == pytest.approx(0.3 ** (1 / 0.7))


STICKY = """
var p c n r; parameters beta; beta = 0.99;
model;
  1/c = beta*r/(c(+1)*p(+1));
  p*(p - 1)/c = beta*p(+1)*(p(+1) - 1)/c(+1) + 8*n^4/17 - 7*n/(17*c);
  n = c + 8.5*(p - 1)^2;
end;
planner_objective log(c) - n^4/4;
ramsey_model(planner_discount=beta);
"""


@pytest.mark.parametrize("guess", ["p = 1; r = 1; c = 11; n = 1;", "p = 1.3; r = 0.7; c = 0.5; n = 2;"])
def test_a_rough_guess_leads_to_stable_prices(guess):
    found = load_text(f"{STICKY} initval; {guess} end; steady;").steady()
    assert [found[name] for name in "pcr"] == close([1, (7 / 8) ** 0.25, 1 / 0.99])


TAXES = """
var n g t; parameters scale;
model; n = scale*(1 - t); g = t*n; end;
planner_objective log((1 - t)*n) + 0.5*log(g) - n^2/2;
ramsey_model(instruments=(t));
steady_state_model; {} g = t*n; end;
initval; t = {}; end;
steady;
"""


@pytest.mark.parametrize("guess", [0.6, 0, 3])
def test_a_closed_form_is_conditional_on_the_instrument(guess):
    found = load_text(TAXES.format("scale = 2; n = scale*(1 - t);", guess)).steady()
    best = minimize_scalar(lambda t: 2 * (1 - t) ** 2 - 2.5 * np.log(1 - t) - 0.5 * np.log(t), bounds=(0.01, 0.99))
    assert found["t"] == pytest.approx(best.x, abs=1e-4)


def test_a_closed_form_may_calibrate_at_the_optimum():
    """With n = 1 the condition for t is 1.5/(1 - t) = 0.5/t."""
    model = load_text(TAXES.format("n = 1; scale = 1/(1 - t);", 0.1))
    assert model.steady()["t"] == pytest.approx(0.25)
    assert model.simulate(periods=2).paths.loc[1, "n"] == pytest.approx(1)


def test_a_closed_form_that_sets_the_instrument_fails():
    with pytest.raises(SolveError, match="must not set them"):
        load_text(TAXES.format("t = 0.9; scale = 2; n = scale*(1 - t);", 0.2)).steady()


STEADY_FILE = """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
for i = 1:M_.param_nbr
  eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
for i = 1:size(options_.instruments, 1)
  eval([options_.instruments{i} ' = ys(strmatch(options_.instruments{i}, M_.endo_names, ''exact''));']);
end
check = 0; n = 1; scale = 1/(1 - t); g = t*n;
params = NaN(M_.param_nbr, 1);
for i = 1:M_.param_nbr
  params(i) = eval(M_.param_names{i});
end
for i = 1:M_.orig_endo_nbr
  ys(i) = eval(M_.endo_names{i});
end
"""


def test_a_steady_state_file_is_conditional_on_the_instrument(tmp_path):
    (tmp_path / "m_steadystate.m").write_text(STEADY_FILE)
    (tmp_path / "m.mod").write_text(TAXES.replace("steady_state_model; {} g = t*n; end;", "").format(0.1))
    assert modlang.load(tmp_path / "m.mod", backend="numpy").steady()["t"] == pytest.approx(0.25)


def test_a_steady_state_may_obey_the_bounds():
    text = f"{GROWTH} ramsey_model(planner_discount=0.9); ramsey_constraints; k < 0.1; end; initval; c = 1; k = 1; end;"
    assert load_text(f"{text} steady(solve_algo=10, noprint);").steady()["k"] == pytest.approx(0.1)


def test_a_converted_file_holds_the_conditions_and_the_multipliers(tmp_path):
    (tmp_path / "m.mod").write_text(f"{GROWTH} ramsey_model(planner_discount=0.9); initval; c = 1; k = 1; end;")
    assert invoke("convert", tmp_path / "m.mod", "-o", tmp_path / "plain.mod").exit_code == 0
    assert "ramsey" not in (tmp_path / "plain.mod").read_text()
    found = modlang.load(tmp_path / "plain.mod", backend="numpy").steady()
    assert [found["k"], found["MULT_1"]] == close([CAPITAL, -1 / found["c"]])


def test_a_converted_bound_has_a_static_form_without_lags(tmp_path):
    (tmp_path / "m.mod").write_text(phillips(more="ramsey_constraints; p < 0.5; end;", options="(lmmcp)"))
    text = invoke("convert", tmp_path / "m.mod").stdout
    static, dynamic = text.partition("[static]")[2].split(";")[:2]
    assert "MULT_1(-1)" in dynamic and "MULT_1" in static and "(-1)" not in static


def test_a_fit_moves_the_planners_shocks():
    target = pd.DataFrame({"x": [-0.3]}, index=[2])
    fitted = load_text(phillips()).fit(targets=target, instruments=["u"], periods=12)
    assert gaps(fitted)[1] == pytest.approx(-0.3)
    assert gaps(fitted) == best_gaps(cost=fitted.paths.loc[1:12, "u"].to_numpy())


def test_a_scenario_needs_no_steady_state_for_the_multipliers():
    text = f"{GROWTH} ramsey_model(planner_discount=0.9); initval; a = 0; c = 0.4; k = 0.05; end;"
    capital = load_text(text).simulate(periods=40, terminal={"*": "steady"}).paths["k"].to_numpy()
    assert capital[1:10] == close(0.27 * capital[:9] ** 0.3)


CAPITAL_TAX = """
var c k t; varexo a;
model;
  1/c = 0.96/c(+1)*((1 - t(+1))*0.3*exp(a(+1))*k^-0.7 + 0.9);
  k = 0.9*k(-1) + (1 - t)*exp(a)*k(-1)^0.3 - c;
end;
planner_objective -log(c) - 0.3*log(t) - 0.1*log(k);
ramsey_model(planner_discount=0.96);
initval; t = 0.15; k = 2; c = 0.85; end;
"""


@pytest.mark.parametrize(("steady", "bound"), [("steady;", ""), ("", ""), ("steady;", "t < 0.19;")])
def test_a_tracked_baseline_implies_its_multipliers(steady, bound):
    """Results hold no multipliers, and a nonlinear model's response depends on them."""
    model = CAPITAL_TAX + (bound and f"ramsey_constraints; {bound} end;")
    solve = "perfect_foresight_setup(periods=40); perfect_foresight_solver(lmmcp);"

    def path(later):
        return load_text(f"{model} steady; shocks; var a; periods 1:5 8; values 0.3 {later}; end; {solve}").run().paths

    baseline, shock = path(0), pd.DataFrame({"a": [0.1]}, index=[8])
    assert not bound or baseline["t"].max() == pytest.approx(0.19)
    found = load_text(model + steady).simulate(baseline, start=1, periods=40, track=True, add=shock).paths
    assert found[list("ckt")].to_numpy() == pytest.approx(path(0.1)[list("ckt")].to_numpy(), abs=1e-7)
    assert found.filter(like="add.").abs().max().max() < 1e-7


def test_a_sign_that_cannot_be_told_gets_a_note(monkeypatch):
    monkeypatch.setattr("modlang_runtime.inputs.program.optimal_policy.MOST_SERIES", 2)
    result = load_text(phillips(more="ramsey_constraints; x > -0.6; end;", options="(lmmcp)")).run()
    assert gaps(result) == best_gaps(bounds=(-0.6, None))
    assert any("cannot tell whether" in note for note in result.statistics.notes)


def test_a_closed_form_is_judged_with_the_weights_of_its_expectations():
    """The expectation is 20, and the planner splits it evenly."""
    text = """var x y w; var_model(model_name=v, eqtags=['x']);
    var_expectation_model(model_name=f, auxiliary_model_name=v, variable=x, horizon=0:Inf, discount=0.9);
    model; [name='x'] x = 1 + 0.5*x(-1); y = w + var_expectation(f); end;
    planner_objective y^2 + w^2; ramsey_model(planner_discount=0.9, instruments=(w));
    steady_state_model; x = 2; y = w + 20; end;"""
    assert load_text(text).steady()["w"] == pytest.approx(-10)


def test_an_objective_without_a_planner_is_skipped():
    result = load_text("var y; model; y = 1; end; planner_objective y^2; simul(periods=2);").run()
    assert "not run: planner_objective" in result.statistics.notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (f"planner_objective {LOSS};", "", "needs a planner_objective"),
        (LOSS, "u^2", "no endogenous variable"),
        (LOSS, "q^2", "'q' is not declared"),
        ("var x p;", "var x p z;", "nor an equation changes with z"),
        ("+ u; end;", "+ u; x = p; x = 1; end;", "3 equations for 2 variables"),
        ("=beta)", "=beta, instruments=(u))", "an endogenous variable is needed"),
        ("=beta)", "=bet)", "'bet' is not declared"),
        ("=beta);", "=-1); steady;", "must be positive"),
        ("=beta);", "=0);", "must be positive"),
        ("=beta);", "=Inf);", "and finite"),
        ("planner_discount", "planer_discount", "has no option 'planer_discount'"),
        ("model(planner_discount", "policy(order=1, discount", "has no option 'discount'"),
        (LOSS, "p^2 + var_expectation(f)", "cannot read var_expectation(f)"),
        (LOSS, "p^2 + x(+1)^2", "cannot read a lead of 'x'"),
        ("shocks;", "ramsey_constraints; x > p; end; shocks;", "cannot read this line"),
        ("model; p", "model; [mcp='x>0'] p", "cannot be one of the planner's constraints"),
    ],
)
def test_bad_input(old, new, message):
    assert message in refusal(phillips().replace(old, new)).message
