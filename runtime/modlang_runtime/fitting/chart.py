"""The surface on which the targets are met, as a function of the directions along it.

A fixed basis Q spans the directions across the surface. Any point is brought back to it along Q, so half its squared
norm is a function of the other directions alone, and is free of constraints. Its gradient is u - D' m, with the
multipliers m for which that has no part along Q. This stays true across a kink, where D jumps.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from modlang_runtime.base.arrays import Floats, norm
from modlang_runtime.fitting.reach import SLOW
from modlang_runtime.fitting.response import AIM, TOLERANCE, Response
from modlang_runtime.fitting.simulator import FitState

_MOST_JACOBIANS = 5  # per point
_SLACK = 0.3  # in a quick pass, what is left across the surface may be this share of what is done along it
_CAREFUL_SLACK = 1e-3
_ROUNDING = 1e-11


class SurfaceChart(NamedTuple):
    basis: Floats  # Q
    matrix: Floats  # D, from an earlier point and perhaps loose
    inverse: Floats  # of D Q

    @classmethod
    def of(cls, matrix: Floats, basis: Floats) -> SurfaceChart:
        return cls(basis, matrix, np.asarray(np.linalg.inv(matrix @ basis), float))

    def correction(self, gap: Floats) -> Floats:
        return self.basis @ (self.inverse @ gap)

    def multipliers(self, vector: Floats) -> Floats:
        return (vector @ self.basis) @ self.inverse

    def along(self, vector: Floats) -> Floats:
        """A step that keeps the targets to first order, and differs from `vector` only along Q."""
        return vector - self.correction(self.matrix @ vector)

    def tilt(self) -> float:
        """How steeply the surface has turned away from the directions along it."""
        return math.sqrt(max(0.0, float(np.square(self.inverse @ self.matrix).sum()) - len(self.inverse)))


class Sample(NamedTuple):
    """A solution on or near the surface."""

    state: FitState
    chart: SurfaceChart
    u: Floats  # the point on the surface, to first order
    multipliers: Floats
    gradient: Floats
    value: float  # half the squared norm at `u`
    doubt: float  # how wrong `value` may be


class Sampler:
    """A source of samples. A quick pass is only as near to the surface and the true gradient as the next step needs."""

    def __init__(self, response: Response) -> None:
        self.response, self.careful = response, False

    def sample(self, state: FitState, chart: SurfaceChart, multipliers: Floats, moved: float) -> Sample | None:
        """Go back to the surface from a state that a step of length `moved` led to. None if that fails."""
        try:
            restored = self._restored(state, chart, 0.0 if self.careful else _SLACK * moved)
            return restored and self._differentiated(*restored, multipliers, exact=self.careful or not moved)
        except np.linalg.LinAlgError:
            return None

    def _renewed(self, state: FitState, chart: SurfaceChart) -> SurfaceChart:
        return SurfaceChart.of(self.response.factorised(state).matrix, chart.basis)

    def _restored(self, state: FitState, chart: SurfaceChart, slack: float) -> tuple[FitState, SurfaceChart] | None:
        response, last, jacobians = self.response, math.inf, 0
        while response.miss(state) > AIM:
            correction = chart.correction(response.gap(state))
            if norm(correction) <= slack:
                break
            if not norm(correction) <= SLOW * last:
                if response.miss(state) <= TOLERANCE:
                    break
                if (jacobians := jacobians + 1) > _MOST_JACOBIANS:
                    return None
                chart = self._renewed(state, chart)
                correction = chart.correction(response.gap(state))
            moved, last = response.simulator.solve(state.u + correction, state), norm(correction)
            if moved is None:
                return None
            state = moved
        return state, chart

    def _differentiated(
        self, state: FitState, chart: SurfaceChart, multipliers: Floats, *, exact: bool
    ) -> Sample | None:
        """Refine the multipliers on the true D, which takes one adjoint solve a round and not one for each target."""
        last, jacobians = math.inf, 0
        while True:
            rest = state.u - self.response.gradient(state, multipliers, exact=exact)
            across = norm(rest @ chart.basis)
            if not across <= SLOW * last and across > TOLERANCE * norm(state.u):
                if jacobians:
                    self.response.sharpen()
                if (jacobians := jacobians + 1) > _MOST_JACOBIANS:
                    return None
                chart = self._renewed(state, chart)
            change = chart.multipliers(rest)
            multipliers, gradient = multipliers + change, rest - change @ chart.matrix
            enough = (_CAREFUL_SLACK if self.careful else 1 / _SLACK) * norm(gradient) + _ROUNDING * norm(state.u)
            if across <= enough or SLOW * last < across <= TOLERANCE * norm(state.u):
                return self._assembled(state, chart, multipliers, gradient)
            last = across

    def _assembled(self, state: FitState, chart: SurfaceChart, multipliers: Floats, gradient: Floats) -> Sample:
        gap = self.response.gap(state)
        correction = chart.correction(gap)
        value = 0.5 * float(state.u @ state.u + correction @ correction) + float(multipliers @ gap)
        doubt = float(correction @ correction + AIM * np.abs(multipliers).sum()) + 1e-14 * value
        return Sample(state, chart, state.u + correction, multipliers, gradient, value, doubt)
