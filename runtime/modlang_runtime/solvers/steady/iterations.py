"""Local iterations on a system of any shape. Each yields the points that it accepts, and ends when it is stuck."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.linalg import norm

from modlang_runtime.base.arrays import Floats
from modlang_runtime.equations.systems.subsystem import Point, Subsystem
from modlang_runtime.numerics.algebra.matrices import Inverse, Matrix, damped_inverse, norms, rescaled, row_weights

# Evaluates a trial point, or gives None if the step from the current point is not allowed.
Move = Callable[[Point, Floats], Point | None]
Iteration = Callable[[Subsystem, Point, Move], Iterator[Point]]

_MOST_CUTS = 40


def contracting_newton(system: Subsystem, point: Point, move: Move) -> Iterator[Point]:
    """Full Newton steps, for as long as they shrink so fast that there is one root nearby for any method to find."""
    while not (solve := Inverse(system.jacobian(point), point.sizes)).singular:
        step = -solve(point.residuals)
        trial = move(point, point.x + step)
        if not trial or not norm(solve(trial.residuals) / point.sizes) <= norm(step / point.sizes) / 4:
            return
        yield (point := trial)


def dogleg(system: Subsystem, point: Point, move: Move) -> Iterator[Point]:
    """Powell's trust region on the equations as written, with the unknowns scaled by their columns.

    This is the kind of method that Dynare uses, so of several roots it tends to find the same one.
    """
    scale, radius = np.zeros(len(point.x)), np.nan
    while True:
        jacobian = system.jacobian(point)
        scale = np.maximum(scale, norms(jacobian, axis=0))
        newton = -scale * Inverse(jacobian, point.sizes)(point.residuals)
        scaled = rescaled(jacobian, columns=1 / scale)
        if np.isnan(radius):
            radius = max(float(norm(scale * point.x)), 1.0)
        for _ in range(_MOST_CUTS):
            step = _dogleg_step(scaled, point.residuals, newton, radius)
            trial = move(point, point.x + step / scale)
            gain = _gain(point.residuals, point.residuals + scaled @ step, trial.residuals) if trial else -1.0
            length = float(norm(step))
            if gain < 0.1:
                radius = length / 2
            elif gain >= 0.5:
                radius = max(length * 1.5, radius if abs(gain - 1) > 0.1 else 0.0)
            if trial and gain > 1e-4:
                break
        else:
            return
        yield (point := trial)


def damped_newton(system: Subsystem, point: Point, move: Move) -> Iterator[Point]:
    """Newton's method with Deuflhard's test that the next correction shrinks, which no scaling of equations affects."""
    length = 1.0
    while True:
        jacobian = system.jacobian(point)
        sizes = point.sizes
        solve = Inverse(jacobian, sizes)
        step = -solve(point.residuals)
        for _ in range(_MOST_CUTS):
            trial = move(point, point.x + length * step)
            if trial and norm(solve(trial.residuals) / sizes) < (1 - length / 4) * norm(step / sizes):
                break
            length /= 2
        else:
            return
        length = min(1.0, length * 4)
        yield (point := trial)


def levenberg_marquardt(system: Subsystem, point: Point, move: Move) -> Iterator[Point]:
    """Least squares on equilibrated equations.

    The damping shrinks with the residual (Yamashita and Fukushima), so where roots form a continuum, as they do
    with a unit root, the iteration goes quickly to the nearest one.
    """
    caution = 1.0
    while True:
        jacobian = system.jacobian(point)
        sizes = point.sizes
        weights = row_weights(jacobian, sizes)
        scaled, residuals = rescaled(jacobian, weights, sizes), weights * point.residuals
        for _ in range(_MOST_CUTS // 2):
            step = -damped_inverse(scaled, caution * min(1.0, float(np.abs(residuals).max())))(residuals)
            trial = move(point, point.x + sizes * step)
            gain = _gain(residuals, residuals + scaled @ step, weights * trial.residuals) if trial else -1.0
            caution = max(1e-6, caution * (3.0 if gain < 0.25 else 0.3 if gain > 0.75 else 1.0))
            if trial and gain > 1e-4:
                break
        else:
            return
        yield (point := trial)


def homotopy(system: Subsystem, point: Point, move: Move) -> Iterator[Point]:
    """Follows the roots of F(x) = s F(start) from s = 1 to 0, in steps that adapt."""
    start, share, stride = point.residuals, 1.0, 0.1
    while share > 0 and stride > 1e-7:
        goal = max(0.0, share - stride)
        if reached := _correct(system, point, goal * start, move):
            share, stride = goal, stride * 2
            yield (point := reached)
        else:
            stride /= 4
    if share == 0:
        yield from damped_newton(system, point, move)


def separate_newton(system: Subsystem, point: Point) -> Point:
    """Newton's method on many unrelated single equations at once, each with a step length of its own."""
    moving = np.ones(len(point.x), dtype=bool)
    for _ in range(30):
        step = -point.residuals / system.jacobian(point).diagonal()
        moving &= np.isfinite(step) & (np.abs(step) > 1e-14 * np.abs(point.x))
        # Anything more than a plain descent is left to the careful methods.
        trial = system.at(np.where(moving, point.x + step, point.x))
        falling = (np.abs(trial.residuals) < np.abs(point.residuals)) & ~system.crossings(point, trial)
        if (moving & ~falling).any():
            moving &= falling
            trial = system.at(np.where(moving, trial.x, point.x))
        point = trial
        moving &= point.errors > 1e-15
        if not moving.any():
            break
    return point


def _correct(system: Subsystem, point: Point, target: Floats, move: Move) -> Point | None:
    previous = np.inf
    for _ in range(6):
        step = Inverse(system.jacobian(point), point.sizes)(target - point.residuals)
        length = float(np.abs(step / point.sizes).max())
        if length > previous or not (trial := move(point, point.x + step)):
            break
        if length < 1e-4:
            return trial
        point, previous = trial, length
    return None


def _gain(before: Floats, predicted: Floats, after: Floats) -> float:
    """The fall in the sum of squares, as a share of the fall that the linear model predicted."""
    size = norm(before)
    promised = 1 - (norm(predicted) / size) ** 2
    return float((1 - (norm(after) / size) ** 2) / promised) if promised > 0 else -1.0


def _dogleg_step(jacobian: Matrix, residuals: Floats, newton: Floats, radius: float) -> Floats:
    if norm(newton) <= radius:
        return newton
    descent = -(jacobian.T @ residuals)
    if not descent.any():
        return newton * (radius / norm(newton))
    cauchy = descent * (norm(descent) / norm(jacobian @ descent)) ** 2
    if norm(cauchy) >= radius:
        return descent * (radius / norm(descent))
    leg = (newton - cauchy) / norm(newton - cauchy)
    along = cauchy @ leg
    return cauchy + leg * (np.sqrt(along**2 + radius**2 - cauchy @ cauchy) - along)
