"""The typed options say what the dataclasses define, so that each option is still defined once."""

import inspect
import re
from dataclasses import fields
from typing import get_args

import pytest

import modlang
import modlang_runtime
from modlang_runtime.api import options
from modlang_runtime.batch.options import Running, Sampling
from modlang_runtime.fitting import FitSettings
from modlang_runtime.inputs.scenario import Scenario
from modlang_runtime.solvers.settings import Settings

RECORDS = {
    "run": [Settings],
    "simulate": [Settings, Scenario],
    "multipliers": [Settings, Scenario],
    "fit": [Settings, Scenario, FitSettings],
    "batch": [Settings, Scenario, Running],
    "sweep": [Settings, Scenario, Running],
    "stochastic": [Settings, Scenario, Running, Sampling],
}


@pytest.mark.parametrize("method", RECORDS)
def test_a_method_s_type_lists_exactly_its_options(method):
    parameters = inspect.signature(getattr(modlang.Model, method)).parameters
    typed = getattr(options, re.fullmatch(r"Unpack\[(\w+)\]", parameters["options"].annotation)[1])
    defined = {field.name for record in RECORDS[method] for field in fields(record)}
    assert set(typed.__annotations__) == defined - set(parameters)


@pytest.mark.parametrize(
    "field", [each for each in fields(Settings) if "choices" in each.metadata], ids=lambda f: f.name
)
def test_a_choice_s_type_lists_its_values(field):
    literal, _ = get_args(eval(options.SolverOptions.__annotations__[field.name].__forward_arg__, vars(options)))
    assert get_args(literal) == field.metadata["choices"]


@pytest.mark.parametrize("package", [modlang, modlang_runtime])
def test_public_names_and_their_members_say_what_they_are(package):
    public = [getattr(package, name) for name in package.__all__]
    classes = [each for each in public if each.__name__ in ("Model", "Result", "Batch", "FitResult")]
    members = [member for each in classes for name, member in vars(each).items() if not name.startswith("_")]
    assert [each for each in public + members if not each.__doc__] == []
