"""Why a solve failed, and what to doubt in one that did not."""

from __future__ import annotations

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.blas import one_blas_thread
from modlang_runtime.equations.compiled_model import CompiledModel
from modlang_runtime.equations.problem import Problem
from modlang_runtime.numerics.newton.iteration import Failure
from modlang_runtime.solvers.diagnosis.doubts import doubts_about

__all__ = ["doubts_about", "explain_failure"]


@one_blas_thread()
def explain_failure(
    compiled: CompiledModel, problem: Problem, paths: Floats, failure: Failure, method: str = "auto"
) -> str:
    """The report on a simulation that stopped at `paths`. `failure` is the solver's own account."""
    from modlang_runtime.solvers.diagnosis.report import explain_path_failure  # a run that succeeds should not load it

    return explain_path_failure(compiled, problem, paths, failure, method)
