"""Stores of batches resume in every later release. Never run those in `batches/` again: users have their like."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import modlang
from command_line import invoke
from modlang_runtime.batch.draws import Draws

STORED = Path(__file__).parent / "batches"
RUNS = {
    "scenarios": lambda model, **options: model.batch(STORED / "round.toml", periods=30, **options),
    "sweep": lambda model, **options: model.sweep({"beta": [0.9, 0.95]}, method="lu", tol=1e-10, **options),
    "draws": lambda model, **options: model.stochastic(draws=4, seed=3, periods=5, lookahead=30, **options),
}


@pytest.fixture(params=RUNS)
def store(request, tmp_path):
    return Path(shutil.copytree(STORED / request.param, tmp_path / request.param))


def resumed(store):
    return RUNS[store.name](modlang.load(STORED / "growth.mod"), store=store, workers=1)


def test_a_finished_store_opens_whole(store):
    batch, count = resumed(store), len(np.load(store / "values.npy"))
    assert any(f"already held {count} of {count}" in note for note in batch.statistics.notes)
    np.testing.assert_array_equal(batch.values, np.load(STORED / store.name / "values.npy"))
    assert list(batch.failures) == (["impossible"] if store.name == "scenarios" else [])


def test_an_interrupted_store_resumes(store):
    log = store / "log.jsonl"
    log.write_text(log.read_text().splitlines(keepends=True)[0])
    batch = resumed(store)
    assert any("already held 1 of" in note for note in batch.statistics.notes)
    np.testing.assert_allclose(batch.values, np.load(STORED / store.name / "values.npy"), rtol=1e-8)


@pytest.fixture
def draws(tmp_path, monkeypatch):
    """The store of draws, under a solver whose last digits have moved."""
    monkeypatch.setattr(Draws, "first_release_inputs", lambda self: "other digits")
    return Path(shutil.copytree(STORED / "draws", tmp_path / "draws"))


def stochastic(store, text=None, backend="numpy", **changes):
    path = store.parent / "growth.mod"
    path.write_text(text or (STORED / "growth.mod").read_text())
    options = {"draws": 4, "seed": 3, "periods": 5, "lookahead": 30, "workers": 1} | changes
    return modlang.load(path, backend=backend).stochastic(store=store, **options)


@pytest.mark.parametrize(("backend", "workers"), [("cython", 1), ("numpy", 2)])
def test_stored_draws_are_checked_once_and_open_whole(draws, backend, workers):
    for checked in True, False:
        batch = stochastic(draws, backend=backend, workers=workers)
        assert any("solving them again" in note for note in batch.statistics.notes) == checked
        assert any("already held 4 of 4" in note for note in batch.statistics.notes)
        np.testing.assert_array_equal(batch.values, np.load(STORED / "draws/values.npy"))
    with pytest.raises(modlang.InputError, match="different batch"):
        stochastic(draws, seed=4)


def with_a_floor_that_binds_in_one_draw():
    lowest = np.sort(np.load(STORED / "draws/values.npy")[:, 0].min(axis=1))  # of c, in each draw
    output = lowest[:2].mean() / (1 - 0.3 * 0.95)
    return (STORED / "growth.mod").read_text().replace("= exp(z)*k(-1)^alpha;", f"= max({output}, exp(z)*k(-1)^alpha);")


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 4},
        {"parameters": {"beta": 0.9500001}},
        {"add": {"z": {5: 1e-6}}},
        {"text": (STORED / "growth.mod").read_text().replace("stderr 0.05", "stderr 0.0501")},
        {"text": with_a_floor_that_binds_in_one_draw()},
    ],
    ids=["seed", "parameter", "data", "variance", "equation"],
)
def test_the_stored_draws_of_another_batch_are_refused_and_left_alone(draws, change):
    with pytest.raises(modlang.InputError, match="different batch"):
        stochastic(draws, **change)
    for file in (STORED / "draws").iterdir():
        assert (draws / file.name).read_bytes() == file.read_bytes()


def test_the_command_line_opens_a_store_of_draws(tmp_path):
    store = shutil.copytree(STORED / "draws", tmp_path / "draws")
    flags = ["--draws", 4, "--seed", 3, "--periods", 5, "--lookahead", 30, "--workers", 1, "--store", store]
    done = invoke("batch", STORED / "growth.mod", *flags, "-o", tmp_path / "bands.csv")
    assert (done.exit_code, "already held 4 of 4" in done.stderr) == (0, True)
