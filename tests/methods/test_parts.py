"""The line searches, forcing terms and the new direction, against the papers' formulas worked by hand."""

import math

import numpy as np
import pytest

from modlang_runtime import InputError, SolveError, solve
from modlang_runtime.api.function_system import FunctionSystem
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.numerics.algebra.preconditioners import Identity
from modlang_runtime.numerics.newton.backtracking import AllowanceSearch, ParabolicSearch
from modlang_runtime.numerics.newton.differences import FiniteDifferences
from modlang_runtime.numerics.newton.forcing import RULES, SafeguardedForcing
from modlang_runtime.numerics.newton.iteration import Iteration
from modlang_runtime.numerics.newton.krylov import KrylovSolver
from modlang_runtime.numerics.newton.new_direction import NewDirection, descent_share
from modlang_runtime.solvers.methods.recipes import recipe_of
from modlang_runtime.solvers.settings import Settings


def at(f, x, earlier=(), jacobian=None):
    """An iteration that has reached x, after iterates with the `earlier` norms."""
    x, statistics = np.atleast_1d(np.array(x, float)), Statistics()
    system = FunctionSystem(f, jacobian, "none", x.shape, statistics)
    point = system.evaluate(x)
    return Iteration(system, point, np.ones_like(x), 1e-6, statistics, [*earlier, point.error])


def length_taken(search, f, earlier=()):
    return search(at(f, 0, earlier), np.ones(1)).x[0]


def test_the_parabola_finds_the_minimum_of_a_quadratic_merit():
    assert length_taken(ParabolicSearch(), lambda x: x - 0.1) == pytest.approx(0.1)


def test_the_parabola_cuts_by_at_most_a_tenth():
    iteration = at(lambda x: x - 0.03, 0)
    assert ParabolicSearch()(iteration, np.ones(1)).x[0] == pytest.approx(0.05)
    assert iteration.statistics.backtracks == 2


@pytest.mark.parametrize(("age", "length"), [(6, 1), (7, 0.1)])
def test_the_parabolic_search_remembers_six_iterates(age, length):
    earlier = [1.0] + (age - 1) * [0.1]
    assert length_taken(ParabolicSearch(), lambda x: x - 0.1, earlier) == pytest.approx(length)


def test_after_ten_backtracks_the_last_length_stands():
    iteration = at(lambda x: x + 1, 0)
    assert ParabolicSearch()(iteration, np.ones(1)).x[0] > 0
    assert iteration.statistics.backtracks == 10


@pytest.mark.parametrize(
    ("earlier", "allowance"), [([], 1), ([4.0], 4 / 2**1.1), ([4.0, 0.1, 0.1], 1 / 4**1.1), ([4, 3, 3, 2], 2 / 5**1.1)]
)
def test_the_allowance_follows_every_third_iterate(earlier, allowance):
    assert length_taken(AllowanceSearch(), lambda x: 1 + 0.99 * allowance * x, earlier) == 1
    assert length_taken(AllowanceSearch(), lambda x: 1 + 1.01 * allowance * x, earlier) == 0.5


def second_forcing_term(rule, start, end, earlier=(), work=0):
    """For f = x^2, between two iterates."""
    forcing = SafeguardedForcing(RULES[rule], lambda iteration: iteration.merits[-1])
    iteration = at(np.square, start, earlier, lambda x: 2 * x)
    assert forcing(iteration) == 0.1
    iteration.point = iteration.system.evaluate(np.array([end]))
    iteration.merits.append(iteration.point.error)
    iteration.statistics.linear_iterations += work
    return forcing(iteration)


def test_the_forcing_terms():
    assert second_forcing_term("ew1", 1, 0.8) == pytest.approx(0.2**2)
    assert second_forcing_term("ew2", 1, 0.2) == pytest.approx(0.04**1.6180339887)
    # Two decades gained for one of work: the squared cosine is 1/5.
    assert second_forcing_term("glt", 1, 0.1, work=10) == pytest.approx(0.01 / 5 / 2**1.1)


def test_the_safeguards_of_the_forcing_terms():
    assert second_forcing_term("ew2", 1, 0.9, earlier=[3, 2]) == 0.1
    assert second_forcing_term("ew2", 1, 0.9, earlier=[4, 3, 2]) == 0.01
    assert second_forcing_term("glt", 1, 1.1, earlier=[4, 3, 2]) == 0.1
    assert second_forcing_term("ew2", 1, 0.01) == pytest.approx(0.8 * 1e-6 / 1e-4)


def test_the_share_of_the_arnoldi_vector():
    assert descent_share(math.exp(3), round(math.exp(4))) == pytest.approx(9 / 25, rel=0.01)
    assert descent_share(math.exp(10), 1) == pytest.approx(4 / 5)  # the height is cut to a fifth


def prepared_gmres(iteration):
    solver = KrylovSolver("gmres", lambda *_: Identity(), iteration.statistics, False, False, 30, 100, 1.0)
    solver.prepare(iteration.system, iteration.point)
    return solver


@pytest.mark.parametrize("seed", range(6))
def test_the_new_direction_is_the_last_arnoldi_vector_that_descends(seed):
    random = np.random.default_rng(seed)
    matrix, rhs = random.normal(size=(12, 12)) + 6 * np.eye(12), random.normal(size=12)
    iteration = at(lambda x: matrix @ x - rhs, np.zeros(12), jacobian=lambda x: matrix)
    solver = prepared_gmres(iteration)
    solver.solve(rhs, iteration.weights, 1e-2)

    powers = np.column_stack([np.linalg.matrix_power(matrix, k) @ rhs for k in range(solver.last_iterations)])
    basis, triangle = np.linalg.qr(powers)
    descending = [vector for vector in (basis * np.sign(np.diag(triangle))).T if rhs @ matrix @ vector > 0]
    np.testing.assert_allclose(solver.descent_direction(), descending[-1], atol=1e-8)


@pytest.mark.parametrize(("rise", "steps", "bends"), [(9, 2, 0), (11, 2, 5), (11, 10, 5), (11, 11, 0)])
def test_five_sharp_rises_in_the_first_ten_steps_are_bent(rise, steps, bends):
    iteration = at(lambda x: x - 1, 0, (steps - 1) * [1.0], lambda x: 1)
    solver, tried = prepared_gmres(iteration), []
    solver.solve(np.ones(1), iteration.weights, 0.1)
    control = NewDirection(solver, lambda _, step, full=None: tried.append(step[0]))
    for _ in range(7):
        control(iteration, np.array([1.0 + rise]))
    share = descent_share(rise, 1)
    assert tried == pytest.approx(bends * [(1 - share) * (1 + rise) + share] + (7 - bends) * [1 + rise])


def test_finite_differences_keep_their_accuracy_beside_a_huge_level():
    iteration = at(lambda x: np.array([np.log(x[0]), np.exp(10 * x[1])]), [2e9, 0.0])
    differences = FiniteDifferences(iteration.system.residual, iteration.point, iteration.statistics)
    np.testing.assert_allclose(differences.matvec(np.array([2e9, 1.0])), [1, 10], rtol=1e-5)


def test_the_line_search_can_be_switched_off():
    assert abs(solve(np.arctan, [10.0]).x[0]) < 1e-6
    with pytest.raises(SolveError) as caught:
        solve(np.arctan, [10.0], line_search="none")
    assert abs(caught.value.result.x[0]) > 100


def test_the_papers_defaults():
    ngms, ndng = (recipe_of(Settings(method=method)) for method in ("ngms", "ndng"))
    assert (ngms.tol, ngms.max_iterations, ngms.restart, ngms.max_linear_iterations) == (1e-6, 100, 150, 1500)
    assert (ngms.forcing, ngms.eta, ngms.recompute, ngms.matrix_free) == ("constant", 0.1, False, True)
    assert (ndng.tol, ndng.max_iterations, ndng.restart, ndng.max_linear_iterations) == (1e-6, 100, 30, 3000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gmress"}, "Did you mean 'gmres'"),
        ({"method": "lu", "preconditioner": "ilu"}, "no use for the option preconditioner"),
        ({"method": "qmr", "matrix_free": True}, "option of: gmres, bicgstab, tfqmr, ngms, ndng"),
        ({"method": "gmres", "bandwidths": (1, 1)}, "needs the preconditioner 'banded'"),
        ({"preconditioner": "banded", "bandwidths": (1, -1)}, "two whole numbers"),
        ({"method": "ngms", "eta": 0.5, "forcing": "glt"}, "cannot go with 'glt'"),
        ({"method": "ngms", "eta": 1}, "below 1"),
        ({"method": "ngms", "restart": 0}, "from 1 to"),
        ({"method": "jacobi", "damping": math.nan}, "above 0"),
        ({"method": "ngms", "recompute": "yes"}, "True or False"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Settings(**options)
