"""The encodings of model files, and the data files that they name."""

import numpy as np
import pandas as pd
import pytest
import scipy.io

import modlang
from dynare_models import DECLARATIONS, IMPULSE, MODEL, SIMULATE, close, paths_of, solution
from modlang_runtime.base.errors import InputError

ROWS = np.arange(1.0, 13)
DATA = pd.DataFrame({"y": ROWS, "z": 10 * ROWS, "e": ROWS / 10})
WRITERS = {
    "csv": lambda path: DATA.to_csv(path, index=False),
    "xlsx": lambda path: DATA.to_excel(path, index=False),
    "mat": lambda path: scipy.io.savemat(path, DATA.to_dict("list")),
    "m": lambda path: path.write_text("y = (1:12)';\n%{\ny = 0;\n%}\nz = 10*y;\ne = y/10;\n"),
}


@pytest.fixture
def run(tmp_path):
    DATA.set_axis(pd.period_range("2000Q1", periods=12, freq="Q")).to_csv(tmp_path / "dated.csv")

    def run(text, encoding="utf-8", newline="\n"):
        (tmp_path / "model.mod").write_text(text, encoding=encoding, newline=newline)
        return paths_of(modlang.load(tmp_path / "model.mod", backend="numpy").run())

    return run


def from_row(first, **changes):
    """The solution if row `first` is period 0."""
    return solution(**{"e": DATA.e[first : first + 5], "y0": first, "z_end": 10 * (first + 6)} | changes)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
def test_encodings(run, encoding, newline):
    text = f"{MODEL}// Galí\n@#define size = 1\nv = [@{{size}}\n0]; % é\nshocks; var e; periods 1:2; values (v); end;"
    assert run(text + SIMULATE, encoding, newline) == close(solution())


@pytest.mark.parametrize("suffix", WRITERS)
def test_initval_file_formats(run, tmp_path, suffix):
    WRITERS[suffix](tmp_path / f"paths.{suffix}")
    assert run(f"{MODEL}initval_file(datafile=paths);{SIMULATE}") == close(from_row(1))


@pytest.mark.parametrize(
    "options", ["first_obs=3", "first_obs=2000Q3", "first_simulation_period=2000Q4", "last_obs=9, nobs=7"]
)
def test_choosing_rows(run, options):
    assert run(f"{MODEL}initval_file(datafile='dated.csv', {options});{SIMULATE}") == close(from_row(3))


def test_shocks_and_history_apply_on_top_of_a_file(run):
    text = f"{MODEL}{IMPULSE}histval; y(0) = 7; end; simul(periods=5, datafile='dated.csv');"
    assert run(text) == close(from_row(1, y0=7, e=[1, 0.3, 0.4, 0.5, 0.6]))


def test_histval_file(run):
    assert run(f"{MODEL}histval_file(datafile='dated.csv', first_obs=4);{IMPULSE}{SIMULATE}") == close(solution(y0=4))


@pytest.mark.parametrize("z", ["0*y(-3)", "EXPECTATION(-2)(y)"])
def test_lags_that_dynare_does_not_count_do_not_move_the_rows(run, z):
    text = f"{DECLARATIONS}model; y = a*y(-1) + e; z = {z}; end; initval_file(datafile='dated.csv');"
    assert run(text + SIMULATE)[0] == close(from_row(1)[0])


def test_a_changed_data_file_is_read_again(run, tmp_path):
    text = f"{MODEL}initval_file(datafile='dated.csv');{SIMULATE}"
    run(text)
    DATA[2:].to_csv(tmp_path / "dated.csv", index=False)
    assert run(text) == close(from_row(3))


def test_a_data_file_that_matlab_might_have_written_is_noted(run, caplog):
    run(f"{MODEL}csvwrite('dated.csv', 1)\ninitval_file(datafile='dated.csv');{SIMULATE}")
    assert "skipped MATLAB might have changed it" in caplog.text


def test_load_params_and_steady_state(run, tmp_path):
    (tmp_path / "saved.txt").write_text("a 0.2\ny 3\ne 1\n")
    assert run(f"{MODEL}load_params_and_steady_state('saved.txt');{SIMULATE}") == close(solution([1] * 5, y0=3, a=0.2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{MODEL}initval_file(datafile='dated.csv', first_obs=8);", "gives 5 periods, and the simulation needs 7"),
        (f"varexo u; {MODEL}initval_file(datafile='dated.csv');", "no series for u"),
        (f"{MODEL}initval_file(datafile='dated.csv'); varexo u;", "read before u became a variable"),
        (f"{MODEL}initval_file(datafile='absent.csv');", "cannot find the data file 'absent.csv'"),
        (f"{MODEL}initval_file(series=data);", "dseries 'data' are not known"),
    ],
)
def test_data_that_do_not_fit(run, text, message):
    with pytest.raises(InputError, match=message):
        run(text + SIMULATE)


@pytest.fixture
def saved(tmp_path):
    scipy.io.savemat(
        tmp_path / "saved.mat", {"a": 0.2, "par": {"v": [[0.1, 0.2]]}, "label": "text", "count": np.int8(1)}
    )
    scipy.io.savemat(tmp_path / "results.mat", {"M_": {"params": [0.1, 0.2]}})
    (tmp_path / "table.txt").write_text("% estimates\n0.1 0.2\n0.3 0.4\n")
    (tmp_path / "damaged.mat").write_bytes((tmp_path / "saved.mat").read_bytes()[:150])


@pytest.mark.parametrize(
    "lines",
    [
        "load saved\nset_param_value('a', a);",
        "load('saved.mat', 'par');\na = par.v(1, 2);",
        "s = load('saved');\na = s.par.v(2);",
        "load table.txt;\na = table(1, 2);",
        "t = load('table.txt');\na = t(3);",
    ],
)
def test_load(run, saved, lines):
    assert run(f"{MODEL}{lines}\n{IMPULSE}{SIMULATE}") == close(solution(a=0.2))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("load saved\na = count;", "not a matrix of numbers"),
        ("load saved label\na = par.v;", "'par' has no value"),
        ("load results", "changes M_"),
        ("load damaged", "could change what follows"),
        ("cd('..');\nload saved", "could change what follows"),
        ("save saved a -ascii\nload saved", "could change what follows"),
    ],
)
def test_loads_that_stop_the_run(run, saved, lines, message):
    with pytest.raises(InputError, match=message):
        run(f"{MODEL}{lines}\n{SIMULATE}")


def test_a_function_beside_the_model_is_read_again_when_it_changes(run, tmp_path):
    text = f"{MODEL}{IMPULSE}draw(0.2)\n{SIMULATE}"
    (tmp_path / "draw.m").write_text("function draw(x)\nplot(x)\n")
    assert run(text) == close(solution())
    (tmp_path / "draw.m").write_text("function draw(x)\nset_param_value('a', x)\n")
    assert run(text) == close(solution(a=0.2))
