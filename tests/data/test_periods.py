import datetime

import pandas as pd
import pytest

from modlang_runtime.base.errors import InputError
from modlang_runtime.data import match_names, match_pattern, read_table, require_names
from modlang_runtime.data.dates import parse_period
from modlang_runtime.data.period import Calendar


@pytest.mark.parametrize(
    ("expected", "labels"),
    [
        ("2040Q2", ["2040Q2", "2040q2", " 2040 Q2 ", "2040-Q2", "2040:2", "Q2 2040", "2Q2040", pd.Period("2040Q2")]),
        ("2040-03", ["2040-03", "2040M3", "2040m03", "2040:03", "Mar 2040", "03/2040", pd.Period("2040-03")]),
        ("2040", ["2040", "2040Y", "2040a", "2040.0", 2040, pd.Period("2040")]),
        ("-3", ["-3", -3]),
    ],
)
def test_spellings(expected, labels):
    assert {str(parse_period(label)) for label in labels} == {expected}


@pytest.mark.parametrize("label", ["2040Q5", "2040-13", "2040-02-30", "", "soon", "1.5", "9" * 5000, None])
def test_what_is_no_period(label):
    with pytest.raises(InputError, match="period"):
        parse_period(label)


@pytest.mark.parametrize("first", ["1999Q3", "1999-11", "1999"])
def test_arithmetic_agrees_with_pandas(first):
    for step in range(-15, 15):
        assert str(parse_period(first) + step) == str(pd.Period(first) + step)
        assert parse_period(pd.Period(first) + step) - parse_period(first) == step


def test_frequencies_do_not_mix():
    with pytest.raises(InputError, match="2040Q1 is quarterly but 2040-01 is monthly"):
        parse_period("2040Q1") - parse_period("2040-01")


def test_a_single_day_needs_a_frequency():
    day = datetime.date(2040, 4, 1)
    assert str(parse_period(day, Calendar(4))) == "2040Q2"
    with pytest.raises(InputError, match="can mean 2040-04 or 2040Q2"):
        parse_period(day)


@pytest.mark.parametrize(
    ("labels", "start"),
    [
        ("2040-01-01 2040-04-01 2040-07-01", "2040Q1"),
        ("2040-03-31 2040-06-30", "2040Q1"),
        ("2040-03-31 2040-04-30", "2040-03"),
        ("2040-12-31 2041-12-31", "2040"),
        ("01/04/2040 01/07/2040", "2040Q2"),
        ("04/01/2040 07/01/2040", "2040Q2"),
        ("1.4.2040 1.7.2040", "2040Q2"),
        ("2040:4 2041:1", "2040Q4"),
        ("2040:04 2041:01", "2040Q4"),
        ("2040:4 2040:5", "2040-04"),
    ],
)
def test_a_column_settles_the_frequency(tmp_path, labels, start):
    path = tmp_path / "data.csv"
    path.write_text("date,y\n" + "".join(f"{label},1\n" for label in labels.split()))
    assert str(read_table(path).start) == start


def test_names_match_exactly_before_ignoring_case():
    assert match_names(["c", "C", "GDP", "other"], ["C", "c", "gdp"]) == [1, 0, 2, -1]
    assert match_names(["Y", "y"], ["y"]) == [-1, 0]
    assert match_pattern("A_*", ["a_y", "b", "a_c"], what="a series") == [0, 2]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["Ab"], "'Ab' is ambiguous: it can mean 'ab' or 'AB'"),
        (["GDP", "Gdp"], "'GDP' and 'Gdp' both mean 'gdp'"),
        (["GDP", "gdp"], "'GDP' and 'gdp' both mean 'gdp'"),
        (["gdpp"], "'gdpp' is not a series of the model\nDid you mean 'gdp'"),
    ],
)
def test_names_that_do_not_match(names, message):
    with pytest.raises(InputError, match=f"set.csv: {message}"):
        require_names(names, ["ab", "AB", "gdp"], what="a series", source="set.csv")
