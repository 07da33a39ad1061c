"""What checking an answer adds to the time of finding it.

    python benchmarks/checks.py CASES

Each figure is the median over fresh processes with a warm cache.
"""

import os
import tempfile
from pathlib import Path
from statistics import median

from scenarios import Scenario, argument_parser, benchmark, run_modlang


def measure(scenario: Scenario, cache: Path, runs: int) -> tuple[float, float]:
    """The milliseconds of the method, and the share that the checks add."""
    run_modlang(scenario, cache)
    stages = [run_modlang(scenario, cache).stages for _ in range(runs)]
    pairs = [(each["solve"] - each["checks"], each["checks"]) for each in stages]
    return 1e3 * median(method for method, _ in pairs), median(checks / method for method, checks in pairs)


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    os.environ["MODLANG_INSTRUCTIONS"] = arguments.instructions
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(folder, "cache")
        for group, members in benchmark(arguments.cases, Path(folder), arguments.k).items():
            figures = [measure(scenario, cache, 5) for scenario in members]
            rows = [(scenario.name, *each) for scenario, each in zip(members, figures, strict=True)]
            if group == "published":
                rows = [(f"{len(members)} published models, median", *map(median, zip(*figures, strict=True)))]
            for name, time, share in rows:
                print(f"| {name} | {time:.1f} | {share:.0%} |", flush=True)


if __name__ == "__main__":
    main()
