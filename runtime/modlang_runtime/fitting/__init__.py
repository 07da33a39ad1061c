"""The instruments of least scaled norm that hit given targets, and the exact multipliers behind them."""

from modlang_runtime.fitting.multipliers import run_multipliers
from modlang_runtime.fitting.options import FitSettings
from modlang_runtime.fitting.result import FitResult
from modlang_runtime.fitting.run import run_fit
from modlang_runtime.fitting.status import FitStatus

__all__ = ["FitResult", "FitSettings", "FitStatus", "run_fit", "run_multipliers"]
