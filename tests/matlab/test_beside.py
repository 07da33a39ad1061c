"""Steady-state files, helper files and external functions."""

import runpy

import numpy as np
import pandas as pd
import pytest
import scipy.io

import modlang
from command_line import invoke
from dynare_models import IMPULSE, MODEL, SIMULATE, close, paths_of, solution
from matlab_code import load_beside

STEADY = f"{MODEL}initval; e = 1; end;\nsteady;\n{SIMULATE}"
NEW = """function [ys, params, check] = model_steadystate(ys, exo, M_, options_)
for k = 1:M_.param_nbr
  eval([M_.param_names{k} ' = M_.params(' int2str(k) ');']);
end
check = 0;
BODY
params = NaN(M_.param_nbr, 1);
for k = 1:M_.param_nbr
  eval(['params(' num2str(k) ') = ' M_.param_names{k} ';']);
end
for k = 1:M_.orig_endo_nbr
  eval(sprintf('ys(%d) = %s;', k, M_.endo_names{k}));
end
"""
OLD = """function [ys, check] = model_steadystate(ys, exo)
global M_
for k = 1:size(M_.param_names, 1)
  eval([deblank(M_.param_names(k, :)) ' = M_.params(' int2str(k) ');']);
end
check = 0;
BODY
for k = 1:length(M_.params)
  eval(['M_.params(' num2str(k) ') = ' M_.param_names(k, :) ';'])
end
ys = zeros(M_.endo_nbr, 1);
for k = 1:M_.endo_nbr
  ys(k) = eval(M_.endo_names(k, :));
end
"""
CALIBRATE = "y = 4; a = fsolve(@(a) y*(1 - a) - exo(1), 0.1); z = y/(1 - b);"


@pytest.mark.parametrize("form", [NEW, OLD])
def test_a_steady_state_file_gives_values_and_parameters(tmp_path, form):
    model = load_beside(tmp_path, STEADY, model_steadystate=form.replace("BODY", CALIBRATE))
    assert model.parameters["a"] == pytest.approx(0.75)
    assert model.steady().to_dict() == pytest.approx({"y": 4, "z": 4 / 0.7})
    assert paths_of(model.run(parameters={"b": 0.5})) == close([[4] * 5, [8] * 5])


@pytest.mark.parametrize(
    ("body", "error", "words"),
    [
        ("y = 1; z = 1;", modlang.SolveError, "equation 1"),
        ("check = 1; return", modlang.SolveError, "reports that it finds no steady state"),
        ("y = fmincon(1); z = 1;", modlang.InputError, r"model_steadystate\.m:6: .*'fmincon'"),
        ("error('a is %g', a)", modlang.InputError, r"model_steadystate\.m:6: .*a is 0\.5"),
    ],
)
def test_a_steady_state_file_that_fails(tmp_path, body, error, words):
    with pytest.raises(error, match=words):
        load_beside(tmp_path, STEADY, model_steadystate=NEW.replace("BODY", body)).run()


def test_a_parameter_that_the_file_sets_cannot_be_given(tmp_path):
    with pytest.raises(modlang.InputError, match=r"sets 'a' to 0\.75"):
        load_beside(tmp_path, STEADY, model_steadystate=NEW.replace("BODY", CALIBRATE)).run(parameters={"a": 0.2})


def test_values_reach_a_steady_state_file_by_save_and_write_no_file(tmp_path):
    text = STEADY.replace("initval", "level = 5;\nsave targets level\ninitval")
    body = "load targets\ny = level; a = 1 - exo/y; z = y/(1 - b);"
    assert load_beside(tmp_path, text, model_steadystate=NEW.replace("BODY", body)).steady()["y"] == pytest.approx(5)
    assert {path.name for path in tmp_path.iterdir()} == {"model.mod", "model_steadystate.m"}


def test_a_function_with_several_results_in_steady_state_model(tmp_path):
    text = STEADY.replace("initval", "steady_state_model; [y, w] = both(e, a, b); z = w; end;\ninitval")
    both = "function [y, z] = both(e, a, b)\ny = e/(1 - a); z = y/(1 - b);\n"
    assert load_beside(tmp_path, text, both=both).steady().to_dict() == pytest.approx({"y": 2, "z": 2 / 0.7})


def test_a_file_that_appears_is_found_and_all_travel_in_a_module(tmp_path):
    text = f"{MODEL}addpath('lib');\ncase_name = 'low';\neval(['set_' case_name]);\na = half(q);\n{IMPULSE}{SIMULATE}"
    (tmp_path / "lib").mkdir()
    scipy.io.savemat(tmp_path / "numbers.mat", {"s": {"names": np.array(["p", "q"], object), "v": [0.1, 0.4]}})
    script = "load numbers\nq = s.v(strcmp(s.names, 'q'));\n"
    with pytest.raises(modlang.InputError, match="'half' has no value"):
        load_beside(tmp_path, text, set_low=script).run()
    (tmp_path / "lib/half.m").write_text("function y = half(x)\ny = x/2;\n")
    assert invoke("compile", tmp_path / "model.mod", "--backend", "numpy", "-o", tmp_path / "kept").exit_code == 0
    for name in "lib/half.m", "set_low.m", "numbers.mat":
        (tmp_path / name).unlink()
    assert paths_of(runpy.run_path(str(tmp_path / "kept/__init__.py"))["model"].run()) == close(solution(a=0.2))


@pytest.mark.parametrize("call", ["xlsread('book.xlsx')", "xlsread('book', 'Shocks', 'B2:C4')", "csvread('plain.csv')"])
def test_shocks_from_a_table(tmp_path, call):
    table = pd.DataFrame({"label": list("abc"), "other": [7, 8, 9], "e": [1, 0.5, 2]})
    table.to_excel(tmp_path / "book.xlsx", sheet_name="Shocks", index=False)
    table[["other", "e"]].to_csv(tmp_path / "plain.csv", index=False, header=False)
    text = f"{MODEL}t = {call};\nv = t(:, 2);\nshocks; var e; periods 1:3; values (v); end;\n{SIMULATE}"
    assert paths_of(load_beside(tmp_path, text).run()) == close(solution([1, 0.5, 2, 0, 0]))


def test_history_as_a_dseries_saves_it(tmp_path):
    saved = {"NAMES__": np.array([["e"], ["y"], ["z"]], object), "DATA__": np.array([[0, 3.0, 1]])}
    scipy.io.savemat(tmp_path / "start.mat", saved)
    model = load_beside(tmp_path, f"{MODEL}histval_file(datafile=start);\n{IMPULSE}{SIMULATE}")
    assert paths_of(model.run()) == close(solution(y0=3))


EXTERNAL = """var y z; varexo e; parameters a; a = 2;
external_function(name=f, nargs=2, first_deriv_provided);
model; f(y, a) = e; z = f(y(+1), a); end;
initval; y = 0.5; end; steady;
shocks; var e; periods 1 2; values 6 -3; end;
perfect_foresight_setup(periods=3); perfect_foresight_solver;
"""
KINKED = """function [value, slopes] = f(x, a)
if nargout > 1, slopes = mystery(x); end
slopes(1) = 1;
if x < -100, error('too low'); end
if x < 0
  value = 3*x;
  return
end
value = 0;
for k = 1:2, value = value + term(x, k); end
function t = term(x, k)
t = x^k;
"""


def test_an_external_function_is_inlined_and_differentiated(tmp_path):
    result = load_beside(tmp_path, EXTERNAL, f=KINKED).run()
    assert paths_of(result, periods=3) == close([[2, -1, 0], [-3, 0, 0]])


@pytest.mark.parametrize("body", ["v = fzero(@(u) u - x, 0);", "while x > 1, x = x/2; end, v = x;", "v = f(x, a);"])
def test_an_external_function_that_is_no_formula_is_refused_by_line(tmp_path, body):
    with pytest.raises(modlang.InputError, match=r"f\.m:2: the external function 'f' cannot be written out"):
        load_beside(tmp_path, EXTERNAL, f=f"function v = f(x, a)\n{body}\n")
