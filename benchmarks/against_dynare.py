"""modlang and Dynare side by side: the same scenarios, in the same run, with the answers compared.

    python benchmarks/against_dynare.py CASES [--dynare COMMAND] [--work FOLDER] [--survey-only] [-k WORD]

A survey first tries Dynare's `use_dll`, `block, bytecode` and `bytecode`, each with `stack_solve_algo` 0, 1 and 2.
Dynare keeps its default tolerance unless that leaves it too far from modlang's answer. The survey takes about half an
hour, so give --work to keep its findings and Dynare's builds; it goes on from the scenario at which it was stopped.
The comparison then times only the best variants, in turn with modlang. Every time is a median over fresh processes.
The exit status is 1 if answers differ, unless modlang's is the one in an `expected.csv` beside the model.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import scenarios
from octave import AGREEMENT, PLAIN_OCTAVE, Dynare, DynareError, DynareRun, Job, Variant
from processes import processor
from scenarios import Run, Scenario, run_modlang
from survey import Findings, Record, survey

_ALLOWANCE = 12  # seconds, after which a run is not repeated
_SOLVE, _CACHED, _FIRST = "solve", "whole process, cached", "whole process, first run"
_TITLES = {"tuned": "Models that modlang was tuned to", "large": "Large models", "published": "Smaller models"}


class Theirs(NamedTuple):
    seconds: float | None  # None if Dynare gives no answer
    remark: str
    agrees: bool = True


class Row(NamedTuple):
    scenario: str
    work: str
    ours: float
    theirs: Theirs

    def __str__(self) -> str:
        return _line(f"{self.scenario}: {self.work}", self.ours, self.theirs.seconds, self.theirs.remark)


def _line(work: str, ours: float, theirs: float | None, remark: str) -> str:
    compared = " | " if theirs is None else f"{1e3 * theirs:,.0f} | {theirs / ours:.1f}"
    return f"| {work} | {1e3 * ours:,.1f} | {compared} | {remark} |"


def repeated(run: Callable[[], Any], count: int, done: list[Any]) -> list[Any]:
    """Add to the runs that are done, until there are `count` or they have used up the allowance."""
    while len(done) < count and sum(each.stages["process"] for each in done) < _ALLOWANCE:
        done = [*done, run()]
    return done


def middle(runs: list[Run] | list[DynareRun], stage: str) -> float:
    return median(run.stages[stage] for run in runs)


def time_dynare(job: Job, findings: Findings, stage: str, repeats: int, ours: Callable[[], None]) -> Theirs:
    """Run each of the survey's contenders once, and repeat the quickest. `ours` is called after every run."""
    if not findings.readable:
        return Theirs(None, "Dynare does not read the file")
    if findings.trials and not findings.contenders(stage):
        nearest = min(findings.trials, key=lambda trial: trial.distance)
        verdict = "another solution than the reference one" if (right := job.matches_reference()) else "THEY DIFFER"
        return Theirs(None, f"{nearest.variant}; {nearest.distance:.0e}, {verdict}", right)

    def run(variant: Variant, limit: float) -> DynareRun:
        done = (job.solve if stage == "solve" else job.whole_process)(variant, limit)
        ours()  # turn and turn about, since a shared machine's speed drifts
        return done

    tried: dict[Variant, list[DynareRun]] = {}
    remark = f"No variant solves it within {findings.limit:g} s"
    limits = {trial.variant: 3 * trial.process + 10 for trial in findings.contenders(stage)}
    for variant, limit in limits.items():
        try:
            tried[variant] = [run(variant, limit)]
        except DynareError as error:
            remark = f"{variant}: {error}"
            print(remark, file=sys.stderr)
    if not tried:
        return Theirs(None, remark)
    best = min(tried, key=lambda variant: middle(tried[variant], stage))
    runs = repeated(partial(run, best, limits[best]), repeats, tried[best])
    distance = max(each.distance for each in [*runs, *(first for (first,) in tried.values())])
    agrees = distance <= AGREEMENT
    return Theirs(middle(runs, stage), f"{best}; {distance:.0e}{'' if agrees else ', THE ANSWERS DIFFER'}", agrees)


class Comparison:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self._arguments, self._scratch = arguments, scratch
        work = arguments.work or scratch
        self.dynare = Dynare(arguments.dynare, work / "builds")
        self._record = Record(work / "survey.json", self.dynare.version)

    def survey(self, scenario: Scenario) -> None:
        if self._record.get(scenario.name) is None:
            print(f"Surveying {scenario.name}", file=sys.stderr, flush=True)
            job, _, _ = self._first_run(scenario)
            self._record.add(scenario.name, survey(job, self._arguments.limit))

    def rows(self, scenario: Scenario, works: list[str]) -> Iterator[Row]:
        findings, repeats = self._record.get(scenario.name), self._arguments.repeats
        job, first, cache = self._first_run(scenario)
        cached, firsts = [], [first]

        def run_cached() -> None:
            run_modlang(scenario, cache)  # not timed: a virtual machine is slow to supply memory that has lain idle
            cached.extend(run_modlang(scenario, cache) for _ in range(2))

        def run_both() -> None:
            run_cached()
            firsts.append(run_modlang(scenario, self._empty_folder()))

        run_cached()
        run_cached()
        theirs = time_dynare(job, findings, "solve", repeats, run_cached)
        yield Row(scenario.name, _SOLVE, middle(cached, "solve"), theirs)
        if _FIRST in works:
            cached.clear()
            run_both()
            theirs = time_dynare(job, findings, "process", repeats, run_both)
            if _CACHED in works:
                yield Row(scenario.name, _CACHED, middle(cached, "process"), theirs)
            yield Row(scenario.name, _FIRST, middle(firsts, "process"), theirs)

    def _first_run(self, scenario: Scenario) -> tuple[Job, Run, Path]:
        """Solve from an empty cache, for the answer that Dynare must match. Also gives the cache, now filled."""
        cache, answer = self._empty_folder(), self._scratch / "answer.csv"
        first = run_modlang(scenario, cache, output=answer)
        os.environ["MODLANG_CACHE"] = str(cache)
        return Job(self.dynare, scenario, answer), first, cache

    def _empty_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch))


def means(rows: list[Row]) -> Iterator[str]:
    """Over the scenarios that Dynare solves."""
    for work in (_SOLVE, _FIRST):
        solved = [row for row in rows if row.work == work and row.theirs.seconds is not None]
        if len(solved) > 1:
            ratios = [row.theirs.seconds / row.ours for row in solved]
            yield _line(
                f"**Geometric mean of {len(solved)}: {work}**",
                geometric_mean(row.ours for row in solved),
                geometric_mean(row.theirs.seconds for row in solved),
                f"Ratios from {min(ratios):.1f} to {max(ratios):.1f}",
            )


def print_tables(comparison: Comparison, groups: dict[str, list[Scenario]], headline: Scenario) -> bool:
    """Whether all the answers agree."""
    agree = True
    for group, members in groups.items():
        print(f"\n{_TITLES[group]}:\n\n| Work | modlang, ms | Dynare, ms | Ratio | Dynare's variant; distance |")
        print("|---|--:|--:|--:|---|")
        rows = []
        for scenario in members:
            works = [_CACHED, _FIRST] if scenario == headline else [_FIRST] if group == "large" else []
            for row in comparison.rows(scenario, works):
                print(row, flush=True)
                rows.append(row)
        agree &= all(row.theirs.agrees for row in rows)
        if group != "tuned":
            for line in means(rows):
                print(line)
    return agree


def main() -> int:
    parser = scenarios.argument_parser(__doc__)
    parser.add_argument(
        "--dynare",
        default=PLAIN_OCTAVE,
        metavar="COMMAND",
        help="runs the Octave code appended to it in the current folder, with Dynare on the path (%(default)s)",
    )
    parser.add_argument("--work", type=lambda text: Path(text).resolve(), metavar="FOLDER", help="kept between runs")
    parser.add_argument("--survey-only", action="store_true", help="stop before the timed comparison")
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds for a solve in the survey (%(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="the most runs of Dynare for one figure (%(default)s)")
    arguments = parser.parse_args()
    if arguments.survey_only and not arguments.work:
        parser.error("--survey-only needs --work, to keep what it finds")
    os.environ["MODLANG_INSTRUCTIONS"] = arguments.instructions
    with tempfile.TemporaryDirectory() as scratch:
        groups = scenarios.benchmark(arguments.cases, Path(scratch), arguments.k)
        comparison = Comparison(arguments, Path(scratch))
        for members in groups.values():
            for scenario in members:
                comparison.survey(scenario)
        if arguments.survey_only:
            return 0
        print(f"{processor()}. {comparison.dynare.version}. modlang's instructions: up to {arguments.instructions}.")
        return int(not print_tables(comparison, groups, scenarios.multimod(arguments.cases, "ca_g", 50)))


if __name__ == "__main__":
    sys.exit(main())
