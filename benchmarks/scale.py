"""How time and memory grow with the model and the horizon, and what the default method gains on sparse LU.

    python benchmarks/scale.py CASES

Every time is the median over fresh processes.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

import scenarios
from scenarios import Scenario, run_modlang

WORLD = Path(__file__).resolve().parent.parent / "examples" / "world.mod"
_MULTIMOD_EQUATIONS, _WORLD_EQUATIONS = 601, 14


class Figures(NamedTuple):
    unknowns: int
    solve: float  # seconds

    @property
    def per_unknown(self) -> float:
        return self.solve / self.unknowns


def measure(scenario: Scenario, unknowns: int, repeats: int, *more: str) -> Figures:
    """Prints a row of the table. The first run starts from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        first = run_modlang(scenario, Path(cache), *more)
        runs = [run_modlang(scenario, Path(cache), *more) for _ in range(repeats)] or [first]
    data, solve, process = (median(run.stages[stage] for run in runs) for stage in ("data", "solve", "process"))
    megabytes = max(run.megabytes for run in runs)
    cells = [
        " ".join([scenario.name, *more]),
        f"{unknowns:,}",
        *(f"{seconds:.2f}" for seconds in (first.stages["parse"], first.stages["process"], data)),
        f"{solve:.3f}",
        f"{process:.2f}",
        f"{1e6 * solve / unknowns:.2f}",
        str(first.statistics["linear_iterations"]),
        f"{megabytes:,.0f}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return Figures(unknowns, solve)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=lambda text: Path(text).resolve())
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    cases, repeats = arguments.cases, arguments.repeats

    print("| Model | Unknowns | Parse, s | First run, s | Data, s | Solve, s | Cached run, s | Solve, µs per unknown "
          "| GMRES iterations | MB |\n|---" + "|--:" * 9 + "|")  # fmt: skip
    single = {
        periods: measure(scenarios.multimod(cases, "ca_g", periods), _MULTIMOD_EQUATIONS * periods, repeats)
        for periods in (50, 100, 200)
    }[100]
    direct = measure(scenarios.multimod(cases, "ca_g", 100), single.unknowns, 0, "--method", "lu")
    with tempfile.TemporaryDirectory() as folder:
        for count in (4, 25):
            linked = measure(scenarios.linked_multimods(cases, count, Path(folder)), count * single.unknowns, repeats)
    for countries, periods in (20, 200), (200, 200), (20, 2000):
        defines = {"countries": countries, "horizon": periods}
        world = Scenario(f"world.mod, {countries} countries, T = {periods:,}", WORLD, defines=defines)
        measure(world, _WORLD_EQUATIONS * countries * periods, repeats)

    print(f"\nSparse LU takes {direct.solve / single.solve:.0f} times as long as the default method.")
    print(f"Per unknown, 25 MULTIMODs take {linked.per_unknown / single.per_unknown:.1f} times as long as one.")


if __name__ == "__main__":
    main()
