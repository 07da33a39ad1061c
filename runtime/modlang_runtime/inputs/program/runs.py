"""The ways to run a program: each executes the steps that its result depends on, and no others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.errors import InputError, SolveError, some_of
from modlang_runtime.base.notes import ABOUT_THE_END
from modlang_runtime.base.statistics import Statistics
from modlang_runtime.data import Period
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.description import SIMULATIONS, Description, Step
from modlang_runtime.equations.problem import Problem
from modlang_runtime.inputs.program import equilibrium
from modlang_runtime.inputs.program.dates import HALF_YEARLY, date_of, dated_periods, first_date
from modlang_runtime.inputs.program.parameters import read_parameters, require_parameters
from modlang_runtime.inputs.program.plans import PlanSolver
from modlang_runtime.inputs.program.shock_paths import reaches_end
from modlang_runtime.inputs.program.simulation import Simulation, evaluate_closed_form, problem_to_solve, set_up
from modlang_runtime.inputs.program.state import ProgramState, SteadyStateNeeded, position_of
from modlang_runtime.inputs.program.steps import SETTERS
from modlang_runtime.inputs.program.terminal import ends_in_steady_state, with_terminal_steady_state
from modlang_runtime.inputs.program.versions import periods_beside_data
from modlang_runtime.inputs.program.weights import refresh_weights, weight_names
from modlang_runtime.solvers.settings import Settings

Overrides = Mapping[str, float]

_STEADY_POINTS = ("steady", "check", "stoch_simul", "occbin")
_WITHOUT_EFFECT = frozenset([*SIMULATIONS, "check", "stoch_simul", "plot"])


def run_program(
    compiled: CompiledModel, overrides: Overrides, settings: Settings, statistics: Statistics
) -> Simulation:
    """The file's last simulation. `overrides` are parameter values that replace the file's assignments."""
    program = straight_program(compiled, overrides, settings)
    simulations = _places(program, SIMULATIONS)
    if not simulations:
        hint = "Give --periods or --data to simulate its model, or use `modlang steady`."
        if _places(program, ["setup"]):
            hint = "Put perfect_foresight_solver after the set-up."
        if _places(compiled.description.program, SIMULATIONS):
            hint = "Its MATLAB reaches none: a condition passes it by, or a return comes first."
        raise InputError(f"the model file '{compiled.description.name}' has no simulation command", hint=hint)
    state, last = ProgramState(compiled, overrides, statistics), simulations[-1]
    setup = last if program[last]["do"] == "occbin" else max(_places(program[:last], ["setup"]), default=0)
    if simulations[0] < setup:
        statistics.note(f"the file has {len(simulations)} simulations; the result is the last one", "model-file")
    _note_late_matlab(program[last:], statistics)
    for index, step in enumerate(program[:last]):
        if step["do"] in ("check", "resid"):
            equilibrium.report(state, step)
        if step["do"] == "simulate" and index > setup:
            _improve_guess(state, step, settings)
        else:
            _execute(state, step)
    return _simulate(state, program[last], settings)


def _note_late_matlab(from_last_simulation: list[Step], statistics: Statistics) -> None:
    if message := next((step["unreported"] for step in from_last_simulation if "unreported" in step), None):
        statistics.note(message, "late-matlab")


def steady_program(compiled: CompiledModel, overrides: Overrides, statistics: Statistics) -> tuple[Floats, Floats]:
    """The values per series and the parameters at the first steady, check or stoch_simul, or at the file's end."""
    program = straight_program(compiled, overrides, until=_STEADY_POINTS)
    stop = min(_places(program, _STEADY_POINTS), default=len(program))
    state = ProgramState(compiled, overrides, statistics)
    for step in program[:stop]:
        if step["do"] != "setup":
            _execute(state, step)
    state.require_certainty("commands")
    step = program[stop] if stop < len(program) else {}
    if step.get("do") == "steady":
        equilibrium.steady(state, step)
    else:
        equilibrium.find_steady_state(state, position_of(step))
    return state.current, state.parameters


def file_parameters(
    compiled: CompiledModel, overrides: Overrides, statistics: Statistics, *, complete: bool = True
) -> Floats:
    """The parameters of the file's last simulation, or at its end. Unless `complete`, some may be NaN."""
    state = _run_cheaply(
        compiled, overrides, statistics, _before_last_simulation(straight_program(compiled, overrides))
    )
    state.require_certainty("all")
    if complete:
        require_parameters(state)
    else:
        refresh_weights(state)
    return state.parameters


def file_problem(
    compiled: CompiledModel,
    overrides: Overrides,
    periods: int | None,
    statistics: Statistics,
    start: Period | None = None,
) -> Problem:
    """What the file's last set-up, or its end, gives over `periods`. NaN stands for what the file does not give.

    If the set-up has dates, and `start` is of their frequency, the shocks' dates count from there.
    """
    program = straight_program(compiled, overrides)
    steps = _before_last_simulation(program)
    setup = max(_places(steps, ["setup"]), default=None)
    _note_late_matlab(program[len(steps) :], statistics)
    state = ProgramState(compiled, overrides, statistics)
    for index, step in enumerate(steps):
        if index == setup:
            _set_up(state, step, periods, start)
        else:
            _execute(state, step)
    by_default = {"constrained": _has_bounds(compiled.description), "verify": True}
    final = program[len(steps)] if len(steps) < len(program) else by_default
    if setup is None:
        if _places(steps, ["stoch_simul"]):
            equilibrium.find_steady_state(state, None)
        set_up(state, periods or _file_periods(state, final), {}, partial=True)
    if "do" not in final and final["constrained"]:
        bounded = [
            state.symbols.series[each.bounded]
            for each in compiled.pattern("constrained").equations
            if each.bounded >= 0
        ]
        message = f"The file has no solver command to give lmmcp to, so the bounds on {some_of(bounded)} are applied."
        statistics.note(message, "bound-applied")
    if state.news:
        hint = "Run the file without scenario options, or take its learnt_in blocks out."
        raise InputError("scenario options cannot be combined with surprises", state.news[0].position, hint)
    problem = problem_to_solve(state, final)
    return with_terminal_steady_state(state, problem, final) if _finds_end(state, problem, final) else problem


def _finds_end(state: ProgramState, problem: Problem, step: Step) -> bool:
    """Whether one exact solve, in place of what the step asks for, needs the terminal steady state."""
    return ends_in_steady_state(state, problem, step | {"surprises": False, "share": None})


def stated_dates(description: Description) -> tuple[Period | None, Period | None]:
    """The first and the last date of the file's last set-up, where it states them and they can label a result."""
    steps = _before_last_simulation(description.program)
    setup = next((step for step in reversed(steps) if step["do"] == "setup"), {})
    dates = [date_of(setup.get(end)) for end in ("first", "last")]
    first, last = (date if date and date.frequency != HALF_YEARLY else None for date in dates)
    return first, last


def has_controlled_paths(description: Description) -> bool:
    return any(step["do"] == "controlled" and step["values"] for step in description.program)


def is_one_solve(step: Step) -> bool:
    """Whether a step's result is the solution of `file_problem`."""
    return step["do"] == "simulate" and not any(map(step.get, ("surprises", "linear", "share")))


def file_covariance(compiled: CompiledModel, overrides: Overrides) -> Floats:
    """The covariance matrix of the exogenous series, from the stderr, var and corr entries of `shocks`."""
    program = straight_program(compiled, overrides, until=())
    steps = program[: max(_places(program, ["moments"]), default=-1) + 1]
    doubts = [step for step in program if step.get("scope") == "covariance"]
    return _covariance(_run_cheaply(compiled, overrides, Statistics(), steps + doubts))


def refuse_occbin(description: Description) -> None:
    """A scenario would solve the nonlinear model as if no constraint could bind."""
    for step in (description.program[index] for index in _places(description.program, SIMULATIONS)[-1:]):
        if step["do"] == "occbin":
            hint = "Change its shocks(surprise) block instead, or write the constraint with max, min or an mcp tag."
            raise InputError("scenario options cannot be combined with occbin_solver", position_of(step), hint)


def has_steady_state(description: Description) -> bool:
    """Whether the file says that its model has one."""
    return bool(_places(description.program, [*_STEADY_POINTS, "steady_state_model", "steady_state_file"]))


def unassigned_parameters(description: Description) -> list[str]:
    """The parameters that an equation reads and that no statement assigns. This runs nothing."""
    if any(step["do"] == "steady_state_file" or _may_set_parameters(step) for step in description.program):
        return []
    assigning = ("parameters", "steady_state_model", "homotopy")
    assigned = {entry[0] for step in description.program if step["do"] in assigning for entry in step["values"]}
    assigned.update(name for step in description.program if step.get("fallback") for name in step["parameters"])
    assigned |= weight_names(description)
    names = [description.symbols.parameters[index] for index in read_parameters(description)]
    return [name for name in names if name not in assigned]


def _may_set_parameters(step: Step) -> bool:
    return step["do"] in ("matlab", "matlab_files") and any(word in str(step) for word in ("set_param_value", "params"))


def straight_program(
    compiled: CompiledModel, overrides: Overrides, settings: Settings | None = None, until: Sequence[str] | None = None
) -> list[Step]:
    """The program, with its MATLAB run (see `unrolling`)."""
    program = compiled.description.program
    if not _places(program, ["matlab"]):
        return program
    from modlang_runtime.inputs.program.unrolling import Runner, unroll

    runner = Runner(
        lambda: ProgramState(compiled, overrides, Statistics()),
        _execute,
        lambda state, step: _simulate(state, step, settings or Settings()),
        SIMULATIONS,
    )
    return unroll(program, runner, until)


def _places(program: Sequence[Step], kinds: Iterable[str]) -> list[int]:
    wanted = set(kinds)
    return [index for index, step in enumerate(program) if step["do"] in wanted]


def _before_last_simulation(program: list[Step]) -> list[Step]:
    return program[: max(_places(program, SIMULATIONS), default=len(program))]


def _has_bounds(description: Description) -> bool:
    return description.sets["constrained"] != description.sets["dynamic"]


def _execute(state: ProgramState, step: Step) -> None:
    kind = step["do"]
    if kind == "steady":
        equilibrium.steady(state, step)
    elif kind == "setup" and state.solving:
        _set_up(state, step, None)
    elif kind == "setup":
        with equilibrium.keeping_parameters(state, step):
            evaluate_closed_form(state, step)
    elif kind == "simulate":
        _pass_over(state, step)
    elif kind == "resid":
        equilibrium.calibrate(state)
    elif kind in SETTERS:
        SETTERS[kind](state, step)
    elif kind not in _WITHOUT_EFFECT:
        raise InputError(f"this model uses the command '{kind}', which needs a newer modlang")


def _pass_over(state: ProgramState, step: Step) -> None:
    """Leave the values as an earlier simulation would: the next one may start from its terminal steady state."""
    problem = state.problem
    if state.version is None:
        if step["endval_steady"]:
            equilibrium.find_steady_state(state, position_of(step), verify=step["verify"])
    elif not state.solving and (state.path_blocks or step["surprises"] or step["endval_steady"]):
        raise SteadyStateNeeded
    elif problem is not None:
        problem = replace(problem, steady=state.current.copy())
        if step["surprises"]:
            from modlang_runtime.inputs.program.surprises import with_all_news

            problem = with_all_news(state, problem)
        # A model with no lead reads no terminal value, but what follows may start from it.
        if step["endval_steady"] or reaches_end(state.path_blocks) or ends_in_steady_state(state, problem, step):
            with_terminal_steady_state(state, problem, step)


def _run_cheaply(
    compiled: CompiledModel, overrides: Overrides, statistics: Statistics, steps: list[Step]
) -> ProgramState:
    """Execute the steps without solving for any steady state, unless a value turns out to depend on one."""

    def run(solving: bool) -> ProgramState:
        state = ProgramState(compiled, overrides, statistics)
        state.solving = solving
        for step in steps:
            _execute(state, step)
        if not _places(steps, ["setup"]):
            equilibrium.apply_closed_form(state)
        return state

    try:
        return run(solving=False)
    except SteadyStateNeeded:
        return run(solving=True)


def _file_periods(state: ProgramState, step: Step) -> int:
    if step.get("periods"):
        state.periods, state.data_periods = step["periods"], None
        state.doubts.pop("periods", None)
    state.require_certainty("periods")
    periods = dated_periods(step, periods_beside_data(state, step))
    if periods is None:
        hint = "Write perfect_foresight_setup(periods=...), or give --periods or --end."
        raise InputError("the number of periods to simulate is not given", position_of(step), hint)
    return periods


def _set_up(state: ProgramState, step: Step, periods: int | None, start: Period | None = None) -> None:
    state.given[:] = True  # a file that simulates relies on Dynare's zeros
    state.start = first_date(step, 1 if "first" in step or "last" not in step else _file_periods(state, step))
    if state.start and start and start.dated and start.frequency == state.start.frequency:
        state.start = start
    with equilibrium.keeping_parameters(state, step):
        set_up(state, periods or _file_periods(state, step), step, partial=periods is not None)
    if state.news and not step["surprises"]:
        hint = "Use perfect_foresight_with_expectation_errors_setup and _solver."
        raise InputError("a perfect-foresight simulation cannot have surprises", state.news[0].position, hint)


def _improve_guess(state: ProgramState, step: Step, settings: Settings) -> None:
    """An earlier solve of the last set-up gives the next one its first guess, and may fail."""
    if step["surprises"]:
        return
    notes, count = state.statistics.notes, len(state.statistics.notes)
    try:
        earlier = _simulate(state, step, settings)
        # The next solve judges its own end afresh, while a doubt about the root goes with the guess.
        notes[count:] = [note for note in notes[count:] if note.code not in ABOUT_THE_END]
    except SolveError:
        state.statistics.note(f"{position_of(step)}: this solve failed; going on to the next one", "fallback")
    else:
        state.problem = replace(earlier.problem, paths=earlier.paths)


def _simulate(state: ProgramState, step: Step, settings: Settings) -> Simulation:
    state.require_certainty("commands")
    if step["do"] == "extended_path":
        return _extended_path(state, step, settings)
    if step["do"] == "occbin":
        from modlang_runtime.inputs.program.occbin import run_occbin

        return run_occbin(state, step, settings)
    problem = problem_to_solve(state, step)
    if step["surprises"]:
        from modlang_runtime.inputs.program.surprises import solve_with_surprises

        return solve_with_surprises(state, problem, step, PlanSolver(state, problem, step, settings))
    if state.news:
        raise InputError("this set-up needs perfect_foresight_with_expectation_errors_solver", position_of(step))
    return PlanSolver(state, problem, step, settings).solve(problem)


def _extended_path(state: ProgramState, step: Step, settings: Settings) -> Simulation:
    from modlang_runtime.inputs.program.extended_path import run_extended_path

    lookahead = step["solver_periods"]
    state.require_certainty("extended_path")
    # It starts from histval or the current values, and its shocks are drawn.
    state.shocks, state.saved, state.data = [], None, None
    state.path_blocks, state.controlled = [], []
    _set_up(state, {"surprises": False, "at": step["at"]}, _file_periods(state, step) + lookahead)
    problem, covariance = problem_to_solve(state, step), _covariance(state)
    outcome = run_extended_path(
        state.compiled, problem, covariance, lookahead, settings, state.statistics, seed=state.seed
    )
    return Simulation(*outcome)


def _covariance(state: ProgramState) -> Floats:
    state.require_certainty("covariance")
    index = {name: place for place, name in enumerate(state.symbols.exogenous)}
    matrix = np.zeros((len(index), len(index)))
    # A correlation is scaled by the variances, wherever in the file they stand.
    for names, (kind, value) in sorted(state.moments.items(), key=lambda item: item[1][0] == "correlation"):
        if isinstance(value, InputError):
            raise value
        i, j = (index[name] for name in names)
        if kind == "correlation":
            value *= np.sqrt(matrix[i, i] * matrix[j, j])
        matrix[i, j] = matrix[j, i] = value**2 if kind == "deviation" else value
    return matrix
