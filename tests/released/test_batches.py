"""Stores of batches resume in every later release. Never run those in `batches/` again: users have their like."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import modlang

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
