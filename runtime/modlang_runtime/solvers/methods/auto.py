"""The default method, which picks a solver by the model's structure."""

from __future__ import annotations

from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.newton.fallback import FallingBack
from modlang_runtime.numerics.newton.iteration import Failure, FailureKind
from modlang_runtime.numerics.newton.linear_solver import LinearSolver
from modlang_runtime.numerics.newton.loop import TOLERANCE, Newton, newton_direction
from modlang_runtime.solvers.methods.method import Answer
from modlang_runtime.solvers.methods.periods import solve_by_period
from modlang_runtime.solvers.methods.stacked import solve_stacked
from modlang_runtime.solvers.settings import Settings
from modlang_runtime.solvers.stacked.direct import Band, BandedSolver, SparseLuSolver
from modlang_runtime.solvers.stacked.iterative import Iterative, iterative_solver

_WIDE_BAND = 500  # past this, LBJ beats it by enough to repay importing scipy
_WIDEST_BAND, _MOST_BAND_CELLS = 1_200, 50_000_000  # up to these, it beats SuperLU
_LARGEST_SUPERLU = 400_000  # unknowns; past this SuperLU takes hours


def goes_by_period(system: StackedSystem) -> bool:
    return not (system.pattern.lags and system.pattern.leads) and not system.problem.adjusted


def solve_automatically(system: StackedSystem, settings: Settings, statistics: Statistics) -> Answer:
    tolerance = settings.tol or TOLERANCE
    if goes_by_period(system):
        statistics.method = "period by period"
        x = solve_by_period(system, tolerance, statistics, lambda one: _stacked(one, tolerance, statistics).x)
        return Answer(x, by_period=True)
    if system.problem.holds is not None:
        from modlang_runtime.solvers.methods.held import solve_held_by_period

        if (held := solve_held_by_period(system, tolerance, statistics)) is not None:
            statistics.method = "period by period"
            return Answer(held, by_period=True)
    try:
        return _stacked(system, tolerance, statistics, named=True)
    except Failure as failure:
        if failure.kind is FailureKind.SINGULAR and not system.large and not system.problem.adjusted:
            from modlang_runtime.solvers.methods.loose_ends import solve_with_loose_ends

            if (loose := solve_with_loose_ends(system, tolerance, statistics)) is not None:
                statistics.method = "least squares"
                return Answer(loose)
        raise


def _stacked(system: StackedSystem, tolerance: float, statistics: Statistics, named: bool = False) -> Answer:
    solver = default_solver(system, statistics)
    try:
        return Answer(solve_stacked(system, Newton(newton_direction(solver), tolerance=tolerance), statistics), solver)
    finally:
        if named:
            statistics.method = solver.name


def default_solver(system: StackedSystem, statistics: Statistics, primed: Iterative | None = None) -> LinearSolver:
    """The linear solver for a system and for others of its size. Keep it to reuse its preconditioner."""
    band = Band(system.pattern)
    if system.periods == 1 or band.is_narrow:
        return _pivoting_solver(system, band, statistics)
    return iterative_solver(system, statistics, lambda: _direct_solver(system, band, statistics), primed)


def _direct_solver(system: StackedSystem, band: Band, statistics: Statistics) -> LinearSolver:
    """LBJ is the fastest on wide bands, but exchanges no rows between periods, so it needs a solver behind it."""
    if band.width > _WIDE_BAND:
        from modlang_runtime.solvers.stacked.lbj import LbjSolver, suits_lbj

        if suits_lbj(system):
            return FallingBack(LbjSolver(), lambda: _pivoting_solver(system, band, statistics), statistics)
    return _pivoting_solver(system, band, statistics)


def _pivoting_solver(system: StackedSystem, band: Band, statistics: Statistics) -> LinearSolver:
    unknowns = system.pattern.size * system.periods
    if not system.problem.adjusted and band.width <= _WIDEST_BAND and band.width * unknowns <= _MOST_BAND_CELLS:
        return FallingBack(BandedSolver(band, system.periods), SparseLuSolver, statistics)
    if unknowns > _LARGEST_SUPERLU and band.width > _WIDEST_BAND:
        raise LinearFailure("the system is too large for a direct solver")
    return SparseLuSolver()
