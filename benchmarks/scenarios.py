"""The published models and shocks that the benchmarks solve, and a timed run of the `modlang` command.

CASES is a folder with `multimod/`, `frbus/`, `rbc/`, `large/` and `dynare/shock/`, laid out as docs/performance.md
describes.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from processes import run_process


@dataclass(frozen=True)
class Scenario:
    name: str
    model: Path
    options: dict[str, Any] = field(default_factory=dict)  # of `Model.simulate`; with none, the file's commands run
    defines: dict[str, float] = field(default_factory=dict)

    def arguments(self) -> list[str]:
        words = ["run", str(self.model), *(f"-D{name}={value}" for name, value in self.defines.items())]
        for name, value in self.options.items():
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
        return words


def multimod(cases: Path, shock: str, periods: int) -> Scenario:
    folder = cases / "multimod"
    options = {"data": folder / "baseline.csv", "set": folder / "shocks" / f"{shock}.csv"}
    return Scenario(
        f"MULTIMOD {shock}, T = {periods}", folder / "multimod.mod", options | {"start": "2001", "periods": periods}
    )


def linked_multimods(cases: Path, count: int, folder: Path) -> Scenario:
    subprocess.run([sys.executable, cases / "multimod" / "make_worlds.py", str(count), folder], check=True)
    options = {"data": folder / "baseline.csv", "set": folder / "shock.csv", "start": "2001", "periods": 100}
    return Scenario(f"{count} linked MULTIMODs, T = 100", folder / "worlds.mod", options)


def frbus(cases: Path, leads: bool, periods: int) -> Scenario:
    folder = cases / "frbus"
    options = {"data": folder / "baseline.csv", "track": True, "add_factors": "a_*", "add": folder / "mp_shock.csv"}
    return Scenario(
        f"FRB/US {'with' if leads else 'without'} leads, T = {periods}",
        folder / ("frbus_mce.mod" if leads else "frbus_backward.mod"),
        options | {"start": "2040Q1", "periods": periods},
    )


def _frbus_slump(cases: Path, name: str, size: float, quarters: int, file: Path) -> Scenario:
    """Each quarter, `size` is added to the growth rate of consumers' spending on non-durables and services."""
    rows = (f"{2040 + quarter // 4}Q{quarter % 4 + 1},{size}\n" for quarter in range(quarters))
    file.write_text("period,a_eco\n" + "".join(rows))
    usual = frbus(cases, True, 240)
    return replace(usual, name=f"FRB/US with leads, {name}", options=usual.options | {"add": file})


def frbus_at_floor(cases: Path, folder: Path) -> Scenario:
    """The model's own max(rffrule, rffmin) holds the funds rate at 0.125% for 20 quarters, 2041Q3 to 2046Q2."""
    return _frbus_slump(cases, "20 quarters at the floor", -0.0125, 20, folder / "floor.csv")


def frbus_hopeless(cases: Path, folder: Path) -> Scenario:
    """Sixteen times the slump above. The solution, followed from the baseline, ends well short of the full shock."""
    return _frbus_slump(cases, "a hopeless shock", -0.2, 20, folder / "hopeless.csv")


def frbus_growing(cases: Path) -> Scenario:
    """The usual shock, with every series going on at its last rate of growth beyond the window."""
    usual = frbus(cases, True, 240)
    return replace(usual, name="FRB/US with leads, terminal growth", options=usual.options | {"terminal": "growth"})


def rbc(cases: Path) -> Scenario:
    return Scenario("RBC, T = 2,000", cases / "rbc" / "rbc.mod", defines={"shock": 0.3})


def published(cases: Path) -> list[Scenario]:
    return [Scenario(path.parent.name, path) for path in sorted((cases / "dynare" / "shock").glob("*/scenario.mod"))]


def large(cases: Path) -> list[Scenario]:
    """Each `case.json` has `arguments`: `run`, the model's file, and then flags that take one value each."""
    found = []
    for path in sorted((cases / "large").glob("*/case.json")):
        _, model, *words = json.loads(path.read_text())["arguments"]
        options: dict[str, Any] = {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            if flag not in ("-o", "--stats"):
                name, file = flag.removeprefix("--").replace("-", "_"), path.parent / value
                options[name] = file if file.is_file() else int(value) if name == "periods" else value
        found.append(Scenario(path.parent.name, path.parent / model, options))
    return found


def benchmark(cases: Path, folder: Path, word: str = "") -> dict[str, list[Scenario]]:
    """The scenarios whose group or name holds `word`, by group. Shocks that are made here are written in `folder`."""
    tuned = [
        multimod(cases, "ca_g", 50),
        multimod(cases, "us_mt_20", 50),
        frbus(cases, True, 240),
        frbus_at_floor(cases, folder),
        frbus(cases, False, 24),
        rbc(cases),
    ]
    groups = {"tuned": tuned, "large": large(cases), "published": published(cases)}
    chosen = {group: [each for each in groups[group] if word in f"{group} {each.name}"] for group in groups}
    if not any(chosen.values()):
        raise SystemExit(f"no scenario's group or name holds '{word}'")
    return {group: members for group, members in chosen.items() if members}


def argument_parser(description: str) -> argparse.ArgumentParser:
    """With the arguments that the benchmarks of these scenarios share."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=lambda text: Path(text).resolve())
    parser.add_argument("-k", default="", metavar="WORD", help="only the scenarios whose name holds this")
    parser.add_argument("--instructions", default="avx2", help="the widest that modlang may use (%(default)s)")
    return parser


class Run(NamedTuple):
    stages: dict[str, float]  # seconds: "parse", "compile", "data", "solve", and "process" from start to exit
    megabytes: float  # the peak of resident memory
    statistics: dict[str, Any]
    cpu: float  # seconds, of the whole process
    failure: str  # empty if the scenario was solved


def try_modlang(
    scenario: Scenario, cache: Path, *more: str, limit: float = math.inf, output: Path | None = None
) -> Run:
    """One fresh process, which writes its result as a user's run would. It is stopped after `limit` CPU seconds."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [str(Path(sys.executable).with_name("modlang")), *scenario.arguments(), *more]
        command += ["-o", str(output or "paths.csv"), "--stats", "stats.json"]
        ended = run_process(command, folder, limit, environment=os.environ | {"MODLANG_CACHE": str(cache)})
        statistics = {}
        if ended.stopped:
            failure = f"stopped after {limit:.3g} CPU seconds"
        else:
            failure = (ended.output or f"exit status {ended.status}") if ended.status else ""
            if (folder / "stats.json").exists():
                statistics = json.loads((folder / "stats.json").read_text())
    stages = statistics.get("seconds", {}) | {"process": ended.seconds}
    return Run(stages, ended.megabytes, statistics, ended.cpu, failure)


def run_modlang(scenario: Scenario, cache: Path, *more: str, output: Path | None = None) -> Run:
    """A run that must succeed."""
    run = try_modlang(scenario, cache, *more, output=output)
    if run.failure:
        raise SystemExit(f"modlang failed on {scenario.name}:\n{run.failure}")
    return run
