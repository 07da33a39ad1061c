"""Native MATLAB lines. The table of values is checked against Octave where that is installed."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from modlang.syntax.matlab.statements import native_end, parse_expression, parse_line
from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab.evaluator import evaluate

VALUES = {
    "x = 2^3^2": [[64]],
    "x = -2^2 + 2^-1*4": [[-2]],
    "x = 1d1 + .5E+1 + 1.e1": [[25]],
    "x = 1:2+1": [[1, 2, 3]],
    "x = 0:0.1:0.3": [[0, 0.1, 0.2, 0.3]],
    "x = 5:-2:0": [[5, 3, 1]],
    "x = [1 -2, 3 - 1 + 1, (4) (5) +6]": [[1, -2, 3, 4, 5, 6]],
    "a = 2; x = [a' a' (1) -a]": [[2, 2, 1, -2]],
    "x = [1 2\n3 4]'": [[1, 3], [2, 4]],
    "x = [1, ... no comment sign\n 2]": [[1, 2]],
    "x = 2.^(1:3)./2.*[1 1 2]": [[1, 2, 8]],
    "x = [1 2; 3 4] * [1; 1]": [[3], [7]],
    "x = [2 0; 0 4] \\ [2; 2]": [[1], [0.5]],
    "x = [2 2] / [2 0; 0 4]": [[1, 0.5]],
    "x = [1 1; 0 1]^3": [[1, 3], [0, 1]],
    "x = [1 2] + [10; 20]": [[11, 12], [21, 22]],
    "x = (1 < 2) + (3 > 2 > 1) + true + ~0": [[3]],
    "x = 0 && unknown || 1": [[1]],
    "x = cumprod(2*ones(3, 1))": [[2], [4], [8]],
    "x = cumsum([1 2; 3 4], 2)": [[1, 3], [3, 7]],
    "x = [sum([1 2; 3 4]) sum([]) prod(1:4) mean([1 3])]": [[4, 6, 0, 24, 2]],
    "x = linspace(0, 1, 3)": [[0, 0.5, 1]],
    "x = repmat([1; 2], 1, 2)": [[1, 1], [2, 2]],
    "x = reshape(1:4, [], 2)": [[1, 3], [2, 4]],
    "x = [size(zeros(2, 3)) length(ones(4, 1)) numel(eye(3)) size(1:5, 2)]": [[2, 3, 4, 9, 5]],
    "x = [max([1 NaN 3]) min(2, [1 5]) max([1 2; 4 3], [], 2)']": [[3, 1, 2, 2, 4]],
    "x = [mod(-7, 3) rem(-7, 3) mod(0.3, 0.1) mod(5, 0) round(-2.5) fix(-2.7)]": [[2, -1, 0, 5, -3, -2]],
    "v = 10:10:50; x = [v(end) v(end-1:end) v([1; 2]) v(min(end, 9))]": [[50, 40, 50, 10, 20, 50]],
    "m = [1 2; 3 4]; x = [m(:); m(2, :)'; m(3); m(end, 1)]": [[1], [3], [2], [4], [3], [4], [2], [3]],
    "v = [5 6 7]; m = v > 0; x = v(m)": [[5, 6, 7]],
    "x = zeros(3, 1); x(2:3) = [1 2]": [[0], [1], [2]],
    "x(3) = 1; x(end+1) = 2": [[0, 0, 1, 2]],
    "x = [1 2; 3 4]; x(2) = 9; x(:, 3) = 7": [[1, 2, 7], [9, 4, 7]],
    "x(:, 1) = [1 2]": [[1], [2]],
    "x = 1:4; x(x > 2) = 0; x(1) = []": [[2, 0, 0]],
    "x = [1 2]; y = x; y(1) = 5; x += 1": [[2, 3]],
    "pi = 3; p.a = 2; x = pi * p.a % comment": [[6]],
    "x = [1/0 -Inf exp(0) cos(pi)]": [[np.inf, -np.inf, 1, -1]],
}


def run(code):
    variables = {}
    for native in parse_line(code):
        assert native.kind == "assign"
        variables[native.name] = evaluate(json.loads(json.dumps(native.tree)), variables.get)
    return variables["x"]


@pytest.mark.parametrize("code", VALUES)
def test_values(code):
    np.testing.assert_allclose(run(code) * 1.0, np.array(VALUES[code], float), rtol=1e-15, strict=True)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_octave_agrees_with_the_table(tmp_path):
    show = "printf('RESULT %s\\n', sprintf('%.17g ', size(x), x'))"
    (tmp_path / "table.m").write_text("".join(f"clear\n{code}\n{show}\n" for code in VALUES))
    output = subprocess.run(["octave-cli", "-qf", "table.m"], cwd=tmp_path, capture_output=True, text=True).stdout
    results = [line.split()[1:] for line in output.splitlines() if line.startswith("RESULT")]
    for (code, value), result in zip(VALUES.items(), results, strict=True):
        np.testing.assert_allclose(np.array(result, float), [*np.shape(value), *np.ravel(value)], err_msg=code)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = sqrt(-1)", "complex"),
        ("x = (-8)^(1/3)", "complex"),
        ("x = [1 2] + [1 2 3]", "1x2 and 1x3"),
        ("x = [1 2; 3]", "cannot be joined"),
        ("v = 1:3; x = v(0)", "index 0"),
        ("v = 1:3; x = v(4)", "from 1 to 3"),
        ("x = 1:3; x(1:2) = 1:3", "3 values do not fit into 2"),
        ("x = system(1)", "'system' has no value"),
        ("x = exp(1, 2)", "'exp'"),
        ("x = inv([1 1; 1 1])", "'inv'"),
        ("x = zeros(1e6)", "limit"),
        ("x = 1:1e12", "limit"),
        ("x = (1:1e5)' * (1:1e5)", "limit"),
        ("x = repmat(1:1e4, 1e4, 1)", "limit"),
        ("x(1e7, 1e7) = 1", "limit"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(code, message):
    with pytest.raises(InputError, match=message):
        run(code)


@pytest.mark.parametrize(
    ("code", "kind", "name", "writes", "opaque"),
    [
        ("set_param_value('beta', 1/2)", "set_param", "beta", (), False),
        ("set_param_value(names{i}, 1)", "other", "set_param_value", ("M_",), False),
        ("options_.periods = 4;", "assign", "options_.periods", ("options_",), False),
        ("oo_.exo_simul(strmatch('e', names), :) = 1", "other", "oo_.exo_simul", ("oo_",), False),
        ("[a, oo_, c(k)] = f(M_);", "other", "[", ("a", "oo_", "c"), False),
        ("s(2).x = 1", "other", "s", ("s",), False),
        ("title('a = 1; % b')", "other", "title", (), False),
        ("disp 'x = 1; y'", "other", "disp", (), False),
        ("close all", "other", "close", (), False),
        ("clear v", "other", "clear", ("v",), False),
        ("oo_.steady_state", "other", "oo_.steady_state", (), False),
        ("load results.mat", "other", "load", (), True),
        ("my_calibration;", "other", "my_calibration", (), True),
        ("x = eval('1')", "other", "x", ("x",), True),
        ("for (k = 1:3)", "control", "for", ("k",), False),
        ("endif", "control", "end", (), False),
    ],
)
def test_statements_are_classified(code, kind, name, writes, opaque):
    (native,) = parse_line(code)
    assert (native.kind, native.name, native.writes, native.opaque) == (kind, name, writes, opaque)


def test_keywords_part_statements():
    natives = parse_line("if (a > 1) b = v(end) else b = 2; end")
    assert [native.text for native in natives] == ["if (a > 1)", "b = v(end)", "else", "b = 2", "end"]
    assert natives[1].reads == ("v",)


@pytest.mark.parametrize(
    "line", ["a = 1; % ...\n", "a = 1 + ...\n 2\n", "a = [1\n2];\n", "disp('[ ...')\n", "a = [1\n"]
)
def test_where_a_native_line_ends(line):
    assert native_end(f"var y;\n{line}b = 1;\n", 7) == 7 + len(line)


def test_a_parameter_can_be_read_by_name():
    assert evaluate(parse_expression("2 * get_param_by_name('a')"), {"M_.params.a": 4.0}.get) == 8


def test_long_sums_are_read_and_deep_nesting_is_refused():
    assert run("x = " + "+".join(["1"] * 5000)) == 5000
    with pytest.raises(InputError, match="limit of 32"):
        parse_expression("(" * 1000 + "1" + ")" * 1000)
