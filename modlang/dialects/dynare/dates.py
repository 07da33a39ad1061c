"""Dynare's dates, such as 2030Q1, 2030M12 + 3, 2030S2 and 2030Y."""

from __future__ import annotations

import re

from modlang_runtime.base.errors import InputError

_DATE = re.compile(r"(-?[0-9]{1,6})(?:([YA])|([QMSH])([0-9]{1,2}))((?:\+[0-9]{1,6})*)", re.IGNORECASE)
_FREQUENCIES = {"Y": 1, "A": 1, "S": 2, "H": 2, "Q": 4, "M": 12}


def parse_date(text: str) -> tuple[int, int]:
    """The ordinal and the frequency, as `Period` has them."""
    if found := _DATE.fullmatch("".join(text.split())):
        year, annual, letter, part, later = found.groups()
        frequency, part = _FREQUENCIES[(annual or letter).upper()], int(part or 1)
        if 1 <= part <= frequency:
            return int(year) * frequency + part - 1 + sum(map(int, later.split("+")[1:])), frequency
    raise InputError(f"'{text[:40]}' is not a date", hint="Write 2030Q1, 2030M1, 2030S1 or 2030Y.")


def looks_dated(text: str) -> bool:
    return re.match(r"-?[0-9]+[YAQMSH]", text.strip(), re.IGNORECASE) is not None
