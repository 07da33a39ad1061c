"""Running one solve under a limit on CPU time, and writing tables."""

import math
import signal
import sys
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import modlang
from modlang_runtime import SolveError
from modlang_runtime.base.sheets import Sheet
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.problem import Problem
from modlang_runtime.inputs.program import file_problem
from modlang_runtime.inputs.scenario import Scenario, assemble
from modlang_runtime.solvers.settings import Settings
from modlang_runtime.solvers.simulation import solve_paths

Case = tuple[CompiledModel, Problem]
_SAME_ROOT = 1e-3


class _OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Run:
    statistics: Statistics
    seconds: float
    fault: str = ""  # empty if it found the default method's solution
    paths: Any = None

    @property
    def iterations_per_step(self) -> float:
        return self.statistics.linear_iterations / max(1, self.statistics.newton_iterations)


class Bench:
    def __init__(self, cases: Path, limit: float) -> None:
        self._cases, self._limit = cases, limit
        self._multimod: CompiledModel | None = None
        self._defaults: dict[int, tuple[Case, Run]] = {}
        self._runs: dict[Any, Run] = {}
        self._scenarios: dict[tuple[str, int], Case] = {}

    def multimod(self, shock: str, periods: int) -> Case:
        folder = self._cases / "multimod"
        compiled = self._multimod = self._multimod or modlang.load(folder / "multimod.mod")._compiled
        if (shock, periods) not in self._scenarios:
            inputs = {"data": folder / "baseline.csv", "set": folder / "shocks" / f"{shock}.csv"}
            problem = assemble(compiled, Scenario(start="2001", periods=periods, **inputs), Statistics())
            self._scenarios[shock, periods] = compiled, problem
        return self._scenarios[shock, periods]

    def rbc(self, shock: float, permanent: bool = False) -> Case:
        compiled = modlang.load(
            self._cases / "rbc/rbc.mod", defines={"shock": shock, "permanent": int(permanent)}
        )._compiled
        return compiled, file_problem(compiled, {}, None, Statistics())

    def default(self, case: Case) -> Run:
        """The quickest of three runs: the first one pays for imports."""
        if id(case) not in self._defaults:
            runs = [self._timed(case, Settings()) for _ in range(3)]
            self._defaults[id(case)] = case, min(runs, key=lambda run: run.seconds)
        return self._defaults[id(case)][1]

    def run(self, case: Case, **options: Any) -> Run:
        default, settings = self.default(case), Settings(**options)
        if (id(case), settings) not in self._runs:
            run = self._timed(case, settings)
            if not run.fault and not default.fault and _distance(run.paths, default.paths) > _SAME_ROOT:
                run = Run(run.statistics, run.seconds, "another root")
            self._runs[id(case), settings] = run
        return self._runs[id(case), settings]

    def slowdown(self, case: Case, run: Run) -> str:
        """The run's time as a multiple of the default method's."""
        return "" if run.fault else rounded(run.seconds / self.default(case).seconds)

    def _timed(self, case: Case, settings: Settings) -> Run:
        def stop(*_: Any) -> None:
            raise _OutOfTime

        statistics, paths, fault, detail = Statistics(), None, "", ""
        signal.signal(signal.SIGPROF, stop)
        signal.setitimer(signal.ITIMER_PROF, self._limit)
        started = process_time()
        try:
            paths = solve_paths(*case, settings, statistics)
        except SolveError as error:
            fault, detail = f"fails in step {statistics.newton_iterations}", str(error).splitlines()[0]
        except _OutOfTime:
            fault = f"stopped in step {statistics.newton_iterations}"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        run = Run(statistics, process_time() - started, fault, paths)
        if settings.method != "auto":
            counts = statistics.newton_iterations, statistics.linear_iterations, statistics.backtracks
            reached = f"least residual {min(statistics.history, default=math.nan):.0e}"
            about = f"T={case[1].periods} {settings.method} {settings.preconditioner or ''}"
            print(about, *counts, f"{run.seconds:.2f} s", reached, fault, detail, file=sys.stderr, flush=True)
        return run


def _distance(paths: Any, reference: Any) -> float:
    return float(np.nanmax(np.abs(paths - reference) / np.maximum(np.abs(reference), 1)))


def rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 else f"{number:.1f}"


def markdown(sheet: Sheet) -> str:
    rows = [sheet.header, ["---"] * len(sheet.header), *sheet.rows]
    return "\n".join([f"### {sheet.title}", "", *(f"| {' | '.join(map(str, row))} |" for row in rows), ""])
