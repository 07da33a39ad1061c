"""The tags that put an equation in one of OccBin's regimes."""

import re
from collections.abc import Mapping

from modlang_runtime.base.errors import InputError, Position


def switch_name(constraint: str) -> str:
    """Dynare's name for the parameter that is 1 where a constraint binds, and 0 elsewhere."""
    return f"occbin_{constraint}_bind"


def regime_of(tags: Mapping[str, str], position: Position) -> dict[str, bool]:
    """Whether each constraint that an equation's tags name binds."""
    regime: dict[str, bool] = {}
    for tag in "bind", "relax":
        for name in map(str.strip, tags[tag].split(",")) if tag in tags else ():
            if name in regime or not re.fullmatch(r"\w+", name, re.ASCII):
                raise InputError("bind and relax list constraints, each once, as in relax='floor,cap'", position)
            regime[name] = tag == "bind"
    if regime and not tags.get("name"):
        hint = "Give the same name tag to the forms that it takes in each regime."
        raise InputError("an equation with a bind or relax tag needs a name", position, hint)
    return regime
