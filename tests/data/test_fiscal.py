"""Fiscal periods keep their dates, which pandas gives independently."""

import pandas as pd
import pytest

import modlang
from modlang_runtime.base.errors import InputError
from modlang_runtime.data import read_table, write_table

FREQUENCIES = ["Q-MAR", "Q-JAN", "Q-NOV", "Y-JUN", "Y-MAR", "Q-DEC"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("fiscal") / "debt.mod"
    path.write_text("var debt; varexo deficit; model; debt = debt(-1) + deficit; end;")
    return modlang.load(path, backend="numpy")


def databank(frequency):
    return pd.DataFrame({"debt": 0.0, "deficit": 0.0}, index=pd.period_range("2030-04-01", periods=5, freq=frequency))


@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_every_way_in_keeps_the_frequency(frequency, tmp_path):
    data = databank(frequency)
    data.to_parquet(tmp_path / "index.parquet")
    data.reset_index(names="when").to_parquet(tmp_path / "column.parquet")
    sources = [data, data.T, data.astype(object), data.reset_index(), data["debt"], data.to_dict()]
    for suffix in ("csv", "xlsx", "parquet"):
        write_table(read_table(data), tmp_path / f"written.{suffix}")
    for source in [*sources, *tmp_path.iterdir()]:
        assert read_table(source).to_frame().index.equals(data.index)


@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_days_and_typed_labels_fall_in_the_fiscal_period(model, frequency):
    data = databank(frequency)
    periods, shock = data.index, pd.DataFrame({"deficit": 1.0}, index=data.index[2:4])
    runs = [
        model.simulate(data, start=periods[1], add=shock.to_timestamp()),
        model.simulate(data, start=str(periods[1]), add=shock.to_timestamp(how="end")),
        model.simulate(data, start=periods[1].start_time, add={"deficit": {str(periods[2]): 1, periods[3]: 1}}),
        model.simulate(data.to_timestamp(), add=shock),
        model.simulate(data.to_timestamp(), end=periods[-1], add=shock.to_timestamp()),
    ]
    for run in runs:
        assert run.paths.index.equals(periods)
        assert run.paths["debt"].tolist() == pytest.approx([0, 0, 1, 2, 2])


def test_fits_multipliers_and_batches(model):
    data = databank("Q-MAR")
    day = data.index[2].start_time
    fit = model.fit(data=data, targets={"debt": {day: 3}}, instruments=["deficit"])
    assert fit.paths["deficit"][data.index[2]] == pytest.approx(3)
    response = model.multipliers(data, series="debt", instruments="deficit", dates=[day])
    assert response.iloc[:, 0].to_dict() == pytest.approx(dict(zip(data.index[1:], [0, 1, 1, 1], strict=True)))
    batch = model.batch({"a": {"add": {"deficit": {day: 1}}}}, data=data, start=str(data.index[1]), workers=1)
    assert batch["a"]["debt"].to_dict() == pytest.approx(dict(zip(data.index[1:], [0, 1, 1, 1], strict=True)))


def test_other_calendars_are_refused_by_name(model, tmp_path):
    data, calendar = databank("Q-MAR"), databank("Q-DEC")
    calendar.to_csv(tmp_path / "plain.csv")
    for options in [
        {"add": calendar[["deficit"]]},
        {"add": databank("Q-JUN")[["deficit"]]},
        {"add": {"deficit": {calendar.index[4]: 1}}},
        {"start": calendar.index[4]},
        {"set": tmp_path / "plain.csv"},
    ]:
        with pytest.raises(InputError, match="Q-MAR"):
            model.simulate(data, **options)
    with pytest.raises(InputError, match="Q-MAR"):
        model.multipliers(calendar, series="debt", instruments="deficit", dates=[data.index[0]])
