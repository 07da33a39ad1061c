"""The compiled loop around the kernels, against formulas written out by hand."""

import numpy as np
import pytest

from models import load_text
from modlang_runtime.equations.systems.evaluation import Evaluation, evaluate, slope_storage

TEXT = "var a b; varexo e; model; a = b(+1)/a(-1) + 3*e; b = sqrt(a); end;"
UNITS = np.array([0.7, 5.0])


def evaluated(paths, added):
    pattern, periods = (compiled := load_text(TEXT, backend="cython")._compiled).pattern("dynamic"), added.shape[1]
    assert pattern.compiled
    constants = compiled.constants.values(np.zeros(0))[pattern.constant_nodes]
    into = Evaluation.empty(pattern, periods, slope_storage(pattern.unknowns, periods))
    evaluate(pattern, paths, 1, constants, into, add_factors=added, units=UNITS)
    keys = zip(*pattern.unknowns[1:4], strict=True)
    return into, dict(zip(keys, into.slopes[:, :periods], strict=True))


@pytest.mark.parametrize("periods", [*range(1, 18), 21])
def test_every_period_of_any_window(periods):
    random = np.random.default_rng(periods)
    paths, added = np.exp(random.normal(-1, 1, (3, periods + 2))), random.normal(size=(2, periods))
    (a, b, e), before, after = paths[:, 1:-1], paths[0, :-2], paths[1, 2:]
    found, slopes = evaluated(paths, added)

    residual = np.array([a - after / before - 3 * e, b - np.sqrt(a)]) - added
    terms = [a, after / before, 3 * e, 0 * a + UNITS[0]], [b, a**0.5 / 2, np.clip(0.5 / a**0.5, 1, UNITS[1])]
    scale = np.maximum([np.max(each, axis=0) for each in terms], np.abs(added))
    np.testing.assert_allclose(found.residual, residual, atol=1e-13)
    np.testing.assert_allclose(found.scale, scale, rtol=1e-14)
    np.testing.assert_allclose(slopes[0, 0, -1], after / before**2, rtol=1e-14)
    np.testing.assert_allclose(slopes[0, 1, 1], -1 / before, rtol=1e-14)
    assert found.error == pytest.approx(np.abs(residual / scale).max(), rel=1e-12)
    assert (found.denominators[0] == 1).all()
    paths[0] *= random.choice([-1, 0, 1, np.nan], periods + 2)
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(evaluated(paths, added)[0].denominators[0], np.sign(np.nan_to_num(before)))


@pytest.mark.parametrize("periods", [3, 11])
def test_a_fault_is_seen_in_whichever_period_it_lies(periods):
    for period in range(periods):
        paths, added = np.ones((3, periods + 2)), np.zeros((2, periods))
        paths[0, 1 + period] = -1
        assert evaluated(paths, added)[0].error == np.inf
        paths[0, 1 + period] = 0
        assert np.isfinite(evaluated(paths, added)[1][1, 0, 0]).all()
