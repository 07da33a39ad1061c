"""Every case is run from the command line and from Python, which must say the same."""

from pathlib import Path

import pytest

import modlang
from command_line import invoke
from modlang_runtime.base.errors import InputError, SolveError


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name}", value)]


@pytest.fixture
def attempt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, options):
        Path("m.mod").write_text(text)
        outcome = invoke("run", "m.mod", *flags(options), "-o", "out.csv")

        def in_python():
            model = modlang.load("m.mod", backend="numpy")
            return model.simulate(**options) if options.keys() - {"method"} else model.run(**options)

        return outcome, in_python

    return run


@pytest.fixture
def failure(attempt):
    """The report on a run that must fail."""

    def run(text, status=1, **options):
        outcome, in_python = attempt(text, options)
        with pytest.raises(SolveError if status == 1 else InputError) as caught:
            in_python()
        assert outcome.exit_code == status and not Path("out.csv").exists()
        assert f"error: {caught.value}\n" in outcome.stderr
        return str(caught.value)

    return run


@pytest.fixture
def notes(attempt):
    """The warnings of a run that must succeed."""

    def run(text, **options):
        outcome, in_python = attempt(text, options)
        found = in_python().statistics.notes
        assert outcome.exit_code == 0 and outcome.stderr == "".join(f"note: {note}\n" for note in found)
        return found

    return run
