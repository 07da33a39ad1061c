from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import modlang
from closed_forms import RANDOM, RANDOM_WITHOUT_LEADS
from models import EXAMPLES, load_text
from modlang import InputError, SolveError
from modlang_runtime.solvers.stacked import iterative

ROOT = "var y; varexo e; model; y^2 = 1 + e; end; initval; y = 1; e = 0; end; shocks; var e; stderr 0.7; end;"


def test_normal_draws_have_the_moments_of_the_shocks_block():
    batch = load_text(RANDOM_WITHOUT_LEADS, backend=None).stochastic(draws=200, periods=50, series="e,u", workers=1)
    shocks = batch.paths
    assert shocks.std().tolist() == pytest.approx([0.1, 0.2], rel=0.03)
    assert shocks["e"].corr(shocks["u"]) == pytest.approx(0.5, abs=0.03)
    assert abs(shocks["e"].autocorr()) < 0.04 and abs(shocks["e"].mean()) < 0.004


def test_quantiles_are_numpys():
    batch = load_text(RANDOM_WITHOUT_LEADS).stochastic(draws=17, periods=3, workers=1)
    bands = batch.quantiles([0.9, 0, 0.33, 1])
    for level in 0, 0.33, 0.9, 1:
        np.testing.assert_allclose(bands.loc[level].T, np.quantile(batch.values, level, axis=0), atol=1e-15)


def assert_unforeseen(paths):
    np.testing.assert_allclose(paths["y"], 0.5 * paths["y"].shift(fill_value=0) + paths["e"], atol=1e-10)
    np.testing.assert_allclose(paths["p"], paths["y"] / (1 - 0.5 / 4) + paths["u"], atol=1e-10)
    assert (paths["e"] != 0).all()


def test_agents_on_an_extended_path_do_not_foresee_shocks():
    batch = load_text(RANDOM).stochastic(draws=2, periods=6, lookahead=30, series="*", workers=1)
    assert_unforeseen(batch[1])
    assert_unforeseen(batch[2])
    assert not np.allclose(batch[1], batch[2])


def test_a_lead_of_a_shock_is_not_foreseen_either():
    model = load_text("var y; varexo e; model; y = 0.5*y(-1) + e(+1); end; shocks; var e; stderr 1; end;")
    batch = model.stochastic({"y": {0: 0.0}, "e": dict.fromkeys(range(9), 0.0)}, draws=1, periods=4, series="y,e")
    assert batch[1]["e"].all() and not batch[1]["y"].any()


def test_the_extended_path_command():
    def run(seed):
        return load_text(f"{RANDOM}set_dynare_seed({seed});\nextended_path(periods=8, solver_periods=30);").run().paths

    assert_unforeseen(run(1).loc[1:8])
    assert run(1).equals(run(1)) and not run(1).equals(run(2))


def test_a_bootstrap_draws_whole_periods_of_centred_residuals():
    model = load_text("var y z; model; y = 0.5*y(-1); z = y; end;")
    y_residuals, z_residuals = np.array([1.0, 2, 6]), np.array([10.0, 30, 20])
    y = [0, 1, 2.5, 7.25]
    data = pd.DataFrame({"y": y, "z": np.add(y, [0, *z_residuals])}, index=pd.period_range("2000", periods=4, freq="Y"))
    batch = model.stochastic(data, start="2004", periods=10, draws=4, bootstrap="2001:2003", workers=1)
    paths = batch.values
    before = np.c_[np.full(4, y[-1]), paths[:, 0, :-1]]
    drawn = np.c_[(paths[:, 0] - 0.5 * before).ravel(), (paths[:, 1] - paths[:, 0]).ravel()]
    assert {*map(tuple, drawn.round(8).tolist())} == {*zip(y_residuals - 3, z_residuals - 20, strict=True)}


def test_a_table_of_residuals_is_resampled_for_the_chosen_shocks():
    residuals = pd.DataFrame({"e": [1.0, 3.0], "u": [5.0, 7.0]}, index=[1, 2])
    model = load_text(RANDOM_WITHOUT_LEADS)
    paths = model.stochastic(draws=3, periods=8, residuals=residuals, shocks="e", series="e,u", workers=1).paths
    assert ({*paths["e"]}, {*paths["u"]}) == ({-1, 1}, {0})


@pytest.fixture(scope="module")
def world():
    return modlang.load(EXAMPLES / "world.mod", defines={"countries": 3})


WORLD_DRAWS = {"periods": 8, "lookahead": 40, "residuals": {"u_1": {1: 0.001, 2: -0.002, 3: 0.003}}, "seed": 7}


def test_a_seed_gives_the_same_bits_wherever_the_draws_run(world):
    alone = world.stochastic(draws=8, workers=1, **WORLD_DRAWS).values
    with ThreadPoolExecutor(2) as threads:
        assert np.array_equal(world.stochastic(draws=8, executor=threads, **WORLD_DRAWS).values, alone)
    assert np.array_equal(world.stochastic(draws=8, workers=3, **WORLD_DRAWS).values, alone)
    assert np.array_equal(world.stochastic(draws=3, workers=2, **WORLD_DRAWS).values, alone[:3])
    assert not np.array_equal(world.stochastic(draws=3, workers=1, **WORLD_DRAWS | {"seed": 8}).values, alone[:3])


def test_draws_share_one_preconditioner(world, monkeypatch):
    monkeypatch.setattr("modlang_runtime.solvers.stacked.by_cost.iterations_per_elimination", lambda *_: 100)
    built, build = [], iterative.CirculantPreconditioner
    monkeypatch.setattr(iterative, "CirculantPreconditioner", lambda *given: built.append(1) or build(*given))
    batch = world.stochastic(draws=5, workers=1, **WORLD_DRAWS)
    assert batch.statistics.method == "gmres"
    assert len(built) == 2  # for the path without random shocks, and for all 40 plans


def test_a_failed_draw_loses_no_others():
    batch = load_text(ROOT).stochastic(draws=12, periods=3, series="y,e", workers=2)
    shocks = load_text(ROOT.replace("y^2", "y")).stochastic(draws=12, periods=3, series="e", workers=1).values[:, 0]
    impossible = (shocks < -1).any(axis=1)
    assert list(batch.failures) == (1 + np.flatnonzero(impossible)).tolist() != []
    assert np.isnan(batch.values[impossible]).all()
    np.testing.assert_allclose(batch.values[~impossible, 0], np.sqrt(1 + shocks[~impossible]))
    np.testing.assert_allclose(batch.quantiles(0.5)["e"], np.median(shocks[~impossible], axis=0))
    assert f"{impossible.sum()} of 12 draws failed" in batch.statistics.notes[-1]
    with pytest.raises(SolveError, match="equation 1"):
        batch[next(iter(batch.failures))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 1.5}, "workers must be"),
        ({"bootstrap": "2001"}, "first and a last"),
        ({"bootstrap": "1:2"}, "no data"),
        ({"residuals": {"y": {1: 1.0, 2: 2.0}}}, "endogenous"),
        ({"residuals": {"e": {1: 1.0, 2: 1.0}}}, "varies"),
        ({"shocks": "v"}, "'v'"),
        ({"series": "q"}, "'q'"),
        ({"scheduler": "nowhere"}, "host and a port"),
        ({"engine": "petsc"}, "no engine"),
        ({"lookahead": 5}, "no leads"),
        ({"draw": 3}, "Did you mean 'draws'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        load_text(RANDOM_WITHOUT_LEADS).stochastic(**{"draws": 2, "periods": 2, "workers": 1} | options)


def test_an_impossible_covariance_matrix_is_refused():
    with pytest.raises(InputError, match="covariance"):
        load_text(RANDOM.replace("corr e, u = 0.5", "var e, u = 1")).stochastic(periods=2)
