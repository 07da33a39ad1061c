"""Why a solve failed, and what to doubt in one that did not."""

from __future__ import annotations

from typing import TYPE_CHECKING

from modlang_runtime.solvers.diagnosis.boundaries import success_warnings

if TYPE_CHECKING:
    from modlang_runtime.base.arrays import Floats
    from modlang_runtime.equations.engine import Engine
    from modlang_runtime.equations.problem import Problem

__all__ = ["explain_failure", "success_warnings"]


def explain_failure(engine: Engine, problem: Problem, paths: Floats, reason: str, method: str = "auto") -> str:
    """The report on a simulation that stopped at `paths`. `reason` is the solver's own account."""
    from modlang_runtime.solvers.diagnosis.report import explain_path_failure  # a run that succeeds should not load it

    return explain_path_failure(engine, problem, paths, reason, method)
