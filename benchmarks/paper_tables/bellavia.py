"""Bellavia, Magheri and Miani (2011), tables 2 and 5 to 9.

A published figure is Newton steps, mean GMRES iterations and backtracks, or None for a failure.
"""

from typing import Any

from modlang_runtime.base.sheets import Sheet
from paper_tables.bench import Bench, Case, Run, rounded

Published = tuple[float, ...] | None

NGMS: dict[str, Any] = {"method": "ngms", "tol": 1e-6}  # a given tolerance leaves out our estimate of the error
SCALED: dict[str, Any] = {  # the parts of ngms, with each equation divided by its largest term
    "method": "gmres",
    "recompute": False,
    "matrix_free": True,
    "max_linear_iterations": 1500,
    "eta": 0.1,
    "line_search": "parabolic",
    "homotopy": False,
    "tol": 1e-9,
}
PRECONDITIONERS = {"P_D": "first-block", "P_B": "block-diagonal", "P_B(1, 1)": "banded"}
COLUMNS = ["Paper", "Ours", "Time / auto", "auto"]

TABLE_2 = [
    (5, "P_D", (8, 8, 0)),
    (10, "P_D", (8, 20, 0)),
    (20, "P_D", (8, 41, 0)),
    (30, "P_D", (8, 64, 0)),
    (50, "P_D", (8, 130, 0)),
    (50, "P_B", (8, 70, 0)),
    (60, "P_D", (8, 203, 0)),
    (60, "P_B", (8, 82, 0)),
    (80, "P_D", None),
    (80, "P_B", (8, 134, 0)),
    (100, "P_B", None),
]
TABLE_5 = [
    (5, "P_D", (10, 10, 1), (11, 10, 1)),
    (10, "P_D", (10, 23, 1), (11, 22, 1)),
    (20, "P_D", (9, 44, 0), (10, 47, 1)),
    (30, "P_D", (9, 67, 0), (10, 70, 1)),
    (50, "P_D", (10, 157, 1), (10, 142, 1)),
    (60, "P_B", (10, 100, 1), (12, 122, 5)),
    (80, "P_B", (18, 220, 22), (22, 240, 34)),
    (100, "P_B", (53, 457, 173), (86, 510, 341)),
]
TABLE_6 = [
    ("FR_G +5%", "fr_g_5", (10, 113, 0)),
    ("FR_G +10%", "fr_g_10", (11, 112, 0)),
    ("FR_G +20%", "fr_g_20", (16, 101, 3)),
    ("CA_MT +20%", "ca_mt_20", (10, 142, 1)),
    ("US_MT +20%", "us_mt_20", (21, 310, 35)),
    ("GR_MT +20%", "gr_mt_20", (30, 348, 71)),
    ("All MT +10%", "all_mt_10", (18, 268, 23)),
    ("All MT +20%", "all_mt_20", (22, 300, 39)),
]
TABLE_7 = [
    (0.1, "P_D", (6, 335, 0)),
    (0.1, "P_B(1, 1)", (4, 1.2, 0)),
    (0.3, "P_D", (7, 353, 0)),
    (0.3, "P_B(1, 1)", (5, 1.8, 0)),
    (0.5, "P_D", (7, 352, 0)),
    (0.5, "P_B(1, 1)", (5, 1.8, 0)),
    (0.8, "P_D", None),
    (0.8, "P_B(1, 1)", (7, 3.6, 2)),
    (1.0, "P_B(1, 1)", (9, 6.3, 5)),
]
# Steps and backtracks with the line search, and then without it.
TABLE_8 = [
    (0.1, (3, 0), (3, 0)),
    (0.3, (4, 0), (4, 0)),
    (0.5, (4, 1), (4, 0)),
    (0.8, (5, 2), (8, 0)),
    (1.0, (5, 4), None),
]
TABLE_9 = [(0.1, (6, 2.5, 0)), (0.2, (7, 3.7, 1)), (0.3, (7, 4.5, 4))]


def table_2(bench: Bench) -> Sheet:
    rows = [
        [periods, name, *_ngms(bench, bench.multimod("ca_g", periods), name, paper)] for periods, name, paper in TABLE_2
    ]
    return Sheet("Table 2: MULTIMOD, Canada's spending up by 1% of GDP for a year", ["T", "P", *COLUMNS], rows)


def table_5(bench: Bench) -> Sheet:
    rows = [
        [f"+{size}%", periods, name, *_ngms(bench, bench.multimod(f"ca_mt_{size}", periods), name, papers[column])]
        for column, size in enumerate((10, 20))
        for periods, name, *papers in TABLE_5
    ]
    return Sheet("Table 5: MULTIMOD, Canada's money target up for good", ["Shock", "T", "P", *COLUMNS], rows)


def table_6(bench: Bench) -> Sheet:
    rows = [[label, *_ngms(bench, bench.multimod(shock, 50), "P_D", paper)] for label, shock, paper in TABLE_6]
    return Sheet("Table 6: MULTIMOD, permanent shocks, T = 50, P_D", ["Shock", *COLUMNS], rows)


def scaled_equations(bench: Bench) -> Sheet:
    """No table of the paper: it shows how much of the gap in tables 5 and 6 comes from the equations' units."""
    runs = [("CA_MT +20%", "ca_mt_20", periods, name, paper) for periods, name, _, paper in TABLE_5 if periods != 50]
    runs += [(label, shock, 50, "P_D", paper) for label, shock, paper in TABLE_6 if "MT" in label]
    rows = [
        [label, periods, name, *_ngms(bench, bench.multimod(shock, periods), name, paper, SCALED)[:3]]
        for label, shock, periods, name, paper in runs
    ]
    return Sheet("The money shocks again, with scaled equations", ["Shock", "T", "P", *COLUMNS[:3]], rows)


def table_7(bench: Bench) -> Sheet:
    rows = [[shock, name, *_ngms(bench, bench.rbc(shock), name, paper)] for shock, name, paper in TABLE_7]
    return Sheet("Table 7: RBC, a nine-period technology shock, T = 2,000", ["Shock", "P", *COLUMNS], rows)


def table_8(bench: Bench) -> Sheet:
    """With the whole Jacobian as a fresh preconditioner, ngms takes exact Newton steps under the paper's own rules."""
    exact = NGMS | {"preconditioner": "banded", "recompute": True, "matrix_free": False}
    rows = []
    for shock, *papers in TABLE_8:
        case, cells = bench.rbc(shock), []
        for paper, search in zip(papers, ("parabolic", "none"), strict=True):
            run = bench.run(case, line_search=search, **exact)
            cells += [
                _published(paper),
                run.fault or f"{run.statistics.newton_iterations} / {run.statistics.backtracks}",
            ]
        rows.append([shock, *cells])
    header = ["Shock", "Paper, line search", "Ours", "Paper, none", "Ours"]
    return Sheet("Table 8: RBC, exact Newton (steps / backtracks)", header, rows)


def table_9(bench: Bench) -> Sheet:
    rows = [[shock, *_ngms(bench, bench.rbc(shock, permanent=True), "P_B(1, 1)", paper)] for shock, paper in TABLE_9]
    return Sheet("Table 9: RBC, a permanent technology shock, P_B(1, 1)", ["Shock", *COLUMNS], rows)


def _ngms(bench: Bench, case: Case, preconditioner: str, paper: Published, options: dict[str, Any] = NGMS) -> list[str]:
    run = bench.run(case, **options, preconditioner=PRECONDITIONERS[preconditioner])
    return [_published(paper), _counts(run), bench.slowdown(case, run), _counts(bench.default(case))]


def _published(paper: Published) -> str:
    return " / ".join(map(str, paper)) if paper else "fails"


def _counts(run: Run) -> str:
    work = run.statistics
    iterations = rounded(run.iterations_per_step) if work.linear_iterations else "direct"
    counts = f"{work.newton_iterations} / {iterations} / {work.backtracks}"
    return f"{counts}, {run.fault}" if run.fault else counts
