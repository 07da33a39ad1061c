"""MATLAB lines in a .mod file: plain assignments become steps, and the rest is skipped with its effects recorded."""

from __future__ import annotations

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

from modlang.dialects.dynare.control import ControlBlock
from modlang.dialects.dynare.matlab_files import loaded_variables, parse_load
from modlang.dialects.dynare.script import DynareScript
from modlang.dialects.dynare.semistructural.calls import read_call
from modlang.syntax.dynare_keywords import KEYWORDS
from modlang.syntax.matlab.statements import OPENERS, Native, parse_line
from modlang.syntax.source import read_source

# Dynare's and MATLAB's functions that change no parameter, value or shock.
_HARMLESS_WORDS = """
    abs all any cd clock collect_latex_files copyfile cputime date datestr dbclear dir disp_dr disp_steady_state dos
    dprintf dyn2vec dyn_figure dyn_latex_table dyn_saveas dynare_version echo eig etime exist exp fdisp fflush fopen
    fwrite generate_trace_plots get_param_by_name graphics_toolkit hbar home isequal isoctave keyboard lastwarn length
    log ls max mean min model_diagnostics model_info movefile norm now num2str numel page_output_immediately
    page_screen_output path print_info profile puts pwd rand randn rehash resid rmdir rplot
    send_endogenous_variables_to_workspace send_exogenous_variables_to_workspace send_irfs_to_workspace
    send_params_to_workspace set_dynare_seed set_dynare_threads size skipline sqrt std sum suplabel system trace_plot
    unix ver version which write_latex_definitions write_latex_parameter_table
"""
_HARMLESS = frozenset(_HARMLESS_WORDS.split())
# These are MATLAB functions too, so that `tic; steady; toc` runs the command.
_COMMAND = re.compile(r"(steady|perfect_foresight_setup|perfect_foresight_solver)\s*(?:\(\s*\))?")
_SIMULATORS = re.compile(r"simul$|perfect_foresight_\w*solver|extended_path$")
_ACTS_OUTSIDE = re.compile(r"\b(global|set_param_value|set_shocks|assignin|evalin|eval|run)\b")
_CHANGE_FILES = {"cd", "chdir", "copyfile", "csvwrite", "dlmwrite", "fopen", "movefile", "save", "system", "xlswrite"}
_SEED = re.compile(r"set_dynare_seed\s*\(\s*([0-9]{1,18})\s*\)")
# The usual body of a loop that hands loaded values to all parameters.
_COPY_PARAMETER = re.compile(r"set_param_value\((M_\.param_names\{([A-Za-z]\w*)\}),eval\(\1\)\)")
_FUNCTION_FILE = re.compile(r"(?:\s++|[%#][^\n]*+)*+function\b")

# The fields of `options_` that bear on results, each with the option that it stands for.
_SWITCHES = {"lmmcp.status": "lmmcp", "linear_approximation": "linear_approximation", "steadystate.nocheck": "nocheck"}
_SWITCHES |= {"simul.endval_steady": "endval_steady"}
_SETTINGS = {name: name for name in ("solve_algo", "stack_solve_algo", "ep.solve_algo", "ep.stack_solve_algo")}
_SETTINGS |= {"homotopy_mode": "homotopy_mode", "ep.periods": "solver_periods", "ep.stochastic.order": "order"}
_TRUTHS = {"true": 1.0, "false": 0.0}

# What a write to one of Dynare's structures puts in doubt, by the start of its name. The first match holds.
_SCOPES = [
    ("simulation", ("oo_.endo_simul", "oo_.exo_simul", "oo_.exo_det_simul", "oo_.pfwee")),
    (
        "occbin",
        tuple(f"options_.occbin.simul.{field}" for field in ("SHOCKS", "exo_pos", "endo_init", "periods", "init_")),
    ),
    ("covariance", ("M_.Sigma_e", "M_.Correlation_matrix")),
    ("extended_path", ("options_.ep.periods", "options_.ep.stochastic.order", "options_.ep.innovation_distribution")),
    (None, ("M_.H", "M_.fname", "M_.dname", "M_.endo_names_", "M_.exo_names_", "M_.param_names_")),
    (
        "all",
        ("M_.", "oo_.steady_state", "oo_.exo_steady_state", "oo_.exo_det_steady_state", "oo_.init", "ys0_", "ex0_"),
    ),
    ("all", ("options_.lmmcp.status", "options_.linear_approximation", "options_.steadystate_flag")),
    ("all", ("options_.homotopy_mode", "options_.homotopy_values", "options_.simul.endval_steady")),
    ("commands", ("options_.simul.homotopy_max_completion_share", "options_.pfwee")),
]
_STRUCTURES = ("M_", "oo_", "options_", "ys0_", "ex0_")
_ADVICE = "Say the same with Dynare statements, or remove the line and use scenario options such as --set."


class NativeLines:
    def __init__(self, script: DynareScript, run_command: Callable[[str, int], None]) -> None:
        self._script, self._run_command = script, run_command

    def read(self, text: str, offset: int) -> None:
        for native in parse_line(text):
            self._script.files_changed |= not _CHANGE_FILES.isdisjoint(native.reads)
            if not self._run(native, offset + native.offset):
                self._skip(native, offset + native.offset)

    def _run(self, native: Native, offset: int) -> bool:
        """Lower a statement that we can evaluate, and tell whether it is one."""
        script = self._script
        if (seed := _SEED.fullmatch(native.text)) and not script.open_control:
            script.emit("seed", value=int(seed[1]))
            return True
        if read_call(script, native.text, offset):
            return True
        if command := _COMMAND.fullmatch(native.text):
            self._run_command(command[1], offset)
            return True
        if "load" in native.reads and self._load(native, offset):
            return True
        if script.open_control and (copy := _COPY_PARAMETER.fullmatch("".join(native.text.split()))):
            self._copy_parameter(copy[2], offset)
            return True
        if native.kind == "control":
            return self._control(native, offset)
        if native.opaque or self._calls_effectful_file(native):
            return False
        formula = {"tape": [["native", native.tree]], "at": script.at(offset)}
        if native.kind == "set_param" and script.model.builder.kinds.get(native.name) == "parameter":
            script.assign(native.name, formula, offset)
        elif native.kind != "assign" or (script.open_control and native.writes[0] in _STRUCTURES):
            return False
        elif native.name == "options_.periods":
            script.emit("periods", value=formula, at=script.at(offset))
        elif native.name == "Sigma_e":
            script.doubt("covariance", "Sigma_e is not supported", script.locate(offset), "Use a shocks block.")
        elif native.writes[0] in _STRUCTURES:
            return self._set_option(native)
        else:
            script.formulas.native_names.update(native.writes)
            step = {"do": "native", "name": native.name, "tree": native.tree, "at": script.at(offset)}
            if script.open_control:
                script.under_control(step, list(native.writes), [], offset)
            else:
                script.steps.append(step)
        return True

    def _control(self, native: Native, offset: int) -> bool:
        script = self._script
        if native.name in OPENERS:
            if not script.open_control:
                script.control = ControlBlock()
            script.open_control.append((native.name, script.locate(offset)))
        if not script.open_control:
            return native.name == "end"
        if self._may_change_anything(native) or any(root in _STRUCTURES for root in native.writes):
            script.control.readable = False
        script.control.keyword(native.name, native.tree, "".join(native.writes))
        if native.name == "end":
            script.open_control.pop()
            return True
        if script.control.readable and native.writes:
            script.formulas.native_names.update(native.writes)
            script.under_control(None, list(native.writes), [], offset)
        return script.control.readable

    def _copy_parameter(self, index: str, offset: int) -> None:
        script = self._script
        at, names = script.at(offset), list(script.model.builder.names("parameter"))
        script.formulas.native_names.update(names)
        step = {"do": "copy_parameter", "number": {"tape": [["native", ["name", index]]], "at": at}, "at": at}
        script.under_control(step, [], names, offset)

    def _load(self, native: Native, offset: int) -> bool:
        script = self._script
        load = parse_load(native.text, script.file.parent)
        if load is None or script.files_changed or script.open_control:
            return False
        script.dependencies.append(load.path)
        variables = loaded_variables(load)
        roots = {name.partition(".")[0] for name in variables or ()}
        if variables is None or roots.intersection(_STRUCTURES):
            return False
        script.formulas.native_names.update(roots)
        script.emit("load", values=list(variables.items()), at=script.at(offset))
        return True

    def _set_option(self, native: Native) -> bool:
        """Take a line such as `options_.solve_algo = 10` as the option, and tell whether it is one."""
        assert native.tree
        field, options = native.name.removeprefix("options_."), self._script.options
        kind, value = [*native.tree, None][:2]
        number = value if kind == "number" else _TRUTHS.get(str(value)) if kind == "name" else None
        if number is None or (field not in _SWITCHES and field not in _SETTINGS):
            return False
        if field in _SETTINGS:
            options[_SETTINGS[field]] = f"{number:g}"
        elif number:
            options[_SWITCHES[field]] = ""
        else:
            options.pop(_SWITCHES[field], None)
        return True

    def _skip(self, native: Native, offset: int) -> None:
        script, position = self._script, self._script.locate(offset)
        for name in filter(_SIMULATORS.match, native.reads):
            script.warn(offset, f"this MATLAB call of {name} is not run, so its simulation is not the result")
        if not script.skipped_lines or script.skipped_lines[-1] != position:
            script.skipped_lines.append(position._replace(text=""))
        if self._may_change_anything(native):
            script.formulas.anything_native = True
            if native.name not in self._files and (meant := _misspelt_keyword(native)):
                script.slips.append(f"{position}: this line counts as MATLAB. Did you mean '{meant}'?")
            script.doubt("all", "this MATLAB code is not run, and it could change what follows", position, _ADVICE)
        elif native.kind == "set_param":
            script.is_kind(native.name, offset, "parameter")
        elif native.kind == "control" and native.name == "return":
            script.doubt("commands", "this MATLAB 'return' may end the file here", position, "Remove it.")
        for root in native.writes:
            target = native.name if native.name.partition(".")[0] == root else root
            if root in _STRUCTURES:
                self._write_structure(target, native, offset)
            else:
                script.formulas.native_names.add(root)
                script.forget([root], [], offset)

    def _write_structure(self, target: str, native: Native, offset: int) -> None:
        scope = next((scope for scope, starts in _SCOPES if target.startswith(starts)), None)
        if target == "options_.periods":
            scope = "periods"
        elif target.endswith("solve_algo") and any(draft.bounds for draft in self._script.model.builder.equations):
            scope = "commands"  # the algorithm decides whether the bounds hold
        elif target in _STRUCTURES and not native.text.startswith("global"):
            scope = "all"
        if scope:
            message = f"this MATLAB line changes {target}, and modlang does not run it"
            self._script.doubt(scope, message, self._script.locate(offset), _ADVICE)

    def _may_change_anything(self, native: Native) -> bool:
        if self._calls_effectful_file(native):
            return True
        if native.name in ("std", "corr") and ".prior" in native.text:
            return False
        shows_value = native.name in self._script.formulas.native_names or native.name in self._files
        is_harmless = native.kind == "other" and not native.writes and (shows_value or native.name in _HARMLESS)
        return native.opaque and not is_harmless

    def _calls_effectful_file(self, native: Native) -> bool:
        """A .m file beside the model has effects, unless it is a function that touches nothing outside itself."""
        for name in native.reads:
            if name in self._files and name not in self._script.formulas.native_names:
                if self._files[name] is None:
                    path = self._script.file.with_name(f"{name}.m")
                    self._script.dependencies.append(path)
                    text = read_source(path).text
                    self._files[name] = not _FUNCTION_FILE.match(text) or bool(_ACTS_OUTSIDE.search(text))
                if self._files[name]:
                    return True
        return False

    @cached_property
    def _files(self) -> dict[str, bool | None]:
        """Whether each .m file beside the model has effects; None until it is read."""
        return dict.fromkeys(path.stem for path in Path(self._script.file).parent.glob("*.m") if path.is_file())


def _misspelt_keyword(native: Native) -> str | None:
    word = re.match(r"\w{3,60}", native.text)
    if not word or native.writes or word[0].lower() in KEYWORDS:
        return None
    return next(iter(get_close_matches(word[0].lower(), KEYWORDS, n=1, cutoff=0.85)), None)
