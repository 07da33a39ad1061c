"""Solves a linear model's stacked system by iterating on the edges of the window alone."""

import numpy as np

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.equations.systems.jacobian import StackedJacobian
from modlang_runtime.equations.systems.scaling import Scaling
from modlang_runtime.numerics.algebra.gmres import GmresOutcome, gmres_cycle
from modlang_runtime.solvers.stacked.preconditioners._circulant import EdgeMap
from modlang_runtime.solvers.stacked.preconditioners.circulant import CirculantPreconditioner
from modlang_runtime.solvers.stacked.preconditioners.frequencies import lane_powers

_PADDING = 1.15  # less than a preconditioner needs: what wraps around the circle is an edge effect too


class EdgeIteration:
    """GMRES on the edges of the window. The blocks and the scales must be the same in every period.

    The circulant's answer then meets every equation but those that read a date outside the window, where it is not
    zero. GMRES finds what to add to the right side of those few rows, and its vectors are that short.
    """

    def __init__(self, jacobian: StackedJacobian, scaling: Scaling) -> None:
        self._circulant = circulant = CirculantPreconditioner(jacobian, scaling, True, _PADDING)
        lags, leads, periods = jacobian.lags, jacobian.leads, jacobian.periods
        dates = np.array([*range(-lags, lags), *range(periods - leads, periods + leads)])
        powers = lane_powers(1j * circulant.angles, dates, np.float64)
        spectrum = circulant.frequencies.spectrum
        self._map = EdgeMap(circulant.blocks, spectrum, powers, lags, leads, periods, circulant.radius)
        self._row_scales = scaling.rows.ravel()

    def solve(self, rhs: Floats, accuracy: float) -> GmresOutcome:
        """`accuracy` is relative to the right side, with the rows scaled."""
        cells = self._map.cells
        self._circulant.solve_spectrum(rhs)
        defect = np.zeros(len(cells))
        self._map.subtract_reads(defect)
        target = accuracy * norm(self._row_scales * rhs)
        found = gmres_cycle(self._product, np.ndarray.copy, -defect, np.ones(len(cells)), target)
        rhs = rhs.copy()
        np.add.at(rhs, cells, found.x / self._row_scales[cells])
        return found._replace(x=self._circulant.apply(rhs))

    def _product(self, added: Floats) -> Floats:
        self._map.spread(added)
        self._circulant.frequencies.solve()
        product = added.copy()
        self._map.subtract_reads(product)
        return product
