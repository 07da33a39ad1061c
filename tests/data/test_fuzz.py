"""Whatever a file holds, a reader gives well-formed values or an InputError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from modlang_runtime.base.errors import InputError
from modlang_runtime.data import Period, Table, read_columns, read_named_values, read_table, write_table
from modlang_runtime.data.dates import parse_period

WORDS = (
    "period date quarter Q1 1/1/20 name value scale unit t year y Y g 2040 2041 2040Q1 2040Q2 2040:1 2040-01-01 "
    "01/02/2040 0 1 2 -1 1.5 1,5 1.234 1,234 1e999 NA nan inf # \" ' = sep=; Note: \x00 \u0663 \ufeff"
)
CELLS = st.one_of(st.sampled_from(["", " ", *WORDS.split()]), st.text(max_size=3))
GRIDS = st.builds(
    lambda header, rows, separator, encoding: "\n".join(map(separator.join, header + rows)).encode(encoding, "replace"),
    st.sampled_from(
        [[], [["period", "y"]], [["name", "value"]], [["", "2040", "2041"]], [["period", "y"], ["1", "2"]]]
    ),
    st.lists(st.lists(CELLS, max_size=4), max_size=5),
    st.sampled_from(",;\t |"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def read_every_way(path):
    for wanted in (None, str.islower):
        with suppress(InputError):
            table = read_table(path, wanted=wanted)
            assert table.values.shape == (len(set(table.names)), len(table.periods))
            assert not np.isinf(table.values).any()
    with suppress(InputError):
        assert np.isfinite(list(read_named_values(path, str.islower).values())).all()
    with suppress(InputError):
        assert all(column.ndim == 1 for column in read_columns(path, str.islower).values())


@given(content=st.one_of(GRIDS, st.binary(max_size=40)))
def test_any_text(folder, content):
    (folder / "any.csv").write_bytes(content)
    read_every_way(folder / "any.csv")


@pytest.fixture(scope="module", params=[".xlsx", ".parquet"])
def whole(folder, request):
    write_table(Table(parse_period("2040Q1"), ["y", "g"], np.eye(2)), folder / f"whole{request.param}")
    return (folder / f"whole{request.param}").read_bytes()


@given(place=st.floats(0, 1), damage=st.binary(min_size=1, max_size=3))
def test_damaged_binary_files(folder, whole, place, damage):
    at = int(place * len(whole))
    (folder / "damaged").write_bytes(whole[:at] + damage + whole[at + len(damage) :])
    with suppress(InputError):
        assert read_table(folder / "damaged").values.ndim == 2


@given(values=arrays(float, (2, 3), elements=st.floats(allow_infinity=False)), mark=st.sampled_from(".,"))
def test_the_fast_and_the_careful_reader_agree(folder, values, mark):
    path = folder / "numbers.csv"
    write_table(Table(Period.undated(0), ["y", "g"], values), path)
    np.testing.assert_array_equal(read_table(path).values, values)
    path.write_text("Title\n" + path.read_text().replace(",", "\t" if mark == "." else ";").replace(".", mark))
    np.testing.assert_array_equal(read_table(path).values, values)
