"""Initial, terminal and past values, shocks, and the order of commands."""

import pytest

from dynare_models import DECLARATIONS, IMPULSE, MODEL, SIMULATE, close, notes, refusal, simulate, solution
from models import load_text

CLOSED_FORM = "steady_state_model; y = e/(1-a); z = y/(1-b); end;\n"
CALIBRATING = "steady_state_model; b = 0.1; y = 0; z = 0; end;\n"
ONES, TWOS = [1] * 5, [2] * 5

BOUNDARIES = {
    "raw values": ("initval; y = 3; z = 4; e = 1; end;", solution(ONES, y0=3, z_end=4)),
    "a second initval adds": ("initval; y = 3; end; initval; e = y/3; end;", solution(ONES, y0=3)),
    "endval keeps the rest": ("initval; z = 4; e = 1; end; endval; e = e + 1; end;", solution(TWOS, z_end=4)),
    "endval alone starts from zero": ("endval; y = 9; e = 1; end;", solution(ONES)),
    "two endval": ("initval; y = 1; end; endval; y = 2; end; endval; y = 3; e = 1; end;", solution(ONES, y0=2)),
    "initval after endval": ("endval; e = 1; end; initval; y = 5; z = 4; end;", solution(ONES, z_end=4)),
    "two steady states": (
        "initval; e = 1; end; steady; endval; e = 2; end; steady;",
        solution(TWOS, y0=2, z_end=4 / 0.7),
    ),
    "check stores nothing": ("initval; e = 1; end; check;", solution(ONES)),
    "a closed form needs no steady": (
        CLOSED_FORM + "initval; y = 50; end; endval; e = 2; end;",
        solution(TWOS, y0=50, z_end=4 / 0.7),
    ),
    "histval": ("initval; e = 1; end; steady; histval; y(0) = y/4; end;", solution(ONES, y0=0.5, z_end=2 / 0.7)),
    "histval fills with zeros": ("initval; y = 5; e = 1; end; histval; z(0) = 1; end;", solution(ONES)),
    "homotopy ends at its ends": (
        "homotopy_setup; e, 2; a, 0.1, 0.75; end; steady(homotopy_mode=1, homotopy_steps=3);",
        solution(TWOS, y0=8, z_end=8 / 0.7, a=0.75),
    ),
    "steady calibrates": (CALIBRATING + IMPULSE + "steady;", solution(b=0.1)),
    "resid calibrates": (CALIBRATING + IMPULSE + "resid;", solution(b=0.1)),
    "a set-up does not calibrate": (CALIBRATING + IMPULSE + "check;", solution()),
    "assignments are evaluated at once": ("b = a/5; a = 0.9;" + IMPULSE, solution(a=0.9, b=0.1)),
}


@pytest.mark.parametrize(("statements", "expected"), BOUNDARIES.values(), ids=BOUNDARIES)
def test_boundaries(statements, expected):
    assert simulate(f"{MODEL}{statements}\n{SIMULATE}") == close(expected)


@pytest.mark.parametrize(
    ("blocks", "path"),
    [
        ("shocks; var e; periods 1 2, 4:5; values 3 -2,+.5; end;", [3, -2, 2, 0.5, 0.5]),
        ("shocks; var e; periods 1:3; values 1; end; shocks; var e; periods 2; values 5; end;", [1, 5, 1, 2, 2]),
        (IMPULSE + "shocks(overwrite); var e; periods 2; values 5; end;", [2, 5, 2, 2, 2]),
        (IMPULSE + "mshocks; var e; periods 1:2; values 3; end;", [3, 6, 2, 2, 2]),
        ("endval; e = 5; end; mshocks(relative_to_initval); var e; periods 2; values 3; end;", [5, 6, 5, 5, 5]),
        ("shocks; var e; periods 1; values (a); end; a = 0.1;", [0.5, 2, 2, 2, 2]),
        ("shocks; var e; stderr 3; end;", TWOS),
        ("v = [1 2 3];\nshocks; var e; periods 2:4; values (2*v + b); end;", [2, 2.3, 4.3, 6.3, 2]),
        ("v = [1 2]; w = [3; 4];\nshocks; var e; periods 1:2; values (v*w); end;", [11, 11, 2, 2, 2]),
    ],
)
def test_shocks(blocks, path):
    assert simulate(f"{MODEL}initval; e = 2; end;\n{blocks}\n{SIMULATE}", "e") == close([path])


def test_long_shifts_repeat_the_boundary_values():
    text = DECLARATIONS + "model; y = e(-2) + 10*e(+2); z = y(-3) + y(+4); end;"
    text += "initval; e = 1; y = 7; end; endval; e = 2; y = 100; end; shocks; var e; periods 3; values 3; end;"
    assert simulate(text + SIMULATE) == close([[31, 21, 22, 22, 23], [30, 107, 107, 131, 121]])


def test_histval_dates_each_lag():
    text = DECLARATIONS + "model; y = y(-2); z = e(-2); end; histval; y(0) = 1; y(-1) = 2; e(-1) = 3; end;"
    assert simulate(text + SIMULATE) == close([[2, 1, 2, 1, 2], [3, 0, 0, 0, 0]])


def test_the_last_of_several_simulations_is_the_result_and_shocks_accumulate():
    text = MODEL + IMPULSE + SIMULATE + "a = 0.2; shocks; var e; periods 3; values 2; end; simul;"
    assert simulate(text) == close(solution([1, 0, 2, 0, 0], a=0.2))
    assert "2 simulations" in notes(text)


def test_endval_steady_leaves_its_steady_state_for_the_next_simulation():
    text = MODEL + "endval; e = 1; end; simul(periods=5, endval_steady); endval; e = y; end; simul;"
    assert simulate(text) == close(solution(TWOS, z_end=4 / 0.7))


def test_after_the_set_up_parameters_still_count_and_shocks_do_not():
    between = "a = 0.2; shocks; var e; periods 2; values 9; end;"
    text = f"{MODEL}{IMPULSE}perfect_foresight_setup(periods=5); {between} perfect_foresight_solver;"
    assert simulate(text) == close(solution(a=0.2))


@pytest.mark.parametrize("statement", ["periods 5;", "periods = 5;", "n = 4;\noptions_.periods = n + 1;"])
def test_the_number_of_periods_may_stand_apart(statement):
    assert simulate(f"{MODEL}{IMPULSE}{statement}\nsimul;") == close(solution())


def test_a_closed_form_fills_in_parameters_that_have_no_value():
    assert simulate(MODEL.replace("b = 0.3;", "") + CALIBRATING + IMPULSE + SIMULATE) == close(solution(b=0.1))


@pytest.mark.parametrize(
    ("statements", "note"),
    [
        (CALIBRATING, "other values to b"),
        ("homotopy_setup; e, 2; end; steady;", "homotopy_setup is ignored"),
        ("steady(maxitt=3);", "Did you mean 'maxit'?"),
        ("initval; y = 1; end; resid;", "2 of 2 static residuals"),
        ("shocks; var e; periods 0; values 1; end;", "period 0 has no effect"),
    ],
)
def test_what_has_no_effect_is_noted(statements, note):
    assert note in notes(MODEL + statements + SIMULATE)


def test_steady_stops_at_the_first_command_that_needs_a_steady_state():
    model = load_text(MODEL + "initval; e = 1; end; stoch_simul(order=1) y; endval; e = 2; end; steady;")
    assert model.steady().tolist() == pytest.approx([2, 2 / 0.7])


def test_homotopy_reaches_a_steady_state_that_the_guess_would_miss():
    # From 1, the roots of the final equation that lie nearest are on other branches.
    text = "var x; parameters p; p = 1; model; sin(x - p) = 0; end; initval; x = 1; end;"
    text += "homotopy_setup; p, 20; end; steady(homotopy_mode=1, homotopy_steps=50);"
    assert load_text(text).steady()["x"] == pytest.approx(20)


def test_a_stochastic_file_can_be_simulated_with_scenario_options():
    model = load_text(MODEL + "initval; e = 1; end; shocks; var e; stderr 1; end; stoch_simul(irf=20);")
    assert model.simulate(periods=3).paths.loc[1:3, "y"].tolist() == pytest.approx([2, 2, 2])
    assert "no simulation command" in refusal(MODEL + "stoch_simul;").message


def test_extended_path_without_variance_is_the_perfect_foresight_path():
    text = MODEL + "histval; y(0) = 1; end; extended_path(periods=5, solver_periods=40);"
    assert simulate(text) == close(solution([0] * 50, y0=1)[:, :5])


def test_extended_path_takes_each_draw_as_a_surprise():
    text = MODEL + "shocks; var e; stderr 0.1; end;\nset_dynare_seed(3)\nextended_path(periods=5, solver_periods=40);"
    y, z, e = simulate(text, "y z e")
    assert e.all()
    assert y == close(solution(e)[0])
    assert z == close(y / (1 - 0.5 * 0.3))
    assert (simulate(text.replace("(3)", "(4)"), "e") != e).all()


def test_a_histval_dated_one_period_too_early_is_pointed_out():
    text = "var k; model; k = 0.5*k(-1); end; histval; k(-1) = 8; end; simul(periods=3);"
    result = load_text(text).run()
    assert result.paths.loc[1, "k"] == 0
    assert any("k(-1)" in note and "k(0)" in note for note in result.statistics.notes)
