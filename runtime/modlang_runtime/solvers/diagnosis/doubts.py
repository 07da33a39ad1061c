"""Doubts about a solution that its residuals cannot show. These run after every solve, so they are cheap."""

from modlang_runtime.base.arrays import Floats
from modlang_runtime.base.notes import Note
from modlang_runtime.equations.engine import Engine
from modlang_runtime.equations.problem import Problem
from modlang_runtime.solvers.diagnosis.boundaries import idle_boundary, terminal_jump
from modlang_runtime.solvers.diagnosis.bounds import broken_bounds, moved_bounds
from modlang_runtime.solvers.diagnosis.settling import indeterminacy, unsettled


def doubts_about(engine: Engine, problem: Problem, paths: Floats, gains: Floats | None, thorough: bool) -> list[Note]:
    """`gains` is, per period, the largest response to arbitrary shocks. `thorough` allows a few seconds' more work."""
    notes = terminal_jump(engine, problem, paths) or unsettled(engine, problem, paths)
    notes += indeterminacy(engine, problem, gains, thorough)
    notes += idle_boundary(engine, problem, paths)
    notes += moved_bounds(engine, problem, paths)
    if problem.constrained:
        from modlang_runtime.solvers.diagnosis.constraints import wrong_signs
        from modlang_runtime.solvers.diagnosis.scene import fixed

        signs = wrong_signs(engine, fixed(engine, problem, paths), solved=True)
        notes += [Note.of(message, "bound-wrong-sign") for message in signs] + broken_bounds(engine, problem)
    return notes
