"""The MATLAB variables of a model file."""

from collections.abc import Callable
from typing import Any

from modlang_runtime.base.errors import InputError, Position


class MatlabWorkspace:
    """A file's MATLAB variables. A field such as `par.alpha` is one of its own, which goes when `par` is replaced."""

    def __init__(self) -> None:
        self._by_root: dict[str, dict[str, Any]] = {}

    def set(self, name: str, value: Any) -> None:
        """`value` may be an InputError, which says why the value is unknown and is raised by `get`."""
        root = name.partition(".")[0]
        if name == root:
            self._by_root[root] = {}
        self._by_root.setdefault(root, {})[name] = value

    def compute(self, name: str, value: Callable[[], Any], position: Position | None) -> None:
        """Set a variable to what `value` returns, or to the reason why it fails."""
        try:
            self.set(name, value())
        except InputError as error:
            self.set(name, InputError(error.message, error.position or position, error.hint))

    def get(self, name: str) -> Any:
        root = name.partition(".")[0]
        fields = self._by_root.get(root, {})
        for value in fields.get(name), fields.get(root):
            if isinstance(value, InputError):
                raise value
            if value is not None:
                return fields.get(name)
        return None
