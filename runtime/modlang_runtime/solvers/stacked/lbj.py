"""The Laffargue-Boucekkine-Juillard method: block elimination over time, for any leads and lags."""

from __future__ import annotations

import numpy as np

from modlang_runtime.base.arrays import Flags, Floats, norm
from modlang_runtime.equations.pattern import Entries
from modlang_runtime.equations.systems.jacobian import StackedJacobian
from modlang_runtime.equations.systems.scaling import Scaling
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra._lbj import BlockElimination
from modlang_runtime.numerics.algebra.block_layout import BlockLayout
from modlang_runtime.numerics.algebra.errors import LinearFailure, SingularMatrix
from modlang_runtime.numerics.newton.system import Point
from modlang_runtime.solvers.settings import UnsuitedMethod
from modlang_runtime.solvers.stacked.direct import check_pivot
from modlang_runtime.solvers.stacked.preconditioners.frequencies import PeriodBlocks

MOST_DENSE_CELLS = 500_000_000  # 4 GB
_MOST_REFINEMENTS = 10
_ROUNDING = 1e-10  # a residual this much smaller than the right side is not refined
_USABLE = 1e-3


class BlockFactors:
    """The factors of the stacked matrix that the flagged entries form. Their memory serves one matrix after another."""

    def __init__(self, entries: Entries, wanted: Flags, periods: int) -> None:
        self._entries, self._periods = entries, periods
        self._kept = np.flatnonzero(wanted & (np.abs(entries.shift) < periods))
        self._eliminations: dict[bool, BlockElimination] = {}
        self._current: set[bool] = set()

    def layout(self, transposed: bool = False) -> BlockLayout:
        entries, kept = self._entries, self._order(transposed)
        rows, columns = (entries.variable, entries.equation) if transposed else (entries.equation, entries.variable)
        shift = -entries.shift[kept] if transposed else entries.shift[kept]
        return BlockLayout(len(entries.starts) - 1, rows[kept], columns[kept], shift)

    def factorise(self, values: Floats, scaling: Scaling) -> BlockElimination:
        """`values` has a row per entry and a column per period."""
        entries, periods = self._entries, self._periods
        self._scaling, self._values = scaling, values * scaling.rows[entries.equation]
        for shift in np.unique(entries.shift[self._kept]).tolist():
            chosen = np.flatnonzero(entries.shift == shift)
            self._values[chosen] *= _shifted(scaling.columns[entries.variable[chosen]], shift, periods)
        self._current.clear()
        return self._elimination(False)

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        before, after = self._scaling[::-1] if transposed else self._scaling
        work = (residual.reshape(before.shape) * before).T.copy()
        self._elimination(transposed).solve(work)
        return (work.T * after).ravel()

    def _order(self, transposed: bool) -> np.ndarray:
        return self._kept[np.argsort(self._entries.variable[self._kept], kind="stable")] if transposed else self._kept

    def _elimination(self, transposed: bool) -> BlockElimination:
        """The transpose is a stacked matrix too, with leads for lags. It is factorised when first needed."""
        if transposed not in self._eliminations:
            layout = self.layout(transposed)
            if layout.dense_cells(self._periods) > MOST_DENSE_CELLS:
                raise LinearFailure("block elimination over time would need more than 4 GB")
            self._eliminations[transposed] = BlockElimination(layout, self._periods, layout.sparse_part)
        if transposed not in self._current:
            kept = self._order(transposed)
            values = self._values[kept]
            for shift in np.unique(self._entries.shift[kept]).tolist() if transposed else ():
                chosen = self._entries.shift[kept] == shift
                values[chosen] = _shifted(values[chosen], -shift, self._periods)
            self._eliminations[transposed].factorise(values.T.copy())
            self._current.add(transposed)
        return self._eliminations[transposed]


def _shifted(values: Floats, shift: int, periods: int) -> Floats:
    """Column t gets column t + shift, or zeros where there is none."""
    moved = np.zeros_like(values)
    moved[:, max(0, -shift) : periods - max(0, shift)] = values[:, max(0, shift) : periods - max(0, -shift)]
    return moved


def _all_entries(system: StackedSystem) -> BlockFactors:
    return BlockFactors(system.pattern.unknowns, np.ones(len(system.pattern.shift), bool), system.periods)


def layout_of(system: StackedSystem) -> BlockLayout:
    """It tells what the elimination would cost in memory and work."""
    return _all_entries(system).layout()


def suits_lbj(system: StackedSystem) -> bool:
    return not system.problem.adjusted and layout_of(system).dense_cells(system.periods) <= MOST_DENSE_CELLS


def refuse_if_too_large(system: StackedSystem) -> None:
    if (cells := layout_of(system).dense_cells(system.periods)) > MOST_DENSE_CELLS:
        message = f"method 'lbj' would need {8e-9 * cells:,.0f} GB for this model and horizon, and its limit is 4 GB"
        raise UnsuitedMethod(message, hint="Use auto or gmres, which need far less.")


class LbjSolver:
    """Block LU for one pattern and horizon, without holds or terminal conditions that follow the solution."""

    name = "lbj"

    def __init__(self) -> None:
        self._factors: BlockFactors | None = None

    def prepare(self, system: StackedSystem, point: Point) -> None:
        self._jacobian: StackedJacobian = system.jacobian(point)
        self._factors, scaling = self._factors or _all_entries(system), system.scaling(point)
        elimination = self._factors.factorise(self._jacobian.values, scaling)
        check_pivot(elimination.smallest_pivot, lambda: PeriodBlocks.of(self._jacobian, scaling))
        if elimination.perturbed:  # stand-in pivots would hide a singular matrix from a right side in its range
            weights = scaling.rows.ravel()
            try:
                self.solve(np.sin(np.arange(1.0, 1 + len(weights))) / weights, weights, _ROUNDING)
            except LinearFailure:
                raise SingularMatrix from None

    def solve(self, rhs: Floats, weights: Floats, accuracy: float, transposed: bool = False) -> Floats:
        """No rows are exchanged between periods, so the answer is checked, and refined if need be."""
        assert self._factors is not None
        product = self._jacobian.rmatvec if transposed else self._jacobian.matvec
        x, remainder = np.zeros_like(rhs), rhs
        first = left = norm(weights * rhs)
        for _ in range(_MOST_REFINEMENTS):
            trial = x + self._factors.apply(remainder, transposed)
            remainder = rhs - product(trial)
            if not (reached := norm(weights * remainder)) < left:
                break
            x, left = trial, reached
            if left <= _ROUNDING * first:
                break
        if not left <= _USABLE * first:
            raise SingularMatrix("block elimination lost its accuracy, so the Jacobian is singular or nearly so")
        return x
