import numpy as np
import pytest

import modlang
from closed_forms import DECAY, IMPOSSIBLE
from models import load_text
from modlang_runtime.data import Table
from modlang_runtime.data.dates import parse_period
from modlang_runtime.results.report.plots import draw, fan_chart

pytest.importorskip("matplotlib")


@pytest.fixture(scope="module")
def result():
    return load_text(DECAY).simulate(start="2040Q1", periods=400, add={"e": {"2040Q3": 2}})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plot.png"


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def test_levels_stand_beside_the_baseline_under_long_names(result, path):
    figure = result.plot("y, e", path=path)
    assert path.read_bytes().startswith(b"\x89PNG")
    assert titles(figure) == ["Output (y)", "e"]
    scenario, baseline = figure.axes[0].lines
    assert scenario.get_ydata()[:5] == pytest.approx([0, 1, 0.5, 2.25, 1.125])
    assert baseline.get_ydata()[:5] == pytest.approx([0, 1, 0.5, 0.25, 0.125])


@pytest.mark.parametrize(("periods", "label", "column"), [(4, "2040Q3", 3), (30, "2042", 9)])
def test_ticks_stand_at_their_dates(result, path, periods, label, column):
    (axes,) = result.plot("y", show="difference", periods=periods, path=path).axes
    ticks = {text.get_text(): text.get_position()[0] for text in axes.get_xticklabels()}
    assert ticks[label] == axes.lines[0].get_xdata()[column]
    assert axes.lines[0].get_ydata()[:5] == pytest.approx([0, 0, 0, 2, 1])


def test_a_flat_tail_is_left_out_and_the_title_says_so(result, path):
    assert result.plot("y", path=path).get_suptitle() == "model: levels, up to 2049Q3"
    assert len(result.plot("y", periods=400, path=path).axes[0].lines[0].get_xdata()) == 401


def test_rplot_picks_the_default_series(path):
    assert titles(load_text(DECAY + "rplot p;").run().plot(path=path)) == ["p"]


def test_dollars_and_backslashes_stay_text(path):
    figure = load_text(DECAY.replace("Output", r"$\nosuch{ and $ 产出")).run().plot("y", path=path)
    assert titles(figure) == [r"$\nosuch{ and $ 产出 (y)"]


def test_a_last_iterate_is_marked(path):
    with pytest.raises(modlang.SolveError) as caught:
        load_text(IMPOSSIBLE).run()
    assert "NO SOLUTION" in caught.value.result.plot(path=path).get_suptitle()


def test_a_fan_pairs_the_quantiles_from_the_outside():
    levels = (0.5, 0.05, 0.25, 0.95, 0.75)
    quantiles = {level: Table(parse_period("2040"), ["y"], level * np.arange(5.0)[None]) for level in levels}
    (axes,) = draw(fan_chart("draws", quantiles, ["y"], {})).axes
    tops = {band.get_label(): band.get_paths()[0].vertices[:, 1].max() for band in axes.collections}
    assert tops == pytest.approx({"5% to 95%": 3.8, "25% to 75%": 3})
    assert axes.lines[0].get_ydata() == pytest.approx([0, 0.5, 1, 1.5, 2])


def test_long_history_does_not_crowd_out_a_short_window(tmp_path):
    text = "var y; model; y = 0.5*y(-12) + 1; end; simul(periods=4);"
    (line, *_) = load_text(text).run().plot(path=tmp_path / "y.png").axes[0].lines
    assert line.get_ydata().tolist() == [0, 0, 1, 1, 1, 1]


def test_a_fit_shows_its_targets_and_instruments(tmp_path):
    (tmp_path / "targets.csv").write_text("period,p\n2,3\n")
    result = load_text(DECAY).fit(targets=tmp_path / "targets.csv", instruments={"e": 1.0}, periods=6)
    target, instrument = result.plot(path=tmp_path / "fit.png").axes
    assert [axes.get_title("left") for axes in (target, instrument)] == ["p", "e"]
    (marks,) = (line for line in target.lines if line.get_label() == "target")
    assert marks.get_xydata().tolist() == [[2, 3]]
