"""CPU time of one Newton step's linear solve by LBJ, banded LU, SuperLU and the default GMRES.

    python benchmarks/direct_solvers.py CASES

CASES holds rbc/, dynare/shock/, frbus/ and multimod/. Each solver factorises the Jacobian at the first guess and solves
for one right side, three times as in a short Newton iteration, on one thread. Times are multiples of LBJ's.
"""

import argparse
import json
import math
import os
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from time import process_time

os.environ.update(OPENBLAS_NUM_THREADS="1", MODLANG_THREADS="1")  # before NumPy loads

import numpy as np

import modlang
from modlang_runtime.base.sheets import Sheet, as_text
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.inputs.scenario import Scenario, assemble
from modlang_runtime.numerics.algebra.errors import LinearFailure
from modlang_runtime.numerics.newton.linear_solver import LinearSolver
from modlang_runtime.solvers.stacked.direct import Band, BandedSolver, SparseLuSolver
from modlang_runtime.solvers.stacked.iterative import CirculantSolver
from modlang_runtime.solvers.stacked.lbj import LbjSolver, layout_of

STEPS = 3
MOST_BAND_CELLS = 50_000_000


def systems(cases: Path, word: str) -> Iterator[tuple[str, StackedSystem]]:
    listed = [("rbc", cases / "rbc/rbc.mod", Scenario(periods=2000))]
    for about in sorted(cases.glob("dynare/shock/*/case.json")):
        listed.append((about.parent.name, about.parent / json.loads(about.read_text())["model"], Scenario(periods=100)))
    tracked = Scenario(data=cases / "frbus/baseline.csv", start="2040Q1", periods=40, track=True, add_factors="a_*")
    listed.append(("frbus", cases / "frbus/frbus_mce.mod", tracked))
    plain = Scenario(data=cases / "multimod/baseline.csv", start="2001", periods=30)
    listed.append(("multimod", cases / "multimod/multimod.mod", plain))
    for name, path, scenario in listed:
        if word in name:
            compiled = modlang.load(path, backend="numpy")._compiled
            yield name, StackedSystem(compiled, assemble(compiled, scenario, Statistics()))


def seconds(solver: LinearSolver, system: StackedSystem) -> float:
    point = system.evaluate(system.guess())
    weights = system.weights(point)
    rhs = np.sin(np.arange(len(weights))) / weights
    started = process_time()
    try:
        for _ in range(STEPS):
            solver.prepare(system, point)
            solver.solve(rhs, weights, 1e-4)
    except LinearFailure:
        return math.nan
    return process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=Path)
    parser.add_argument("-k", default="", help="only the models whose name holds this")
    arguments = parser.parse_args()
    import_module("scipy.sparse.linalg")  # no part of a solve

    rows = []
    for name, system in systems(arguments.cases, arguments.k):
        band, size = Band(system.pattern), system.pattern.size
        fits = band.width * size * system.periods <= MOST_BAND_CELLS
        lbj = min(seconds(LbjSolver(), system) for _ in range(2))  # the first call may import
        others = [
            seconds(BandedSolver(band, system.periods), system) if fits else math.nan,
            seconds(SparseLuSolver(), system),
            seconds(CirculantSolver(Statistics()), system),
        ]
        sizes = size, system.periods, band.width, layout_of(system).dense_work()
        rows.append([name, *sizes, round(1e3 * lbj / STEPS, 1), *(round(other / lbj, 2) for other in others)])
    header = "model", "equations", "periods", "band", "dense work", "lbj ms", "banded lu", "superlu", "gmres"
    print(as_text(Sheet("", header, rows)))


if __name__ == "__main__":
    main()
