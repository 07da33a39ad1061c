"""MATLAB that bears on the result from where it is easily missed."""

import pytest
import scipy.io

import modlang
from dynare_models import IMPULSE, MODEL, SIMULATE, close, paths_of, refusal, simulate, solution
from matlab_code import load_beside
from models import load_text
from modlang_runtime.inputs.matlab import budget

START = MODEL + IMPULSE
CHANGE = "set_param_value('a', 0.1);\n"
SOLVE_7 = "oo_ = perfect_foresight_solver(M_, options_, oo_);\n"


def codes(result):
    return {note.code for note in result.statistics.notes if note.is_doubt}


@pytest.mark.parametrize(
    ("late", "script"),
    [
        ("again", f"{CHANGE}perfect_foresight_solver;\nmy_chart(1)\nerror('late')"),
        ("b = 0.3;\nagain\nplot(y)", CHANGE + SOLVE_7),
        ("again(1)", f"function again(k)\nglobal M_ options_ oo_\n{CHANGE}{SOLVE_7}"),
        (f"{CHANGE}eval('perfect_foresight_solver');", ""),
    ],
)
def test_a_script_makes_the_last_simulation(tmp_path, late, script):
    assert paths_of(load_beside(tmp_path, START + SIMULATE + late, again=script).run()) == close(solution(a=0.1))


@pytest.mark.parametrize(
    "script",
    [
        "if mystery, perfect_foresight_solver; end",
        f"if mystery, {SOLVE_7}end",
        "simul(1);",
        "other = M_; other.params(1) = 0.1;\noo_ = perfect_foresight_solver(other, options_, oo_);",
        "oo_ = perfect_foresight_solver(M_, options_, oo_, 1);",
    ],
)
def test_a_last_simulation_that_cannot_be_followed_stops_the_run(tmp_path, script):
    with pytest.raises(modlang.InputError, match=r"again\.m:[12]"):
        load_beside(tmp_path, f"{START}{SIMULATE}again", again=script).run()


def test_a_late_script_that_comes_to_simulate_is_noticed(tmp_path):
    text = f"{START}{SIMULATE}again"
    assert paths_of(load_beside(tmp_path, text, again="plot(oo_.endo_simul)").run()) == close(solution())
    assert paths_of(load_beside(tmp_path, text, again=CHANGE + SOLVE_7).run()) == close(solution(a=0.1))


@pytest.mark.parametrize("check", ["if a > 0.1, error('a is %g', a), end", "assert(a < 0.1, 'a is %g', a)"])
def test_an_error_stops_the_run(check):
    assert "ends with an error: a is 0.5" in refusal(f"{START}{check}\n{SIMULATE}").message


def test_a_failed_check_of_a_solution_is_a_doubt():
    result = load_text(f"{START}{SIMULATE}if oo_.endo_simul(1, 2) ~= 2, error('no'), end\n{SIMULATE}").run()
    assert "failed-check" in codes(result)


@pytest.mark.parametrize(
    "line",
    [
        "update(1)",
        "update",
        "builtin('set_param_value', 'a', 0.1)",
        "mine.calibrate(1)",
        "cellfun(@(line) eval(line), mystery)",
        "cellfun('set_param_value', {'a'}, mystery)",
    ],
)
def test_an_unknown_call_in_a_function_stops_the_run(tmp_path, line):
    with pytest.raises(modlang.InputError, match=r"f\.m:2"):
        load_beside(tmp_path, f"{START}f(1)\n{SIMULATE}", f=f"function f(x)\n{line}\n").run()


def test_what_is_cleared_or_deleted_does_not_exist():
    cleared = "q = 1; r = 0.2;\nclearvars -except r M_ oo_ options_\nif exist('q', 'var'), r = 0.1; end\na = r;\n"
    assert simulate(START + cleared + SIMULATE) == close(solution(a=0.2))
    assert simulate(f"{START}f = fopen('g.txt');\nif exist('g.txt'), {CHANGE}end\n{SIMULATE}") == close(solution())
    assert simulate(f"{START}clear all\nq = b;\na = q;\n{SIMULATE}") == close(solution(a=0.3))
    deleted = f"q = 1; save g q\ndelete g.mat\nif exist('g.mat', 'file'), {CHANGE}end\n"
    assert "changes g.mat" in refusal(START + deleted + SIMULATE).message


def test_a_parameter_that_an_old_steady_state_file_sets_cannot_be_given(tmp_path):
    code = "function [ys, check] = model_steadystate(ys, exo)\nglobal M_\ncheck = 0; b = 0.3; M_.params = [2*b; b];\n"
    model = load_beside(tmp_path, f"{START}steady;\n{SIMULATE}", model_steadystate=code)
    assert paths_of(model.run(parameters={"b": 0.3})) == close(solution(a=0.6))
    with pytest.raises(modlang.InputError, match=r"sets 'b' to 0\.3"):
        model.run(parameters={"b": 0.1})


def test_a_value_that_a_script_does_not_see_is_a_doubt(tmp_path):
    script = "b = 0.2; q = 2*b; set_param_value('a', q); set_param_value('b', b);"
    model = load_beside(tmp_path, f"{START}calibrate\n{SIMULATE}", calibrate=script)
    assert "partial-override" in codes(model.run(parameters={"b": 0.1}))
    assert "partial-override" not in codes(model.run(parameters={"a": 0.1}))


def test_deterministic_exogenous_variables_stand_apart(tmp_path):
    text = "var y z; varexo_det d; varexo e;\nmodel; y = e; z = d; end;\ninitval; e = 1; d = 7; end;\nsteady;\n"
    text += SIMULATE.replace("\n", "\noo_.exo_simul(1, end) = 1 + M_.exo_nbr;\n", 1)
    code = "function [ys, check] = model_steadystate(ys, exo)\nys = exo; check = 0;"
    assert paths_of(load_beside(tmp_path, text, model_steadystate=code).run()) == close([[2, 1, 1, 1, 1], [7] * 5])


def test_occbin_takes_its_length_from_options():
    text = "var y r; varexo e;\nmodel; y = e; [name='r', relax='f'] r = y; [name='r', bind='f'] r = -1; end;\n"
    text += "occbin_constraints; name 'f'; bind y < -1; end;\noccbin_setup(simul_periods=12);\n"
    assert load_text(f"{text}options_.occbin.simul.periods = 9;\noccbin_solver;").run().paths.index[-1] == 9


@pytest.mark.parametrize("name", ["name = 'case1';", "name = ['case' int2str(1)];"])
def test_a_file_with_a_computed_name_is_found_once_it_appears(tmp_path, name):
    text = f"{START}{name}\nload(name)\na = q;\n{SIMULATE}"
    with pytest.raises(modlang.InputError, match=r"case1\.mat"):
        load_beside(tmp_path, text).run()
    scipy.io.savemat(tmp_path / "case1.mat", {"q": 0.2})
    assert paths_of(load_beside(tmp_path, text).run()) == close(solution(a=0.2))


def test_a_function_that_is_named_in_a_text_is_found_once_it_appears(tmp_path):
    text = f"{START}q = feval('half', 0.4);\na = q;\n{SIMULATE}"
    with pytest.raises(modlang.InputError, match="'half'"):
        load_beside(tmp_path, text).run()
    assert paths_of(load_beside(tmp_path, text, half="function y = half(x)\ny = x/2;").run()) == close(solution(a=0.2))


def test_the_values_that_a_loop_leaves_for_commands_are_bounded(monkeypatch):
    monkeypatch.setattr(budget, "MAX_KEPT", 50_000)
    assert "between commands" in refusal(f"{START}for k = 1:9\nx = k*ones(100);\nsteady;\nend\n{SIMULATE}").message


@pytest.mark.parametrize("settings", ["options_", "50, 1e-9, 1e-9, options_"])
def test_dynares_own_root_finder(settings):
    solve = f"[q, failed] = dynare_solve(@(v, c) v^3 - c, 1, {settings}, 0.008);"
    lines = f"if ~isoctave && user_has_matlab_license('x')\n{solve}\nend\na = q + failed;\n"
    assert simulate(START + lines + SIMULATE) == close(solution(a=0.2))
