"""The block-circulant preconditioner: a middle period's blocks stand for all, and an FFT over time decouples them."""

from functools import partial

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.threads import in_ranges
from modlang_runtime.equations.systems.jacobian import StackedJacobian
from modlang_runtime.equations.systems.scaling import Scaling
from modlang_runtime.solvers.stacked.preconditioners._circulant import Fourier
from modlang_runtime.solvers.stacked.preconditioners.frequencies import FrequencySolver, PeriodBlocks, lane_count

# rho^T. A radius over 1 moves the circle off unit roots; too large a one takes in unstable roots.
_WINDOW_DAMPING = 2.0
_LARGEST_RADIUS = 1.03
_PADDING = 1.4  # the least length of the circle, in windows
_FEWEST = 16  # frequencies


def circle_radius(periods: int) -> float:
    return min(_LARGEST_RADIUS, _WINDOW_DAMPING ** (1 / periods))


def least_frequencies(periods: int, padding: float = _PADDING) -> float:
    """How many frequencies a window needs. With their conjugates they make the circle."""
    return padding * periods / 2


class CirculantPreconditioner:
    """An approximate J^-1, by an FFT over time. In single precision it is not quite linear: use flexible GMRES."""

    def __init__(
        self, jacobian: StackedJacobian, scaling: Scaling, precise: bool = True, padding: float = _PADDING
    ) -> None:
        periods = jacobian.periods
        lanes = lane_count(np.float64 if precise else np.float32)
        order = _frequency_order(max(_FEWEST, least_frequencies(periods, padding) + 1), max(8, lanes))
        count = len(order)
        self.radius = circle_radius(periods)
        self.angles = (order + 0.25) * (2 * np.pi / count)
        self.blocks = PeriodBlocks.of(jacobian, scaling)
        self.frequencies = FrequencySolver(self.blocks, self.radius * np.exp(1j * self.angles), precise)
        turns = np.exp(-0.5j * np.pi / count * np.arange(4 * count)).astype(complex if precise else np.complex64)
        self._fourier = Fourier(self.frequencies.spectrum, turns, periods)
        damping = self.radius ** np.arange(periods)
        self._scales = (scaling.rows / damping).ravel(), (scaling.columns * (damping / count)).ravel()
        self._batches = -(-jacobian.series_count // self.frequencies.lanes)
        self._work = 3 * self.frequencies.spectrum.size

    def apply(self, residual: Floats, transposed: bool = False) -> Floats:
        """An approximate solution of J x = residual, or of the transposed system."""
        self.solve_spectrum(residual, transposed)
        after = self._scales[not transposed]
        out = np.empty(len(after))
        in_ranges(partial(self._fourier.to_periods, out, after), self._batches, self._work)
        return out

    def solve_spectrum(self, residual: Floats, transposed: bool = False) -> None:
        """The first half of `apply`, which leaves its answer as frequencies."""
        before = self._scales[transposed]
        residual = np.ascontiguousarray(residual, float).reshape(before.shape)
        in_ranges(partial(self._fourier.to_frequencies, residual, before), self._batches, self._work)
        self.frequencies.solve(transposed)


def _frequency_order(least: float, group: int) -> Indices:
    """The fewest frequencies that the FFT can take in whole groups, in the order in which it leaves them."""
    run = np.zeros(1, np.intp)
    while len(run) < group or 5 * len(run) < least:
        run = np.concatenate([2 * run, 2 * run + 1])
    runs = next(count for count in range(1, 6) if count * len(run) >= least)
    firsts = np.array([0, 2, 1, 3] if runs == 4 else range(runs))
    return (firsts[:, None] + runs * run).ravel()
