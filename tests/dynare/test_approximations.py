"""linear_approximation and the partial homotopies, against recursions on a model with closed forms."""

import numpy as np
import pytest

from dynare_models import close, paths_of, refusal, solution
from models import load_text
from modlang import SolveError

MODEL = """
var y z; varexo e u;
model; y = 0.5*y(-1) + exp(e) - 1 + u^2; z = 0.3*z(+1) + y; end;
"""
SHOCK = "shocks; var e; periods 1; values 1; var u; periods 2; values 1; end;"
FROM_START = "homotopy_max_completion_share=0.5, homotopy_linearization_fallback"
MARGINAL = "homotopy_max_completion_share=0.5, homotopy_marginal_linearization_fallback"


def approximate(text):
    result = load_text(MODEL + text).run()
    assert "approximation" in result.statistics.note_codes
    return result


def part(share, u=None):
    return solution([np.expm1(share), (share if u is None else u) ** 2, 0, 0, 0])


def test_linear_approximation():
    assert paths_of(approximate(f"{SHOCK} simul(periods=5, linear_approximation);")) == close(solution())


def test_the_model_is_linearised_at_the_terminal_steady_state():
    result = approximate(
        "endval; u = 2; end; steady; shocks; var u; periods 1; values 3; end; simul(periods=5, linear_approximation);"
    )
    assert paths_of(result) == close(solution([8, 4, 4, 4, 4], z_end=8 / 0.7))


def test_a_linear_model_is_not_approximated():
    result = load_text("var y; varexo e; model; y = y(-1)/2 + e; end; simul(periods=2, linear_approximation);").run()
    assert "approximation" not in result.statistics.note_codes


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (FROM_START, 2 * part(0.5)),
        (f"{FROM_START}, homotopy_exclude_varexo=(u)", 2 * part(0.5, u=1)),
        (MARGINAL, part(0.5) + 0.5 * (part(0.5) - part(0.49)) / 0.01),
        (f"{MARGINAL}=0.2", part(0.5) + 0.5 * (part(0.5) - part(0.3)) / 0.2),
    ],
)
def test_extrapolation(options, expected):
    result = approximate(f"{SHOCK} simul(periods=5, {options});")
    assert paths_of(result) == close(expected)
    assert result.paths.loc[1, "e"] == 1


def test_the_terminal_steady_state_is_that_of_the_share():
    result = approximate(f"endval; u = 1; end; steady; simul(periods=5, {FROM_START});")
    assert paths_of(result) == close(2 * solution([0.25] * 5, z_end=0.5 / 0.7))


def test_extrapolation_with_surprises():
    commands = (
        "perfect_foresight_with_expectation_errors_setup(periods=5); perfect_foresight_with_expectation_errors_solver"
    )
    news = "shocks; var e; periods 1; values 1; end; shocks(learnt_in=2); var u; periods 2; values 1; end;"

    def surprised(share):
        return np.hstack([part(share, u=0)[:, :1], part(share)[:, 1:]])

    result = approximate(f"{news}{commands}({MARGINAL}=0.25);")
    assert paths_of(result) == close(surprised(0.5) + 2 * (surprised(0.5) - surprised(0.25)))


def test_a_sweep_approximates_too_and_a_scenario_does_not():
    shock = "parameters size; size = 1; shocks; var e; periods 1; values (size); end;"
    model = load_text(f"{MODEL}{shock} simul(periods=5, linear_approximation);")
    assert model.sweep({"size": [2]}, workers=1).paths["y"].iloc[0] == pytest.approx(2)
    assert model.simulate(periods=5).paths.loc[1, "y"] == pytest.approx(np.expm1(1))


def test_a_fallback_without_a_share_is_idle_and_never_hides_a_failure():
    commands = "shocks; var e; periods 1; values {}; end; simul(periods=2, homotopy_linearization_fallback);"
    text = "var y; varexo e; model; y^2 = 1 + e; end; initval; y = 1; end;" + commands
    assert load_text(text.format(3)).run().paths.loc[1, "y"] == pytest.approx(2)
    with pytest.raises(SolveError, match="give homotopy_max_completion_share"):
        load_text(text.format(-3)).run()


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("initval; y = 1; end; simul(periods=5, linear_approximation);", "needs a steady state"),
        ("var x; model; x = sqrt(e); end; simul(periods=5, linear_approximation);", "slope in 'e' is infinite"),
        ("var x; model; x = y _|_ x > 0; end; simul(periods=5, linear_approximation, lmmcp);", "cannot be combined"),
        (f"simul(periods=5, {MARGINAL}, homotopy_linearization_fallback);", "exactly one of"),
        (f"simul(periods=5, {MARGINAL}=0.5);", "must be above 0.5"),
        ("simul(periods=5, homotopy_max_completion_share=2);", "from 0 to 1"),
        (f"simul(periods=5, {FROM_START}, homotopy_exclude_varexo=(y));", "an exogenous variable is needed"),
    ],
)
def test_faults(commands, message):
    assert message in str(refusal(MODEL + commands))
