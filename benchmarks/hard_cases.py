"""How soon modlang answers, or gives up, where FRB/US with leads is hard to solve.

    python benchmarks/hard_cases.py CASES [-k WORD] [--limit SECONDS]

Each row is one fresh process with a warm cache.
"""

import os
import tempfile
from pathlib import Path

import scenarios
from processes import processor
from scenarios import Run, run_modlang, try_modlang


def outcome(run: Run) -> str:
    if not run.failure:
        notes = ", ".join(run.statistics["note_codes"])
        return f"Solved by {run.statistics['method']}{f', with the notes {notes}' if notes else ''}"
    said = run.statistics.get("error") or run.failure
    return f"Not solved: {said.strip().splitlines()[0]}".replace("|", "\\|")


def main() -> None:
    parser = scenarios.argument_parser(__doc__)
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds for a run (%(default)s)")
    arguments = parser.parse_args()
    os.environ["MODLANG_INSTRUCTIONS"] = arguments.instructions
    cases = arguments.cases
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(folder, "cache")
        run_modlang(scenarios.frbus(cases, True, 240), cache)
        print(f"{processor()}. Instructions: up to {arguments.instructions}.\n")
        print("| Scenario | CPU seconds | MB | Newton steps | Outcome |\n|---|--:|--:|--:|---|")
        for scenario in (scenarios.frbus_hopeless(cases, Path(folder)), scenarios.frbus_growing(cases)):
            if arguments.k in scenario.name:
                run = try_modlang(scenario, cache, limit=arguments.limit)
                work = f"{run.cpu:.1f} | {run.megabytes:,.0f} | {run.statistics.get('newton_iterations', '')}"
                print(f"| {scenario.name} | {work} | {outcome(run)} |", flush=True)


if __name__ == "__main__":
    main()
