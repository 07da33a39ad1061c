"""What a fit of FRB/US with leads costs, in plain simulations of the same model.

    python benchmarks/fit.py FOLDER

FOLDER holds frbus_mce.mod and baseline.csv. The plain simulation adds one point to the policy rule for a quarter. The
fit moves five series off the baseline for four quarters, with ten add-factors that are free in every quarter. The two
take turns in one process, and each counts the least of its "solve" times.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import modlang
from modlang_runtime import Result
from modlang_runtime.data import Table, read_table
from modlang_runtime.data.dates import parse_period

START = parse_period("2040Q1")
MOST_SIMULATIONS = 30
RELATIVE_CHANGES = {"xgdp": [0.002, 0.004, 0.005, 0.005]}
CHANGES = {
    "lur": [-0.1, -0.2, -0.2, -0.3],
    "picxfe": [0.5, 0.4, 0.3, 0.2],
    "rff": [0.25, 0.5, 0.5, 0.75],
    "rg10": [0.1, 0.2, 0.3, 0.3],
}
SCALES = {
    "a_eco": 0.004,
    "a_ecd": 0.02,
    "a_eh": 0.03,
    "a_ebfi": 0.015,
    "a_lhp": 0.004,
    "a_lfpr": 0.001,
    "a_picxfe": 0.6,
    "a_pieci": 0.8,
    "a_rffintay": 0.4,
    "a_rg10p": 0.3,
}


def targets_from(baseline: Table, size: float) -> dict[str, dict[str, float]]:
    levels = dict(zip(baseline.names, baseline.between(START, 4).tolist(), strict=True))
    changes = CHANGES | {
        name: [share * level for share, level in zip(shares, levels[name], strict=True)]
        for name, shares in RELATIVE_CHANGES.items()
    }
    return {
        name: {str(START + quarter): levels[name][quarter] + size * change for quarter, change in enumerate(path)}
        for name, path in changes.items()
    }


def seconds(result: Result) -> float:
    return result.statistics.seconds["solve"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--periods", type=int, default=240)
    parser.add_argument("--size", type=float, default=1.0, help="multiplies the targets' distance from the baseline")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()

    model, baseline = modlang.load(arguments.folder / "frbus_mce.mod"), read_table(arguments.folder / "baseline.csv")
    window: dict[str, Any] = {"start": str(START), "periods": arguments.periods, "track": True, "add_factors": "a_*"}
    targets = targets_from(baseline, arguments.size)
    simulations, fits = [], []
    for _ in range(arguments.repeats):
        simulations.append(model.simulate(baseline, add={"a_rffintay": {str(START): 1.0}}, **window))
        fits.append(model.fit(baseline, targets, SCALES, from_baseline=True, **window))
    plain, fit = min(simulations, key=seconds), min(fits, key=seconds)

    print(f"{'':<12}{'seconds':>10}{'Newton steps':>15}{'linear iterations':>20}")
    for name, result in ("simulation", plain), ("fit", fit):
        work = result.statistics
        print(f"{name:<12}{seconds(result):>10.3f}{work.newton_iterations:>15}{work.linear_iterations:>20}")
    ratio, counted = (
        seconds(fit) / seconds(plain),
        fit.statistics.linear_iterations / plain.statistics.linear_iterations,
    )
    print(f"The fit took {fit.iterations} steps, to a sum of squares of {fit.sum_of_squares:.10g}.")
    print(f"It costs {ratio:.1f} simulations in time and {counted:.1f} in iterations. The aim is {MOST_SIMULATIONS}.")
    return int(ratio > MOST_SIMULATIONS)


if __name__ == "__main__":
    sys.exit(main())
