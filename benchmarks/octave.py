"""Runs Dynare, under Octave, on a scenario that modlang has assembled."""

import hashlib
import json
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from processes import Ended, run_process
from scenarios import Scenario
from scipy.io import loadmat, savemat

import modlang
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.inputs import scenario as inputs

PLAIN_OCTAVE = "octave-cli --quiet --path /usr/lib/dynare/matlab --eval"
DEFAULT_TOLERANCE = 1e-5
AGREEMENT = 1e-4  # Dynare stops at a residual of 1e-5
BUILD_LIMIT = 900  # CPU seconds; `use_dll` compiles a dense model for minutes

_MODEL_FILES = (".mod", ".inc", ".dyn")
_MODEL = re.compile(r"^[ \t]*model\s*(?:\(([^)]*)\))?\s*;", re.MULTILINE)
_SOLVER = re.compile(r"^[ \t]*perfect_foresight_solver\s*(?:\([^)]*\))?\s*;", re.MULTILINE)

_DRIVER = "dynare_config; timed.driver"  # what `dynare timed` does once the preprocessor has run

# The solver's own statement is never reached. It tells the preprocessor that first derivatives are enough.
_TIMED = "verbatim;\ntimed_solve;\nreturn;\nend;\nperfect_foresight_solver;\n"

# All that varies between the runs of one build comes from `given.mat`. Where the scenario has data, Dynare gets
# modlang's own history, first guess and shocks, with its auxiliary series filled in.
_TIMED_SOLVE = r"""
given = load('given.mat');
if isfield(given, 'paths')
    full = zeros(M_.endo_nbr, columns(given.paths));
    [known, row] = ismember(M_.endo_names, given.names);
    full(known, :) = given.paths(row(known), :);
    for added = M_.aux_vars
        parts = regexp([added.orig_expr '(0)'], '^(\w+)\((-?\d+)\)', 'tokens'){1};
        shifted = min(max((1:columns(full)) + str2double(parts{2}), 1), columns(full));
        origin = [full(strcmp(M_.endo_names, parts{1}), :); given.paths(strcmp(given.names, parts{1}), :)];
        full(added.endo_index, :) = origin(1, shifted);
    end
    window = min(max(given.lags - M_.maximum_lag + (1:columns(oo_.endo_simul)), 1), columns(full));
    oo_.endo_simul = full(:, window);
    [~, row] = ismember(M_.exo_names, given.names);
    oo_.exo_simul = given.paths(row, window)';
end
if isfield(given, 'algorithm')
    options_.stack_solve_algo = given.algorithm;
    options_.dynatol.f = given.tolerance;
    if options_.bytecode
        options_.simul.preconditioner = 'incomplete_lu';  % the only one that algorithm 2 accepts there
    end
    answer = struct('cpu', cputime());
    started = tic();
    oo_ = perfect_foresight_solver(M_, options_, oo_);
    answer.seconds = toc(started);
    answer.cpu = cputime() - answer.cpu;
    answer.solved = double(oo_.deterministic_simulation.status);
    answer.names = char(M_.endo_names(1:M_.orig_endo_nbr));
    answer.paths = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + 1:end - M_.maximum_lead);
    save('-v6', 'answer.mat', '-struct', 'answer');
end
"""


class Variant(NamedTuple):
    model_options: str
    algorithm: int  # stack_solve_algo
    tolerance: float = DEFAULT_TOLERANCE  # tolf

    def __str__(self) -> str:
        tolerance = "" if self.tolerance == DEFAULT_TOLERANCE else f", tolf {self.tolerance:.0e}"
        return f"{self.model_options}, algorithm {self.algorithm}{tolerance}"


class DynareRun(NamedTuple):
    stages: dict[str, float]  # seconds on the clock: "solve" and "process"
    cpu: float  # seconds, of the solve
    distance: float  # from modlang's paths: the largest |difference| / max(1, |value|)


class DynareError(Exception):
    """Dynare gave no answer."""


class Dynare:
    """`command` runs the Octave code that is appended to it, in the current folder, with Dynare on the path."""

    def __init__(self, command: str, builds: Path) -> None:
        self._command, self.builds = shlex.split(command), builds
        builds.mkdir(parents=True, exist_ok=True)
        try:
            output = self.evaluate("printf('Dynare %s under Octave %s\\n', dynare_version(), version())", builds).output
        except OSError as error:
            output = str(error)
        if not (found := re.search(r"Dynare \S+ under Octave \d\S*", output)):
            raise SystemExit(f"'{command}' does not run Dynare; give --dynare another command.\n{output}")
        self.version = found[0]

    def evaluate(self, code: str, folder: Path, limit: float = BUILD_LIMIT) -> Ended:
        return run_process([*self._command, code], folder, limit)


class Job:
    """One scenario for Dynare. `answer` is the CSV file that modlang wrote for it."""

    def __init__(self, dynare: Dynare, scenario: Scenario, answer: Path) -> None:
        self._dynare, self._scenario = dynare, scenario
        compiled = modlang.load(scenario.model, defines=scenario.defines)._compiled
        symbols = compiled.description.symbols
        self._given: dict[str, Any] = {}
        self._commands = ""
        if scenario.options:
            problem = inputs.assemble(compiled, inputs.Scenario(**scenario.options), Statistics())
            names = np.array(symbols.series, object)
            self._given = {"paths": np.nan_to_num(problem.paths), "names": names, "lags": float(problem.lags)}
            self._commands = f"\nperfect_foresight_setup(periods={problem.periods});\n{_TIMED}"
            self._first = problem.lags
        self._ours = pd.read_csv(answer, index_col=0)[list(symbols.declared)]
        if not scenario.options:
            self._first = self._ours.index.get_loc(1)
        defines = "".join(f" -D{name}={value}" for name, value in scenario.defines.items())
        self._whole = f"dynare timed nostrict nolog{defines}"

    def matches_reference(self) -> bool:
        """Whether there is an `expected.csv` beside the model, and modlang's answer agrees with it."""
        if not (path := self._scenario.model.with_name("expected.csv")).exists():
            return False
        expected = pd.read_csv(path, index_col=0)
        differences = (self._ours.loc[expected.index, expected.columns] - expected).abs()
        return bool((differences / np.maximum(1, expected.abs())).max(axis=None) <= AGREEMENT)

    def build(self, model_options: str) -> float:
        """Preprocess and compile, unless that is done. Gives the CPU seconds of a whole process without its solve."""
        folder = self._build_folder(model_options)
        if not (record := folder / "built.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            self._write_files(folder, model_options)
            ended = self._evaluate(self._whole, folder, None, BUILD_LIMIT)
            record.write_text(json.dumps({"cpu": ended.cpu}))
        return json.loads(record.read_text())["cpu"]

    def start(self, model_options: str) -> float:
        """The CPU seconds that `solve` spends outside the solver."""
        self.build(model_options)
        return self._evaluate(_DRIVER, self._build_folder(model_options), None, BUILD_LIMIT).cpu

    def solve(self, variant: Variant, limit: float) -> DynareRun:
        """A fresh process that uses the kept build."""
        self.build(variant.model_options)
        folder = self._build_folder(variant.model_options)
        return self._read_answer(self._evaluate(_DRIVER, folder, variant, limit), folder)

    def whole_process(self, variant: Variant, limit: float) -> DynareRun:
        """A fresh process that starts from the model's files."""
        with tempfile.TemporaryDirectory(dir=self._dynare.builds) as name:
            self._write_files(Path(name), variant.model_options)
            return self._read_answer(self._evaluate(self._whole, Path(name), variant, limit), Path(name))

    def _files(self, model_options: str) -> dict[Path, bytes]:
        def with_options(statement: re.Match[str]) -> str:
            options = [model_options, "linear" * ("linear" in (statement[1] or "")), "no_static" * bool(self._given)]
            return f"model({', '.join(filter(None, options))});"

        model, files = self._scenario.model, {}
        for path in sorted(model.parent.rglob("*")):
            if path.suffix in _MODEL_FILES:
                text = _MODEL.sub(with_options, path.read_text(encoding="latin-1"))
                if path == model:
                    path, text = model.with_name("timed.mod"), _SOLVER.sub(_TIMED, text) + self._commands
                files[path.relative_to(model.parent)] = text.encode("latin-1")
            elif path.suffix in (".m", ".mat"):
                files[path.relative_to(model.parent)] = path.read_bytes()
        return files

    def _write_files(self, folder: Path, model_options: str) -> None:
        for path, content in self._files(model_options).items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)

    def _build_folder(self, model_options: str) -> Path:
        """Scenarios that differ only in their data share a build."""
        key = hashlib.sha256(repr((self._dynare.version, self._whole, self._files(model_options))).encode())
        return self._dynare.builds / f"{self._scenario.model.stem}-{key.hexdigest()[:12]}"

    def _evaluate(self, code: str, folder: Path, variant: Variant | None, limit: float) -> Ended:
        solver = {"algorithm": float(variant.algorithm), "tolerance": variant.tolerance} if variant else {}
        savemat(folder / "given.mat", {"scenario": self._scenario.name} | self._given | solver)
        (folder / "timed_solve.m").write_text(_TIMED_SOLVE)
        (folder / "answer.mat").unlink(missing_ok=True)
        ended = self._dynare.evaluate(code, folder, limit)
        (folder / "log.txt").write_text(ended.output)
        if ended.stopped:
            raise DynareError(f"stopped after {limit:.3g} CPU seconds")
        if ended.status:
            said = re.search(r"(?im)^error: .*", ended.output)
            raise DynareError(said[0].strip()[:200] if said else f"exit status {ended.status}")
        return ended

    def _read_answer(self, ended: Ended, folder: Path) -> DynareRun:
        answer = loadmat(folder / "answer.mat")
        if not answer["solved"].item():
            raise DynareError("it did not converge")
        theirs = pd.DataFrame(answer["paths"].T, columns=[name.strip() for name in answer["names"]])
        ours = self._ours.to_numpy()[self._first : self._first + len(theirs)]
        differences = np.abs(theirs[self._ours.columns].to_numpy() - ours) / np.maximum(1, np.abs(ours))
        distance = float(np.nan_to_num(differences, nan=np.inf).max())
        return DynareRun({"solve": answer["seconds"].item(), "process": ended.seconds}, answer["cpu"].item(), distance)
