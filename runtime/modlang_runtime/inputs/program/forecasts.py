"""Weighted sums of a VAR's forecasts, as weights on its present state.

The state is Y(t) = C Y(t-1), with the constant 1 first. A row w of weights has the forecast w C^h at horizon h.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from modlang_runtime.base.arrays import Floats, Indices
from modlang_runtime.base.errors import InputError

_NEARLY_ONE = 1 - 1e-10  # rounding can put a unit root on either side of 1


def companion(states: Sequence[Sequence[int]], coefficients: Iterable[tuple[int, int, int, float]]) -> Floats:
    """C, from (row, column, lag, value) entries, in which column -1 is the constant. `states` are (column, lag)."""
    place = {(-1, 0): 0} | {(column, lag): index for index, (column, lag) in enumerate(states, 1)}
    current, lagged = np.eye(len(place)), np.zeros((len(place), len(place)))
    lagged[0, 0] = 1
    for (column, lag), index in place.items():
        if lag:
            lagged[index, place[column, lag - 1]] = 1
    for row, column, lag, value in coefficients:
        if lag:
            lagged[place[row, 0], place[column, lag - 1]] += value
        else:
            current[place[row, 0], place[column, 0]] -= value
    solved = np.flatnonzero((current != np.eye(len(place))).any(axis=1))
    if len(solved):  # only the rows that read current values, so that the zeros of the others stay exact
        block, others = current[np.ix_(solved, solved)], current[solved]
        others[:, solved] = 0
        if np.linalg.cond(block) > 1e14:
            raise InputError("its structural VAR cannot be solved for the current values")
        lagged[solved] = np.linalg.solve(block, lagged[solved] - others @ lagged)
    return lagged


def _reached(row: Floats, matrix: Floats) -> Indices:
    """The states that the row's forecasts depend on. A root of any other, such as an absent constant, is harmless."""
    reached = row != 0
    while (more := reached | (matrix[reached] != 0).any(axis=0)).sum() > reached.sum():
        reached = more
    return np.flatnonzero(reached)


def _divided(row: Floats, matrix: Floats, polynomial: Floats) -> Floats:
    """The row times the power series of 1/p(C), where p has these coefficients and p(0) = 1."""
    kept, result = _reached(row, matrix), np.zeros(len(row))
    if not len(kept):
        return result
    matrix = matrix[np.ix_(kept, kept)]
    root, decay = float(np.abs(np.linalg.eigvals(matrix)).max()), _decay(polynomial)
    if root * decay >= _NEARLY_ONE:
        raise InputError(
            f"the sum over all horizons does not converge: the VAR has a root of {root:.6g}, and the weights change "
            f"by a factor of {decay:.6g} in each period",
            hint="The product of the two must be below 1. A constant in the VAR counts as a root of 1.",
        )
    divisor = np.zeros_like(matrix)
    for coefficient in polynomial[::-1]:
        divisor = divisor @ matrix + coefficient * np.eye(len(kept))
    result[kept] = np.linalg.solve(divisor.T, row[kept])
    return result


def _decay(polynomial: Floats) -> float:
    return float(np.abs(np.roots(polynomial)).max(initial=0))


def _advanced(row: Floats, matrix: Floats, periods: int) -> Floats:
    return row @ np.linalg.matrix_power(matrix, periods)


def discounted_sum(row: Floats, matrix: Floats, discount: float, first: int, last: int | None, delay: int) -> Floats:
    """The sum over h from `first` to `last` of discount^h row C^(h + delay). None is no end."""
    step = discount * matrix
    term = _advanced(_advanced(row, matrix, delay), step, first)
    if last is None:
        return _divided(term, matrix, np.array([1, -discount]))
    total, stretch, count = np.zeros(len(row)), np.eye(len(row)), last - first + 1
    while count:  # `stretch` sums as many powers as `step` spans, and both double
        if count % 2:
            total, term = total + term @ stretch, term @ step
        stretch, step, count = stretch + stretch @ step, step @ step, count // 2
    return total


class AdjustmentCosts:
    """The weights that a PAC equation with the coefficients a0, a1, ... puts on its target's future.

    With A(z) = 1 + c1 z + ... + cm z^m and the discount b, those on the levels are the power series of
    A(1) A(b) / A(bz). Those on the changes are the sums of their tails, which are the series of A(1) N(z) / A(bz).
    """

    def __init__(self, coefficients: Floats, discount: float) -> None:
        self.polynomial = np.concatenate([[1.0], coefficients - np.append(coefficients[1:], 0)])
        self.polynomial[1] -= 1
        self._coefficients = coefficients  # of which the first is A(1)
        self._discounted = self.polynomial * discount ** np.arange(len(self.polynomial))
        self._numerator = np.concatenate([[1.0], -np.cumsum(self._discounted[:1:-1])[::-1]])

    def expectation(self, row: Floats, matrix: Floats, kind: str) -> Floats:
        """The weights on the last period's state."""
        term = row @ matrix - (row if kind == "dl" else 0)
        numerator = [self._discounted.sum()] if kind == "ll" else self._numerator
        total = np.zeros(len(row))
        for coefficient in numerator:
            total, term = total + coefficient * term, term @ matrix
        return self._coefficients[0] * _divided(total, matrix, self._discounted)

    def growth_passed_on(self) -> float:
        """How much of a steady growth rate the lags and the expectation give by themselves."""
        if _decay(self._discounted) >= _NEARLY_ONE:
            raise InputError("the weights on the target's future do not die out", hint="Check the PAC coefficients.")
        expected = self._coefficients[0] * self._numerator.sum() / self._discounted.sum()
        return float(self._coefficients[1:].sum() + expected)
