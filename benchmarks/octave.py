"""Runs Dynare, under Octave, on a scenario that modlang has assembled."""

import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scenarios import Scenario
from scipy.io import loadmat, savemat

from modlang_runtime import Result

DYNARE = os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab")
VARIANTS = ("bytecode", "block, bytecode", "block", "")  # the likeliest winner is first, to cut the others short

_MODEL = re.compile(r"^\s*model\s*(?:\(([^)]*)\))?\s*;", re.MULTILINE)
_SOLVER = re.compile(r"^\s*perfect_foresight_solver\s*;", re.MULTILINE)

# Dynare gets modlang's own history, first guess and shocks, in a binary file, with its auxiliary series filled in.
_INPUTS = """
perfect_foresight_setup(periods={periods});
verbatim;
given = load('inputs.mat');
window = given.lags + (1:{periods});
full = zeros(M_.endo_nbr, size(given.paths, 2));
[known, row] = ismember(M_.endo_names, given.names);
full(known, :) = given.paths(row(known), :);
for added = M_.aux_vars
    parts = regexp([added.orig_expr '(0)'], '^(\\w+)\\((-?\\d+)\\)', 'tokens'){{1}};
    dates = min(max((1:columns(full)) + str2double(parts{{2}}), 1), columns(full));
    source = [full(strcmp(M_.endo_names, parts{{1}}), :); given.paths(strcmp(given.names, parts{{1}}), :)];
    full(added.endo_index, :) = source(1, dates);
end
dates = min(max((window(1) - M_.maximum_lag):(window(end) + M_.maximum_lead), 1), columns(full));
oo_.endo_simul = full(:, dates);
[~, row] = ismember(M_.exo_names, given.names);
oo_.exo_simul = given.paths(row, dates)';
end;
perfect_foresight_solver;
"""
_TIMED = """
verbatim;
started = tic;
end;
perfect_foresight_solver;
verbatim;
seconds = toc(started);
solved = double(oo_.deterministic_simulation.status);
names = char(M_.endo_names);
paths = oo_.endo_simul(:, M_.maximum_lag + (1:options_.periods));
save('-v6', 'answer.mat', 'seconds', 'solved', 'names', 'paths');
end;
"""


class DynareRun(NamedTuple):
    stages: dict[str, float]  # seconds: "solve" and "process"
    distance: float  # from modlang's paths: the largest |difference| / max(1, |value|)


def prepare(scenario: Scenario, result: Result, variant: str, folder: Path, solver_options: str = "") -> None:
    """Write `timed.mod` and all that it reads."""
    shutil.copytree(scenario.model.parent, folder, ignore=shutil.ignore_patterns("*.csv"), dirs_exist_ok=True)
    text = scenario.model.read_text(encoding="latin-1")

    def with_variant(statement: re.Match[str]) -> str:
        options = [variant, "linear" * ("linear" in (statement[1] or "")), "no_static" * bool(scenario.options)]
        return f"\nmodel({', '.join(filter(None, options))});".replace("()", "")

    text = _MODEL.sub(with_variant, text)
    if scenario.options:
        problem = result._solved.problem
        names = np.array(result._solved.compiled.description.symbols.series, object)
        savemat(
            folder / "inputs.mat", {"paths": np.nan_to_num(problem.paths), "names": names, "lags": 1.0 * problem.lags}
        )
        text += _INPUTS.format(periods=problem.periods)
    timed = _TIMED.replace("_solver;", f"_solver({solver_options});") if solver_options else _TIMED
    (folder / "timed.mod").write_text(_SOLVER.sub(timed, text), encoding="latin-1")


def run_dynare(scenario: Scenario, result: Result, folder: Path, patience: float) -> DynareRun | None:
    """None if Dynare fails, or needs more than `patience` seconds."""
    defines = " ".join(f"-D{name}={value}" for name, value in scenario.defines.items())
    command = ["octave", "--no-gui", "-q", "--eval", f"addpath {DYNARE}; dynare timed nostrict nolog {defines}"]
    (folder / "answer.mat").unlink(missing_ok=True)
    started = time.perf_counter()
    with open(folder / "log.txt", "w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, start_new_session=True)
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    seconds = time.perf_counter() - started
    if not (folder / "answer.mat").exists() or not (answer := loadmat(folder / "answer.mat"))["solved"].item():
        return None
    theirs = dict(zip((name.strip() for name in answer["names"]), answer["paths"], strict=True))
    declared = result._solved.compiled.description.symbols.declared
    ours = result._solved.paths[: len(declared), result._solved.problem.window]
    differences = np.abs(np.array([theirs[name] for name in declared]) - ours) / np.maximum(1, np.abs(ours))
    return DynareRun({"solve": answer["seconds"].item(), "process": seconds}, float(differences.max()))
