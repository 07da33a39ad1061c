"""MATLAB's loops and conditions around assignments are run, or else what they set is unknown."""

import pytest

from dynare_models import IMPULSE, MODEL, SIMULATE, close, notes, paths_of, refusal, simulate, solution
from models import load_text
from modlang_runtime.inputs.matlab import budget

BRANCHES = "if b > 1\n a = 0.1;\nelseif b > 0.2\n q = 2;\n a = q/10;\nelse\n a = 0.9;\nend\n"
COPY = "for k = 1:length(M_.param_names)\n set_param_value(M_.param_names{k}, eval(M_.param_names{k}));\nend"


@pytest.mark.parametrize(
    ("lines", "a"),
    [
        (BRANCHES, 0.2),
        ("if b > 1, set_param_value('a', 0.1); end", 0.5),
        ("if [1 0]\n a = 0.1;\nend\nif []\n a = 0.2;\nend", 0.5),
        ("k = 2;\nswitch k\ncase 1\n a = 0.1;\ncase 2\n a = 0.2;\notherwise\n a = 0.3;\nend", 0.2),
        ("switch 7\ncase 1\n a = 0.1;\notherwise\n a = 0.3;\nend", 0.3),
        ("s = 0;\nfor k = 1:4, s = s + k; end\na = (s + k)/20;", 0.7),
        ("for k = [1 2; 3 4]\n a = a*k(1)/k(2);\nend", 0.5 / 6),
        ("for k = 1:0\n a = 0.9;\nend", 0.5),
        ("s = 0;\nfor k = 1:9\n if k == 2, continue, end\n if k > 4, break, end\n s += k;\nend\na = s/10;", 0.8),
        ("s = 0;\nfor j = 1:3\n for k = 1:9\n  if k > j, break, end\n  s = s + 1;\n end\nend\na = s/10;", 0.6),
        ("q = 1;\nwhile abs(q^2 - 0.16) > 1e-14\n q = (q + 0.16/q)/2;\nend\na = q;", 0.4),
        ("q = 0.1;\nif b > 1\n q = fzero(@f, 1);\nend\na = q;", 0.1),
        ("if flag\n q = 1;\nend\nif b < 1\n a = 0.1;\nend", 0.1),
        ("try\n a = 0.1;\nend", 0.1),
        ("try\n error('no');\n a = 0.1;\ncatch\n a = 0.2;\nend", 0.2),
        ("if 1\n M_.params(1) = 0.1;\nend", 0.1),
        (f"verbatim;\na = 0.7;\nend;\n{COPY}", 0.7),
    ],
)
def test_blocks_that_run(lines, a):
    assert simulate(f"{MODEL}{lines}\n{IMPULSE}{SIMULATE}") == close(solution(a=a))


def test_a_loop_can_build_a_shock():
    lines = "v = ones(5, 1);\nfor t = 2:5\n v(t) = v(t-1)/2;\nend\nshocks; var e; periods 1:5; values (v); end;\n"
    assert simulate(MODEL + lines + SIMULATE) == close(solution([1, 0.5, 0.25, 0.125, 0.0625]))
    assert "not run" not in notes(MODEL + lines + SIMULATE)


def test_a_condition_sees_the_parameters_of_the_run():
    result = load_text(MODEL + BRANCHES + IMPULSE + SIMULATE).run(parameters={"b": 0.1})
    assert paths_of(result) == close(solution(a=0.9, b=0.1))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("if flag\n a = 0.1;\nend", "'if' of line 4, which modlang cannot run: 'flag' has no value"),
        ("if strcmp(name, 'x')\n a = 0.1;\nend", "inside the MATLAB 'if'"),
        ("if 0/0\n a = 0.1;\nend", "a condition is NaN"),
        ("if 1\n a = 0.1;\n", "'if' has no 'end'"),
        ("if 1\n q = 1;\nend\nif flag\n a = 0.1;\nend", "inside the MATLAB 'if' of line 7"),
        ("for k = 1:3\n a = 0.1;\n if flag, break, end\nend", "inside the MATLAB 'for'"),
        ("q = 0.1;\nif b < 1\n q = fzero(@f, 1);\nend\na = q;", "the value of 'q' is needed"),
        ("try\n q = flag;\n a = 0.1;\nend", "inside the MATLAB 'try'"),
        ("if flag\n M_.params(1) = 0.1;\nend", "changes M_.params"),
        ("if flag\n eval(line)\nend", "could change what follows"),
        ("a = 0.1;\nwhile 1\n a = 0.2;\nend", "limit of 5,000 statements"),
        ("q = 0;\nfor k = 1:999\n q = sum(ones(1e6, 1));\nend\na = q;", "that of 10,000,000 elements"),
        ("if 1\n" * 40 + "a = 0.1;\n" + "end\n" * 40, "inside the MATLAB 'if'"),
        (COPY.replace("length(M_.param_names)", "3"), "index 3 is not"),
    ],
)
def test_blocks_that_stop_the_run(lines, words, monkeypatch):
    monkeypatch.setattr(budget, "MAX_STATEMENTS", 5000)
    monkeypatch.setattr(budget, "MAX_WORK", 10**7)
    assert words in refusal(f"{MODEL}{lines}\n{SIMULATE}").message
