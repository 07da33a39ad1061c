# What `__init__.py` imports on first use, for editors and type checkers.
from modlang_runtime.api.functions import solve
from modlang_runtime.api.model import Model
from modlang_runtime.base.errors import InputError, ModlangError, SolveError
from modlang_runtime.results.result import Result

__version__: str
__all__ = ["InputError", "Model", "ModlangError", "Result", "SolveError", "solve"]
