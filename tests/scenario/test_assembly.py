import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from modlang_runtime.base.errors import InputError
from modlang_runtime.data import write_table
from modlang_runtime.inputs import program

BARE = """
var y p; varexo g; parameters rho twice;
rho = 0.5; twice = 2*rho;
model;
y = rho*y(-1) + twice*g;
p = 0.5*p(+1) + y;
end;
"""
WITH_VALUES = BARE + "initval; g = 1; end; steady; shocks; var g; periods 2; values 3; end; simul(periods=5);"


def bank(start="2039Q4", count=6):
    return pd.DataFrame({"y": 2.0, "p": 4.0, "g": 1.0}, index=pd.period_range(start, periods=count, freq="Q"))


def recursion(g, history=2, terminal=4, rho=0.5):
    y, p = [history], [terminal]
    for value in g:
        y.append(rho * y[-1] + 2 * rho * value)
    for value in y[:0:-1]:
        p.insert(0, 0.5 * p[0] + value)
    return y[1:], p[:-1]


def assert_follows(result, g, **options):
    assert_allclose([result["y"], result["p"]], recursion(g, **options), rtol=1e-10)


def test_overlays_then_levels_then_increments(run):
    result = run(
        BARE,
        data=[bank(), {"G": {"2040Q1": 2, "2040Q3": 7}, "y": {"2039Q4": 3}}],
        set={"g": {"2040Q3": 5, "2050Q1": 9}},
        add=[{"g": {"2040Q3": 1}}, {"g": {"2040Q3": 1, "2040Q4": -1}}],
    )
    assert_follows(result, [2, 1, 7, 0], history=3)
    assert (list(result.frame.columns), str(result.frame.index[0])) == (["y", "p", "g"], "2039Q4")
    assert list(result.problem.baseline[2, 1:5]) == [2, 1, 7, 1]


@pytest.mark.parametrize(
    ("options", "start", "periods"),
    [
        ({}, "2040Q1", 4),
        ({"start": "2040q2"}, "2040Q2", 3),
        ({"start": "2040-04-01", "end": pd.Period("2040Q3")}, "2040Q2", 2),
        ({"end": "2040Q3"}, "2040Q1", 3),
        ({"periods": 1}, "2040Q1", 1),
        ({"end": "2040:4", "periods": 2}, "2040Q3", 2),
    ],
)
def test_the_window(run, options, start, periods):
    problem = run(BARE, data=bank(), **options).problem
    assert (str(problem.start), problem.periods) == (start, periods)


def test_one_calendar_day_takes_the_frequency_of_the_data(run, tmp_path):
    (tmp_path / "set.csv").write_text("Date;G\n01.04.2040;2,5\n")
    assert_follows(run(BARE, data=bank(), set=tmp_path / "set.csv"), [1, 2.5, 1, 1])


def test_the_file_supplies_what_the_data_lack(run):
    assert_follows(run(WITH_VALUES, data={"y": {0: 1}}), [1, 3, 1, 1, 1], history=1)
    assert_follows(run(WITH_VALUES, periods=3, add={"g": {1: 1, 2: 1}}), [2, 4, 1])
    assert_follows(run(WITH_VALUES, set={"g": {"2040Q1": 0}}), [0, 3, 1, 1, 1])


def test_full_data_leave_the_commands_unrun_and_may_have_unread_holes(run, monkeypatch):
    monkeypatch.setattr(program, "file_problem", None)
    data = bank()
    data.loc[data.index[1:], "y"] = data.loc[data.index[:-1], "p"] = data.loc[data.index[[0, -1]], "g"] = np.nan
    result = run(WITH_VALUES, data=data.assign(spare=1.0, note="text"), add={"g": {"2040Q1": 1}})
    assert_follows(result, [2, 1, 1, 1])
    assert "ignored series that the model lacks: spare\n" in result.notes + "\n"


def test_set_may_supply_a_path_but_add_may_not(run):
    path = {"g": {"2040Q1": 3}}
    assert_follows(run(BARE, data=bank().drop(columns="g"), periods=1, set=path), [3])
    with pytest.raises(InputError, match="no value for 'g' in 2040Q1"):
        run(BARE, data=bank().drop(columns="g"), periods=1, add=path)


def test_missing_values_are_named(run):
    data = bank()
    data.loc["2039Q4", "y"] = data.loc["2040Q2":"2040Q3", "g"] = np.nan
    message = r"'y' in 2039Q4, which equation 1 .*\nAlso missing: p \(2041Q2\), g \(2040Q2 to 2040Q3\)"
    with pytest.raises(InputError, match=message):
        run(BARE, data=data, end="2041Q1")


def test_parameters_change_with_those_that_follow_from_them(run, tmp_path):
    (tmp_path / "values.csv").write_text("name,value\nRHO,0.25\n")
    assert_follows(run(BARE, data=bank(), parameters=[{"rho": 9}, tmp_path / "values.csv"]), [1] * 4, rho=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"gg": {"2040Q1": 1}}}, "'gg' is not a series of the model\nDid you mean 'g'"),
        ({"add": {"y": {"2040Q2": 1}}}, "'y' is endogenous and is solved for in 2040Q2.*\n.*--hold"),
        ({"set": {"g": {"2040-01": 1}}}, "are monthly, but the DataFrame is quarterly"),
        ({"set": {"p": {"2041Q1": 1}}, "terminal": "level"}, "'p' .* follows its terminal condition in 2041Q1"),
        ({"start": 1}, "are quarterly, but the period 1 is annual or undated"),
        ({"start": "2040Q3", "end": "2040Q1"}, "end in 2040Q1, before it starts in 2040Q3"),
        ({"start": "2040Q1", "end": "2040Q2", "periods": 3}, "is 2 periods, not 3"),
        ({"start": "2060Q1", "periods": 3}, "have no value for a simulation of 2060Q1 to 2060Q3"),
        ({"periods": 0}, "at least 1"),
        ({"periods": 10**12}, "too many"),
        ({"data": {"other": {1: 1}}, "periods": 1}, "none of its series is in the model: other"),
        ({"data": {"y": {0: 1}}}, "number of periods to simulate is not given"),
        ({"parameters": {"rh": 1}}, "'rh' is not a parameter"),
        ({"add_factors": "g"}, "no effect without --track"),
        ({"terminal": "levels"}, "Did you mean 'level'"),
    ],
)
def test_bad_scenarios(run, options, message):
    with pytest.raises(InputError, match=message):
        run(BARE, **{"data": bank(), **options})


def test_a_shock_outside_the_simulation_is_reported(run):
    assert "changes nothing" in run(BARE, data=bank(), set={"g": {"2060Q1": 1}}).notes


def test_deviations_are_from_the_solved_baseline(run):
    result = run(BARE, data=bank().assign(g=2.0), add={"g": {"2040Q2": 1}})
    before, after = np.array(recursion([2, 2, 2, 2])), np.array(recursion([2, 3, 2, 2]))
    assert_allclose(result.deviations()[["y", "p"]].T, after - before, atol=1e-10)
    assert_allclose(result.deviations(percent=True)[["y", "p"]].T, 100 * (after / before - 1), atol=1e-8)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_a_result_is_data(run, tmp_path, suffix):
    first = run(BARE, data=bank().assign(g=2.0), track=True, add={"add.y": {"2040Q1": 1}})
    write_table(first.table, tmp_path / f"result{suffix}")
    again = run(BARE, data=tmp_path / f"result{suffix}")
    pd.testing.assert_frame_equal(again.frame, first.frame, rtol=1e-12)
    assert again.statistics.newton_iterations == 0
