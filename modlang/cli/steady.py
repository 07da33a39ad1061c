"""`modlang steady`."""

import sys
from pathlib import Path

import click

from modlang.cli.job import Job, on_terminal
from modlang.cli.options import FILE, model_options
from modlang.cli.output import reserve_table
from modlang_runtime.base.sheets import Sheet, as_text


@click.command("steady")
@model_options
@click.option("-o", "--output", type=FILE, metavar="FILE", help="Write variable,value here.")
@click.option("--strict", is_flag=True, help="Fail if a note puts the answer in doubt.")
def command(job: Job, output: Path | None, strict: bool) -> None:
    """Find the steady state.

    It is the one at the file's first steady, check or stoch_simul, or else at the file's end.
    """
    from modlang_runtime.data import write_named_values
    from modlang_runtime.results.runs import run_steady

    destination = reserve_table(job, output)
    values = run_steady(job.compiled, job.overrides, job.statistics, strict)
    job.stop_progress()
    if output is None and on_terminal(sys.stdout):
        long_names = job.compiled.description.symbols.long_names
        rows = [(name, value, long_names.get(name, "")) for name, value in values.items()]
        job.say(as_text(Sheet("", ("variable", "value", ""), rows)))
    else:
        write_named_values(values, destination, ("variable", "value"))
        sys.stdout.flush()
