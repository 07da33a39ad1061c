"""Finds the variants of Dynare that solve a scenario soonest. It goes by CPU time, so the machine may be busy."""

import json
import math
import sys
from pathlib import Path
from typing import NamedTuple

from octave import AGREEMENT, DEFAULT_TOLERANCE, DynareError, Job, Variant

CLOSE = 1.25  # a variant within this factor of the best is left for the timed comparison to judge

# Likely winners come first, to cut the others short.
_ALGORITHMS = {"use_dll": (0, 2, 1), "block, bytecode": (0, 2, 1), "bytecode": (0, 2, 1)}
_TOLERANCES = (DEFAULT_TOLERANCE, 1e-6, 1e-8)


class Trial(NamedTuple):
    variant: Variant
    solve: float  # CPU seconds
    process: float  # CPU seconds, with preprocessing and compiling
    distance: float


class Findings(NamedTuple):
    trials: list[Trial]  # the variants that converged
    failures: dict[str, str]  # why each of the others gave no answer
    readable: bool  # whether Dynare gets as far as its solver
    limit: float

    def contenders(self, stage: str) -> list[Trial]:
        """The best at "solve" or "process", and those close behind. They all agree with modlang."""
        agreeing = sorted((t for t in self.trials if t.distance <= AGREEMENT), key=lambda t: getattr(t, stage))
        return [trial for trial in agreeing if getattr(trial, stage) <= CLOSE * getattr(agreeing[0], stage)]


def survey(job: Job, limit: float) -> Findings:
    """Try every variant. A solve gets at most `limit` CPU seconds, and is stopped once it cannot be a contender."""
    trials: list[Trial] = []
    failures: dict[str, str] = {}
    readable = False
    for model_options, algorithms in _ALGORITHMS.items():
        try:
            setup, start = job.build(model_options), job.start(model_options)
        except DynareError as error:
            failures[model_options] = _told(model_options, str(error))
            continue
        readable = True
        for algorithm in algorithms:
            agreeing = [trial for trial in trials if trial.distance <= AGREEMENT]
            useful = max(
                CLOSE * min((trial.solve for trial in agreeing), default=math.inf),
                CLOSE * min((trial.process for trial in agreeing), default=math.inf) - setup,
            )
            patience = min(limit, useful) + CLOSE * start + 0.3  # the start of a process is not always as quick
            try:
                trials.append(_trial(job, model_options, algorithm, setup, patience))
            except DynareError as error:
                variant = str(Variant(model_options, algorithm))
                failures[variant] = _told(variant, str(error))
    return Findings(trials, failures, readable, limit)


def _trial(job: Job, model_options: str, algorithm: int, setup: float, patience: float) -> Trial:
    """At the loosest tolerance that agrees with modlang, or else at the tightest that converges."""
    trial = None
    for tolerance in _TOLERANCES:
        variant = Variant(model_options, algorithm, tolerance)
        try:
            run = job.solve(variant, patience)
        except DynareError:
            if trial is None:
                raise
            break
        trial = Trial(variant, run.cpu, setup + run.cpu, run.distance)
        _told(str(variant), f"solve {trial.solve:.3f} s, process {trial.process:.1f} s, distance {run.distance:.0e}")
        if run.distance <= AGREEMENT:
            break
    return trial


def _told(variant: str, outcome: str) -> str:
    print(f"    {variant}: {outcome}", file=sys.stderr, flush=True)
    return outcome


class Record:
    """The findings by version of Dynare and scenario, in a JSON file that is saved after each scenario."""

    def __init__(self, path: Path, version: str) -> None:
        self._path = path
        self._versions = json.loads(path.read_text()) if path.exists() else {}
        self._entries = self._versions.setdefault(version, {})

    def get(self, name: str) -> Findings | None:
        if not (entry := self._entries.get(name)):
            return None
        trials = [Trial(**trial | {"variant": Variant(*trial["variant"])}) for trial in entry["trials"]]
        return Findings(**entry | {"trials": trials})

    def add(self, name: str, findings: Findings) -> None:
        self._entries[name] = findings._asdict() | {"trials": [trial._asdict() for trial in findings.trials]}
        aside = self._path.with_suffix(".new")
        aside.write_text(json.dumps(self._versions, indent=1))
        aside.replace(self._path)
