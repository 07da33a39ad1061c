"""Gomes-Ruggiero, Lopes and Toledo-Benavides, tables 1 and 2: no preconditioner, and exact Jacobians."""

from collections.abc import Callable
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from modlang_runtime import SolveError, solve
from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.sheets import Sheet
from modlang_runtime.base.statistics import Statistics
from paper_tables.bench import Bench

GRID, STRENGTH = 63, 100  # inner points on each axis, and the paper's lambda
SIZE = 4096  # of Lukšan's problems, for which the paper gives none
MOST_STEPS = 300  # table 1 has runs of more than the 100 steps that the text allows

# Per first guess: a multiple of the standard one, a constant, and NDNG's steps and evaluations on each problem.
TABLE_1 = [
    ("x_s", 1, 0, "104 / 316", "39 / 98"),
    ("2 x_s", 2, 0, "102 / 306", "87 / 391"),
    ("5 x_s", 5, 0, "93 / 381", "fails"),
    ("-x_s", -1, 0, "fails", "17 / 22"),
    ("-2 x_s", -2, 0, "fails", "17 / 18"),
    ("-5 x_s", -5, 0, "fails", "19 / 22"),
    ("1", 0, 1, "102 / 312", "0 / 0"),
    ("2", 0, 2, "99 / 296", "9 / 10"),
    ("5", 0, 5, "93 / 379", "25 / 46"),
    ("0", 0, 0, "fails", "8 / 10"),
]
# Steps, GMRES iterations, evaluations and seconds: without the new direction, and with it.
TABLE_2 = [
    ("constant", "convection-diffusion", (21, 5567, 68, 256), (15, 2704, 40, 156)),
    ("ew1", "convection-diffusion", (20, 7716, 75, 306), (15, 2641, 44, 149)),
    ("ew2", "convection-diffusion", (21, 7730, 75, 459), (14, 2631, 44, 202)),
    ("glt", "convection-diffusion", (18, 6164, 66, 239), (14, 2578, 44, 130)),
    ("constant", "Briggs", (10, 451, 13, 27), (9, 434, 13, 26)),
    ("ew1", "Briggs", (9, 419, 12, 28), (8, 392, 12, 23)),
    ("ew2", "Briggs", (9, 375, 12, 25), (8, 381, 12, 27)),
    ("glt", "Briggs", (9, 383, 12, 25), (7, 349, 11, 26)),
]


class System(NamedTuple):
    residual: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Any]
    guess: Floats


def powell() -> System:
    """Powell's badly scaled function, once for each pair of unknowns."""

    def residual(x: Floats) -> Floats:
        a, b = x[::2], x[1::2]
        return np.column_stack([1e4 * a * b - 1, np.exp(-a) + np.exp(-b) - 1.0001]).ravel()

    def jacobian(x: Floats) -> Any:
        a, b = x[::2], x[1::2]
        blocks = np.column_stack([1e4 * b, 1e4 * a, -np.exp(-a), -np.exp(-b)]).reshape(-1, 2, 2)
        return sparse.bsr_array((blocks, np.arange(len(a)), np.arange(len(a) + 1)))

    return System(residual, jacobian, np.tile([0.0, 1.0], SIZE // 2))


def tridiagonal() -> System:
    def residual(x: Floats) -> Floats:
        values = np.zeros_like(x)
        values[1:] += 8 * x[1:] * (x[1:] ** 2 - x[:-1]) - 2 * (1 - x[1:])
        values[:-1] += 4 * (x[:-1] - x[1:] ** 2)
        return values

    def jacobian(x: Floats) -> Any:
        diagonal = np.zeros_like(x)
        diagonal[1:] += 24 * x[1:] ** 2 - 8 * x[:-1] + 2
        diagonal[:-1] += 4
        return sparse.diags_array([-8 * x[1:], diagonal, -8 * x[1:]], offsets=[-1, 0, 1], format="csr")

    return System(residual, jacobian, np.full(SIZE, 12.0))


def _grid() -> tuple[Floats, Floats, Any, Any]:
    """The coordinates, and central differences for minus the Laplacian and for the sum of the two first derivatives."""
    step = 1 / (GRID + 1)
    s, t = (axis.ravel() for axis in np.meshgrid(*2 * [step * np.arange(1, GRID + 1)]))
    second = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(GRID, GRID)) / step**2
    first = sparse.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=(GRID, GRID)) / (2 * step)
    return s, t, sparse.kronsum(second, second, format="csr"), sparse.kronsum(first, first, format="csr")


def convection_diffusion() -> System:
    s, t, diffusion, slope = _grid()

    def left_side(u: Floats) -> Floats:
        return diffusion @ u + STRENGTH * u * (slope @ u)

    def jacobian(u: Floats) -> Any:
        return diffusion + STRENGTH * (sparse.diags_array(slope @ u) + sparse.diags_array(u) @ slope)

    source = left_side(10 * s * t * (1 - s) * (1 - t) * np.exp(s**4.5))
    return System(lambda u: left_side(u) - source, jacobian, np.zeros(GRID**2))


def briggs() -> System:
    s, t, diffusion, _ = _grid()
    cubic, wave = s**2 - s**3, np.sin(3 * np.pi * t)
    source = ((9 * np.pi**2 + STRENGTH * np.exp(cubic * wave)) * cubic + 6 * s - 2) * wave
    return System(
        lambda u: diffusion @ u + STRENGTH * u * np.exp(u) - source,
        lambda u: diffusion + sparse.diags_array(STRENGTH * (1 + u) * np.exp(u)),
        np.full(GRID**2, -2.0),
    )


def table_1(_: Bench) -> Sheet:
    rows = []
    for label, multiple, constant, *papers in TABLE_1:
        cells = []
        for system, paper in zip((powell(), tridiagonal()), papers, strict=True):
            started = system._replace(guess=multiple * system.guess + constant)
            work = _ndng(started, forcing="ew2", max_iterations=MOST_STEPS)[0]
            cells += [paper, f"{work.newton_iterations} / {work.evaluations}" if work.converged else "fails"]
        rows.append([label, *cells])
    header = ["First guess", "Powell, paper", "Ours", "Tridiagonal, paper", "Ours"]
    return Sheet("Table 1: NDNG with EW2 (steps / evaluations)", header, rows)


def table_2(_: Bench) -> Sheet:
    systems, rows = {"convection-diffusion": convection_diffusion(), "Briggs": briggs()}, []
    for forcing, name, *papers in TABLE_2:
        runs = [_ndng(systems[name], forcing=forcing, new_direction=bending) for bending in (False, True)]
        cells = []
        for paper, (work, _seconds) in zip(papers, runs, strict=True):
            counts = work.newton_iterations, work.linear_iterations, work.evaluations
            cells += [_listed(paper[:3]), _listed(counts) if work.converged else "fails"]
        rows.append([name, forcing, *cells, f"{papers[1][3] / papers[0][3]:.2f}", f"{runs[1][1] / runs[0][1]:.2f}"])
    header = ["Problem", "Forcing", "NGNLS, paper", "Ours", "NDNG, paper", "Ours", "Time ratio, paper", "Ours"]
    return Sheet("Table 2: without and with the new direction (steps / GMRES iterations / evaluations)", header, rows)


def _ndng(system: System, **options: Any) -> tuple[Statistics, float]:
    started = process_time()
    try:
        solution = solve(system.residual, system.guess, jacobian=system.jacobian, method="ndng", **options)
    except SolveError as error:
        solution = error.result
    return solution.statistics, process_time() - started


def _listed(counts: tuple[int, ...]) -> str:
    return " / ".join(f"{count:,}" for count in counts)
