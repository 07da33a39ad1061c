"""What checking an answer adds to the time of finding it.

    python benchmarks/checks.py CASES

Each figure is the median over fresh processes with a warm cache. The exit status is 1 if the checks add over a quarter
to a solve of MULTIMOD.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from scenarios import Scenario, frbus, multimod, published, rbc, run_modlang

MOST_ON_MULTIMOD = 0.25


def measure(scenario: Scenario, cache: Path, runs: int) -> tuple[float, float]:
    """The milliseconds of the method, and the share that the checks add."""
    run_modlang(scenario, cache)
    stages = [run_modlang(scenario, cache).stages for _ in range(runs)]
    pairs = [(each["solve"] - each["checks"], each["checks"]) for each in stages]
    return 1e3 * median(method for method, _ in pairs), median(checks / method for method, checks in pairs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=lambda text: Path(text).resolve())
    cases = parser.parse_args().cases
    multimods = [multimod(cases, "ca_g", 50), multimod(cases, "us_mt_20", 50), multimod(cases, "ca_g", 100)]
    worst = 0.0
    with tempfile.TemporaryDirectory() as cache:
        for scenario in [*multimods, frbus(cases, True, 240), frbus(cases, False, 24), rbc(cases)]:
            time, share = measure(scenario, Path(cache), 9)
            worst = max(worst, share * (scenario in multimods))
            print(f"| {scenario.name} | {time:.1f} | {share:.0%} |", flush=True)
        times, shares = zip(*(measure(scenario, Path(cache), 3) for scenario in published(cases)), strict=True)
        print(f"| {len(times)} published models, median | {median(times):.1f} | {median(shares):.0%} |")
    return int(worst > MOST_ON_MULTIMOD)


if __name__ == "__main__":
    raise SystemExit(main())
