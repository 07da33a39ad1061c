"""The compiled linear algebra against dense matrices and scipy."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse import csgraph

from modlang_runtime.base import threads
from modlang_runtime.equations.pattern import Entries
from modlang_runtime.equations.systems.evaluation import slope_storage
from modlang_runtime.equations.systems.jacobian import StackedJacobian
from modlang_runtime.equations.systems.scaling import Scaling
from modlang_runtime.numerics.algebra._reductions import flipped_slopes, same_slopes, weighted_norm
from modlang_runtime.numerics.algebra.blocks import block_order
from modlang_runtime.numerics.algebra.errors import SingularMatrix
from modlang_runtime.numerics.algebra.gmres import gmres_cycle
from modlang_runtime.numerics.algebra.pivots import pivot_order
from modlang_runtime.solvers.stacked.preconditioners.circulant import CirculantPreconditioner
from modlang_runtime.solvers.stacked.preconditioners.edges import EdgeIteration
from modlang_runtime.solvers.stacked.preconditioners.frequencies import FrequencySolver, PeriodBlocks


@pytest.fixture
def random():
    return np.random.default_rng(7)


def random_jacobian(random, size, periods, stationary=False):
    """Each equation has one dominant current entry, off the diagonal, and four others with any shift."""
    variable = np.column_stack([random.permutation(size), random.integers(size, size=(size, 4))]).ravel()
    shift = np.tile([0, -2, -1, 1, 3], size)
    entries = Entries(5 * np.arange(size + 1), np.repeat(np.arange(size), 5), variable, shift, np.arange(5 * size))
    slopes = slope_storage(entries, periods)
    slopes[:] = random.uniform(-0.1, 0.1, (5 * size, 1 if stationary else slopes.shape[1]))
    slopes[::5] += 1
    return StackedJacobian(entries, slopes, periods, size)


def dense(jacobian):
    periods, matrix = jacobian.periods, np.zeros(jacobian.shape)
    for values, equation, variable, shift in zip(jacobian.values, *jacobian.entries[1:4], strict=True):
        for t in range(max(0, -shift), min(periods, periods - shift)):
            matrix[equation * periods + t, variable * periods + t + shift] += values[t]
    return matrix


def unscaled(jacobian):
    return Scaling(*np.ones((2, jacobian.series_count, jacobian.periods)))


@pytest.mark.parametrize("periods", [1, 2, 8, 21])
def test_products(random, periods):
    jacobian = random_jacobian(random, 6, periods)
    matrix, x = dense(jacobian), random.normal(size=6 * periods)
    np.testing.assert_allclose(jacobian.rmatvec(x), matrix.T @ x, atol=1e-14)
    np.testing.assert_allclose(jacobian.matvec(x), matrix @ x, atol=1e-14)
    np.testing.assert_array_equal(jacobian.to_sparse().toarray(), matrix)


@pytest.mark.parametrize("periods", [*range(1, 18), 50])
def test_products_with_rows_of_every_length(random, periods):
    counts = np.arange(11)
    equation, total = np.repeat(counts, counts), counts.sum()
    variable, shift = random.integers(11, size=total), random.integers(-2, 3, size=total)
    entries = Entries(np.append(0, counts.cumsum()), equation, variable, shift, np.arange(total))
    slopes = slope_storage(entries, periods)
    slopes[:] = random.normal(size=slopes.shape)
    jacobian, x = StackedJacobian(entries, slopes, periods, 11), random.normal(size=(11, periods))
    np.testing.assert_allclose(jacobian.matvec(x), dense(jacobian) @ x.ravel(), atol=1e-13)
    dates, largest = np.clip(np.arange(periods) + shift[:, None], 0, periods - 1), np.zeros((11, periods))
    np.maximum.at(largest, equation, np.abs(jacobian.values * x[variable[:, None], dates]))
    np.testing.assert_array_equal(jacobian.largest_terms(x), largest.ravel())


@pytest.mark.parametrize(("precise", "tolerance"), [(True, 1e-12), (False, 1e-3)])
@pytest.mark.parametrize("adjoint", [False, True])
def test_each_frequency_is_solved(random, precise, tolerance, adjoint):
    jacobian = random_jacobian(random, 30, 9)
    blocks, points = PeriodBlocks.of(jacobian, unscaled(jacobian)), np.exp(1j * random.uniform(-3, 3, 32))
    solver = FrequencySolver(blocks, points, precise)
    solver.spectrum[:] = random.normal(size=solver.spectrum.shape)

    def by_point():
        return (solver.spectrum[:, :, 0] + 1j * solver.spectrum[:, :, 1]).transpose(0, 2, 1).reshape(32, 30)

    sides = by_point()
    solver.solve(adjoint)
    for point, side, solution in zip(points, sides, by_point(), strict=True):
        matrix = scipy.sparse.csr_array((blocks.values * point**blocks.shift, blocks.variable, blocks.starts))
        np.testing.assert_allclose((matrix.conj().T if adjoint else matrix) @ solution, side, atol=tolerance)


@pytest.mark.parametrize(("precise", "tolerance"), [(True, 1e-11), (False, 1e-3)])
@pytest.mark.parametrize(
    ("size", "periods"),
    [(9, 7), (1, 12), (5, 21), (16, 32), (17, 50), (37, 75), (3, 100), (4, 240), (3, 300), (2, 700)],
)
def test_circulant_inverts_a_stationary_jacobian_away_from_the_ends(random, size, periods, precise, tolerance):
    jacobian = random_jacobian(random, size, periods, stationary=True)
    x = np.zeros((size, periods))
    x[:, 3:-3] = random.normal(size=(size, periods - 6))
    preconditioner = CirculantPreconditioner(jacobian, unscaled(jacobian), precise)
    np.testing.assert_allclose(preconditioner.apply(jacobian.matvec(x)), x.ravel(), atol=tolerance)
    np.testing.assert_allclose(preconditioner.apply(jacobian.rmatvec(x), transposed=True), x.ravel(), atol=tolerance)


@pytest.mark.parametrize(("precise", "tolerance"), [(True, 1e-12), (False, 1e-4)])
@pytest.mark.parametrize("size", [1, 8, 17])
def test_circulant_in_short_windows_is_the_inverse_on_its_circle(random, size, precise, tolerance):
    for periods in range(1, 18):
        jacobian, side = random_jacobian(random, size, periods, stationary=True), random.normal(size=(size, periods))
        preconditioner = CirculantPreconditioner(jacobian, unscaled(jacobian), precise)
        length, radius = 2 * len(preconditioner.angles), preconditioner.radius
        later = np.eye(length, k=1) - radius**length * np.eye(length, k=1 - length)
        circle = np.zeros((size, length, size, length))
        for value, equation, variable, shift in zip(jacobian.values[:, 0], *jacobian.entries[1:4], strict=True):
            circle[equation, :, variable] += value * (abs(shift) < periods) * np.linalg.matrix_power(later, shift)
        padded = np.pad(side, [(0, 0), (0, length - periods)])
        expected = np.linalg.solve(circle.reshape(padded.size, -1), padded.ravel()).reshape(padded.shape)
        np.testing.assert_allclose(preconditioner.apply(side), expected[:, :periods].ravel(), atol=tolerance)


def test_threads_change_no_digit(random, monkeypatch):
    jacobian = random_jacobian(random, 40, 50)
    x = random.normal(size=2000)

    def work():
        return CirculantPreconditioner(jacobian, unscaled(jacobian), precise=False).apply(jacobian.matvec(x))

    alone = work()
    monkeypatch.setattr(threads, "_WORK_PER_THREAD", 1)
    monkeypatch.setattr(threads, "core_count", lambda: 3)
    np.testing.assert_array_equal(work(), alone)


def test_a_pivot_must_suit_every_matrix():
    values = np.array([[1, 0], [1, 1], [1, 1], [0, 1]])  # only the antidiagonal is nonzero in both
    order = pivot_order(np.array([0, 2, 4]), np.array([0, 1, 0, 1]), values)
    assert order.rows[0] != order.columns[0]


def test_dependent_rows_are_singular_despite_rounding(random):
    matrix = random.normal(size=(5, 5))
    matrix[4] = 0.1 * matrix[0] - matrix[2] / 3
    with pytest.raises(SingularMatrix):
        pivot_order(5 * np.arange(6), np.tile(np.arange(5), 5), matrix.reshape(-1, 1))


@pytest.mark.parametrize(("size", "periods"), [(1, 10), (5, 21), (37, 27), (3, 111), (2, 300)])
def test_iterating_on_the_edges_solves_a_stationary_system(random, size, periods):
    jacobian, x = random_jacobian(random, size, periods, stationary=True), random.normal(size=size * periods)
    scales = Scaling(*np.repeat(random.uniform(0.2, 5, (2, size, 1)), periods, axis=2))
    outcome = EdgeIteration(jacobian, scales).solve(dense(jacobian) @ x, 1e-13)
    np.testing.assert_allclose(outcome.x, x, atol=1e-10)
    assert outcome.iterations <= 5 * size


@pytest.mark.parametrize("target", [1e-4, 1e-11])
def test_gmres_meets_its_target_in_the_weighted_norm(random, target):
    matrix, side, weights = np.eye(60) + random.normal(size=(60, 60)) / 12, random.normal(size=60), random.random(60)
    outcome = gmres_cycle(matrix.dot, np.copy, side, weights + 0.1, target)
    assert np.linalg.norm((weights + 0.1) * (side - matrix @ outcome.x)) < 1.1 * target
    assert outcome.iterations < 60


@pytest.mark.parametrize("density", [0.01, 0.02, 0.04, 0.1])
@pytest.mark.parametrize("diagonal", [0, 1])
def test_block_order_agrees_with_scipy(random, density, diagonal):
    pattern = (random.random((80, 80)) < density) | (diagonal * np.eye(80)[random.permutation(80)] > 0)
    order = block_order(80, *map(np.ascontiguousarray, np.nonzero(pattern)))
    assert (order is None) == (csgraph.structural_rank(scipy.sparse.csr_array(pattern)) < 80)
    if order is not None:
        ordered = pattern[order.equations][:, order.variables]
        assert ordered.diagonal().all()
        assert csgraph.connected_components(ordered, connection="strong")[0] == len(order.starts) - 1
        assert not any(ordered[:edge, edge:].any() for edge in order.starts)


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 100])
def test_reductions_agree_with_numpy(length):
    weights, values = np.random.default_rng(length).normal(size=(2, length))
    assert weighted_norm(weights, values) == pytest.approx(np.linalg.norm(weights * values))
    for place in range(length):
        for factor, differs in (-1, True), (0, False), (np.nan, False):
            changed = values * np.where(np.arange(length) == place, factor, 1)
            before, after = np.stack([values, values]), np.stack([values, changed])
            assert flipped_slopes(before, after).tolist() == [False, differs]
            assert [same_slopes(before, after, np.array([True, both]), 1e-9) for both in (False, True)] == [True, False]
