import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from closed_forms import DECAY
from command_line import invoke
from faulty_models import STEADY_CAPITAL, growth, simulation
from models import EXAMPLES, load_text
from modlang_runtime.base.errors import InputError

POOR_START = "steady; histval; k(0) = 10; end;"


def test_a_short_horizon_shows_as_a_jump(notes):
    (note,) = notes(growth(POOR_START, 15))
    assert note.startswith("y jumps from 2.27051 in period 15 to its terminal value of 3.01533")
    assert "--check-horizon" in note


def test_a_forgotten_steady_command_is_suggested(notes):
    (note,) = notes(growth("steady; endval; a = 0.5; end;"))
    assert "in period 100" in note and "not a steady state: equation 2 'production' (m.mod:5)" in note


def test_an_initial_value_that_nothing_reads_is_named(notes):
    (note,) = notes(growth(f"steady; histval; k(0) = {STEADY_CAPITAL}; c(0) = 1; end;"))
    assert note.startswith("The initial value of c in period 0 has no effect")


def test_a_terminal_value_that_nothing_reads_is_named(notes):
    (note,) = notes(growth("steady; endval; k = 40; end;"))
    assert note.startswith("The terminal value of k in period 101 has no effect")


@pytest.mark.parametrize(
    "commands",
    [
        "steady;",
        POOR_START,
        "steady; endval; a = 0.1; end; steady;",
        "steady; shocks; var a; periods 4; values 0.1; end;",
    ],
)
def test_ordinary_runs_give_no_warning(notes, commands):
    assert notes(growth(commands, 300)) == []


def test_steady_growth_is_no_jump(notes):
    Path("trend.csv").write_text("period,y,x\n" + "".join(f"{2000 + t},{1.05**t},{1.05**t}\n" for t in range(8)))
    text = "var y; varexo x; model; y = 0.4*1.05*y(-1) + 0.4*y(+1)/1.05 + 0.2*x; end;"
    assert notes(text, data="trend.csv", start=2001, periods=5) == []


def test_a_run_that_succeeds_loads_no_report():
    code = (
        "import sys, modlang; modlang.load(sys.argv[1], backend='numpy').run();"
        "print(*(name.split('.')[-1] for name in sys.modules if '.diagnosis.' in name))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, EXAMPLES / "rbc.mod"], text=True)
    assert sorted(printed.split()) == ["boundaries", "bounds", "doubts", "settling"]


# p(t) = 2 - 2 * 0.5^(T + 1 - t) with p(T + 1) = 0, so a longer horizon moves p(t) by the share 0.5^(T + 1 - t).
TRUNCATED = f"var p; model; p = 0.5*p(+1) + 1; end; initval; p = 0; end; {simulation(40)}"


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_the_horizon_is_trusted_up_to_where_the_closed_form_moves(tolerance):
    check = load_text(TRUNCATED).run().check_horizon(tolerance=tolerance)
    assert str(check.trusted_until) == str(41 - int(np.ceil(-np.log2(tolerance))))


def test_the_horizon_check_gives_dates_on_the_command_line(tmp_path):
    (tmp_path / "m.mod").write_text(TRUNCATED)
    window = ["--start", "2030Q1", "--periods", 40]
    outcome = invoke("run", tmp_path / "m.mod", *window, "--check-horizon", "--stats", tmp_path / "stats.json")
    assert "trusted up to 2036Q3" in outcome.stderr and "p in 2036Q4 goes from" in outcome.stderr
    assert json.loads((tmp_path / "stats.json").read_text())["trusted_until"] == "2036Q3"


def test_a_horizon_is_trusted_wholly_or_not_at_all():
    assert str(load_text(DECAY).run().check_horizon().trusted_until) == "40"
    check = load_text(growth(POOR_START, 15)).run().check_horizon()
    assert check.trusted_until is None and "c in period 1 goes from" in str(check)


@pytest.mark.parametrize("options", [{"extra": -1}, {"extra": 2.5}, {"extra": 10**12}, {"tolerance": float("nan")}])
def test_bad_options_of_the_horizon_check_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        load_text(DECAY).run().check_horizon(**options)
