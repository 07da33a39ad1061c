"""`modlang run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from modlang.cli.job import Job
from modlang.cli.options import model_options, output_options, scenario_options, solver_options
from modlang.cli.output import Output
from modlang_runtime.solvers.settings import Settings

if TYPE_CHECKING:
    from modlang_runtime.inputs.scenario import Scenario


@click.command("run")
@model_options
@scenario_options
@solver_options
@output_options
def command(job: Job, scenario: Scenario | None, settings: Settings, output: Output) -> None:
    """Simulate a model.

    With no scenario options, execute the file's commands in order and give the last simulation. With them, the data
    give history, first guess, exogenous paths and terminal values, and the file gives what they lack.
    """
    from modlang_runtime.results.runs import run_file, run_scenario

    if scenario is None:
        result = run_file(job.compiled, job.overrides, settings, job.statistics)
    else:
        result = run_scenario(job.compiled, scenario, settings, job.statistics)
    output.deliver(result)
