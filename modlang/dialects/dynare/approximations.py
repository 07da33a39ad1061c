"""The options of a solver command that ask for an approximation in place of the model's solution."""

from __future__ import annotations

import math
import re
from typing import Any

from modlang.dialects.dynare.script import DynareScript
from modlang_runtime.base.errors import InputError

_SHARE = "homotopy_max_completion_share"
_FROM_START, _MARGINAL = "homotopy_linearization_fallback", "homotopy_marginal_linearization_fallback"
_DEFAULT_MARGIN = "0.01"


def approximation(script: DynareScript, options: dict[str, str], offset: int, *, bounded: bool) -> dict[str, Any]:
    """The fields of the step. Options that do not fit together stop this command, but no scenario."""
    try:
        return _linear(options, bounded) | _partial(script, options, offset)
    except InputError as error:
        script.doubt("commands", error.message, script.locate(offset), error.hint)
        return {}


def _linear(options: dict[str, str], bounded: bool) -> dict[str, Any]:
    if "linear_approximation" not in options:
        return {}
    if bounded:
        message = "linear_approximation cannot be combined with complementarity conditions"
        raise InputError(message, hint="Remove the option, and modlang solves the model as it is written.")
    return {"linear": "unchecked" if "nocheck" in options else "checked"}


def _partial(script: DynareScript, options: dict[str, str], offset: int) -> dict[str, Any]:
    share = _fraction(_SHARE, options.get(_SHARE, "1"))
    margin = _fraction(_MARGINAL, options.get(_MARGINAL, "0") or _DEFAULT_MARGIN)
    from_start = _FROM_START in options
    if share == 1:
        return {"has_fallback": True} if from_start or margin else {}
    if from_start == bool(margin):
        raise InputError(f"{_SHARE} below 1 needs exactly one of {_FROM_START} and {_MARGINAL}")
    if share <= margin:
        raise InputError(f"{_SHARE} must be above {margin:g}")
    names = re.findall(r"\w+", options.get("homotopy_exclude_varexo", ""))
    unscaled = [name for name in names if script.is_kind(name, offset, "exogenous")]
    return {"share": share, "margin": margin, "unscaled": unscaled}


def _fraction(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value <= 1:
        raise InputError(f"the option {name} must be a number from 0 to 1, not '{text[:40]}'")
    return value
