"""The MATLAB calls that say when the weights of an expectation are computed, such as pac.update.expectation('m')."""

from __future__ import annotations

import re
from typing import Any

from modlang.dialects.dynare.script import DynareScript
from modlang.dialects.dynare.semistructural.declarations import Declarations, find
from modlang_runtime.base.errors import Position

# Per function: the operator that it serves, and what it does.
_FUNCTIONS = {
    "get_companion_matrix": ("", "initialize"),
    "var_expectation.initialize": ("var_expectation", "initialize"),
    "var_expectation.update": ("var_expectation", "update"),
    "var_expectation.update_parameters": ("var_expectation", "update"),
    "pac.initialize": ("pac_expectation", "initialize"),
    "pac.update.expectation": ("pac_expectation", "update"),
    "pac.update.equation": ("pac_expectation", "update"),
    "pac.update.parameters": ("pac_expectation", "update"),
    "pac.mce.parameters": ("pac_expectation", "update"),
    "pac.bgp.set": ("pac_expectation", "trend"),
}
_CALL = re.compile(r"(?:(M_|[\w~]+|\[[\w~,\s]*\])\s*=\s*)?([\w.]+)\s*(?:\((.*)\)|\s(\w+))", re.DOTALL)
_TEXT = r"""\s*['"](\w+)['"]\s*"""
_NAME = re.compile(rf"{_TEXT}(?:,.*)?", re.DOTALL)
_TREND = re.compile(rf"""{_TEXT},\s*['"][^'"]*['"]\s*,{_TEXT},\s*(true|false|[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*""")
_ESTIMATION = re.compile(r"\bpac\.estimate\.\w+")


def read_call(script: DynareScript, text: str, offset: int) -> bool:
    """Lower one MATLAB statement if it is such a call, and tell whether nothing else of it is left to do."""
    if estimation := _ESTIMATION.search(text):
        message = f"{estimation[0]} is not run, and what follows would depend on its results"
        script.doubt("commands", message, script.locate(offset), "Assign the values that it finds instead.")
    call = _CALL.fullmatch(text)
    if call is None or call[2] not in _FUNCTIONS:
        return False
    result, function, arguments = call[1], call[2], f"'{call[4]}'" if call[4] else call[3]
    if function.endswith(("update.parameters", "update_parameters")) != (result == "M_"):
        return False  # these return a new M_, and the others change it in place
    operator, action = _FUNCTIONS[function]
    step: dict[str, Any] = {"do": "weights", "operator": operator, "action": action, "at": script.at(offset)}
    if action != "trend":
        named = _NAME.fullmatch(arguments)
        step |= {"name": named and named[1], "certain": bool(named)}
    elif (trend := _TREND.fullmatch(arguments)) and not script.open_control:
        step |= {"name": trend[1], "certain": True, "series": trend[2], "grows": trend[3] == "true"}
    else:
        hint = "Write it outside loops and conditions, as pac.bgp.set('model', 'equation', 'variable', true)."
        script.doubt("all", "this call of pac.bgp.set cannot be read", script.locate(offset), hint)
        return True
    script.steps.append(step)
    return result in (None, "M_")


def check_calls(script: DynareScript, declarations: Declarations, recipes: list[dict[str, Any]]) -> None:
    tables = {
        "": (declarations.auxiliary, "var_model or trend_component_model"),
        "var_expectation": (declarations.expectations, "var_expectation_model"),
        "pac_expectation": (declarations.pac, "pac_model"),
    }
    regressors = {recipe["name"]: recipe["regressors"] for recipe in recipes if "regressors" in recipe}
    for step in script.steps:
        if step["do"] == "weights" and step["name"]:
            position, (table, keyword) = Position(*step["at"]), tables[step["operator"]]
            declaration = find(table, step["name"], keyword, position)
            if step["action"] == "initialize":
                has_model = step["operator"] and "auxiliary_model_name" in declaration
                step["model"] = declaration.name("auxiliary_model_name") if has_model else None
                step["model"] = step["model"] if step["operator"] else step["name"]
            if "series" in step and step["series"] not in regressors.get(step["name"], [step["series"]]):
                message = f"pac.bgp.set has no effect, since '{step['series']}' is no regressor of that PAC equation"
                script.warnings.append(f"{position}: {message}")
