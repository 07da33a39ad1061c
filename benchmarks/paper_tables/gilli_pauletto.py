"""Gilli and Pauletto (1996), tables 1 to 4: linear solvers on MULTIMOD as the horizon grows, at a tolerance of 1e-4."""

from typing import Any

from modlang_runtime.base.sheets import Sheet
from paper_tables.bench import Bench, Run, rounded

HORIZONS = (7, 8, 10, 15, 20, 30, 50)
NEWTON: dict[str, Any] = {"line_search": "none", "homotopy": False}
KRYLOV = NEWTON | {"preconditioner": "first-block", "recompute": True, "eta": 1e-4}

# Per solver: our options, and the published Mflops of one linear solve at each horizon.
SOLVERS = {
    "BiCGSTAB": (KRYLOV | {"method": "bicgstab"}, (53, 67, 100, 230, 400, 970, "fails")),
    "QMR": (KRYLOV | {"method": "qmr"}, (91, 120, 190, 460, 855, 2100, "fails in step 3")),
    "GMRES(10)": (KRYLOV | {"method": "gmres", "restart": 10}, (76, 117, 185, 415, 725, 2566, "fails")),
    "GMRES(20)": (KRYLOV | {"method": "gmres", "restart": 20}, (74, 103, 175, 430, 705, 2100, "fails")),
    "GMRES(30)": (KRYLOV | {"method": "gmres", "restart": 30}, (76, 110, 165, 460, 770, 2166, "fails")),
    "Sparse LU": (NEWTON | {"method": "lu"}, (91, 160, 2950, 7300, "no memory", "no memory", "no memory")),
}


def growing_horizon(bench: Bench) -> Sheet:
    """Each side's unit is its own cost of one BiCGSTAB step at the shortest horizon."""
    cases = [bench.multimod("ca_g", periods) for periods in HORIZONS]
    first = bench.run(cases[0], **SOLVERS["BiCGSTAB"][0])
    our_unit, their_unit = first.seconds / first.statistics.newton_iterations, SOLVERS["BiCGSTAB"][1][0]

    def cost(run: Run) -> str:
        per_step = rounded(run.seconds / run.statistics.newton_iterations / our_unit)
        return run.fault or (f"{per_step} ({run.iterations_per_step:,.0f})" if run.iterations_per_step else per_step)

    rows = []
    for name, (options, published) in SOLVERS.items():
        rows.append(
            [name, "paper", *(cell if isinstance(cell, str) else rounded(cell / their_unit) for cell in published)]
        )
        rows.append(["", "ours", *(cost(bench.run(case, **options)) for case in cases)])
    rows.append(["auto", "ours", *(cost(bench.default(case)) for case in cases)])
    header = ["Solver", "", *(f"T = {periods}" for periods in HORIZONS)]
    return Sheet("Cost of one Newton step (and its iterations)", header, rows)
