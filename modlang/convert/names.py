"""Names and quoted texts as Dynare can read them."""

import re
import unicodedata
from collections.abc import Iterable

from modlang.convert.reserved import RESERVED

_LONGEST = 56  # MATLAB allows 63, and a number may have to be added
_PLAIN_NAME = re.compile(rf"(?!AUX_)[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST - 1}}}")


def _ascii(text: str) -> str:
    """Without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def quoted(text: str) -> str:
    """Text that stays text for the macro processor, the parser and MATLAB."""
    return "'" + re.sub(r"[^A-Za-z0-9_ .,:()\[\]<>=+*/^&?!-]", " ", _ascii(text)) + "'"


class Names:
    """The model's names for Dynare. Each keeps its spelling if allowed, or else gets a near one that is free."""

    def __init__(self, names: Iterable[str]) -> None:
        names = list(names)
        kept = {name for name in names if _PLAIN_NAME.fullmatch(name) and name.lower() not in RESERVED}
        self._taken = {name.lower() for name in kept}
        self._counts: dict[str, int] = {}
        self.renamed = {name: self.fresh(name) for name in names if name not in kept}

    def __getitem__(self, name: str) -> str:
        return self.renamed.get(name, name)

    def fresh(self, wish: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]", "_", _ascii(wish).removesuffix("]"))
        stem = stem[:_LONGEST] if _PLAIN_NAME.fullmatch(stem[:_LONGEST]) else f"v_{stem}"[:_LONGEST]
        name = f"{stem}_" if stem.lower() in RESERVED else stem
        while name.lower() in self._taken or name.lower() in RESERVED:
            self._counts[stem] = self._counts.get(stem, 1) + 1
            name = f"{stem}_{self._counts[stem]}"
        self._taken.add(name.lower())
        return name
