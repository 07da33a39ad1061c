"""Where one solve's time goes, and how far a GMRES iteration is from the memory-bandwidth bound.

    python benchmarks/iteration.py CASES [--copies 25]

It runs on one core. The bound is the bytes that an iteration must read or write once, at the speed at which this
process reads an array too large for any cache. A small model beats it, since its data stay in the caches.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MODLANG_THREADS"] = "1"

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scenarios

import modlang
from modlang.cli.heap import prepare_heap
from modlang_runtime.equations.systems.jacobian import StackedJacobian
from modlang_runtime.equations.systems.stacked import StackedSystem
from modlang_runtime.numerics.algebra import gmres
from modlang_runtime.solvers.stacked.preconditioners.circulant import CirculantPreconditioner

seconds: Counter[str] = Counter()
traffic: Counter[str] = Counter()


def watch(owner: Any, method: str, part: str, bytes_moved: Callable[..., int] = lambda *_: 0) -> None:
    original = getattr(owner, method)

    def watched(*arguments: Any) -> Any:
        started = time.perf_counter()
        answer = original(*arguments)
        seconds[part] += time.perf_counter() - started
        traffic[part] += bytes_moved(*arguments)
        return answer

    setattr(owner, method, watched)


def preconditioner_bytes(preconditioner: CirculantPreconditioner, vector: np.ndarray, *_: object) -> int:
    """The factors; the spectrum written, read, written and read; the vector in and out, each with its scales."""
    solver = preconditioner.frequencies
    factors = solver.spectrum.nbytes * solver.entry_count // solver.spectrum.shape[1]
    return factors + 4 * solver.spectrum.nbytes + 4 * vector.nbytes


class WatchedArnoldi(gmres.Arnoldi):
    def __init__(self, rhs: np.ndarray, weights: np.ndarray, norm: float, precise: bool) -> None:
        self.vector_bytes = rhs.nbytes // (1 if precise else 2)

    def bytes_moved(self, product: np.ndarray) -> int:
        """The product with its weights; the basis twice; the new vector written, read and written."""
        return 2 * product.nbytes + (2 * self.size + 3) * self.vector_bytes


def bandwidth() -> float:
    large, times = np.ones(1 << 27), []
    for _ in range(5):
        started = time.perf_counter()
        large @ large
        times.append(time.perf_counter() - started)
    return large.nbytes / min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=lambda text: Path(text).resolve())
    parser.add_argument("--copies", type=int, default=25, help="of MULTIMOD")
    arguments = parser.parse_args()
    prepare_heap()
    watch(StackedSystem, "evaluation", "residuals and derivatives")
    watch(CirculantPreconditioner, "__init__", "factorising the preconditioner")
    watch(CirculantPreconditioner, "apply", "applying the preconditioner", preconditioner_bytes)
    watch(StackedJacobian, "matvec", "Jacobian products", lambda jacobian, x: jacobian.slopes.nbytes + 2 * x.nbytes)
    watch(WatchedArnoldi, "extend", "orthogonalising", WatchedArnoldi.bytes_moved)
    watch(gmres, "gmres_cycle", "cycle")
    gmres.Arnoldi = WatchedArnoldi

    with tempfile.TemporaryDirectory() as folder:
        scenario = scenarios.linked_multimods(arguments.cases, arguments.copies, Path(folder))
        model = modlang.load(scenario.model)
        model.simulate(**scenario.options)
        seconds.clear()
        traffic.clear()
        statistics = model.simulate(**scenario.options).statistics

    total, in_gmres, speed = statistics.seconds["solve"], seconds.pop("cycle"), bandwidth()
    print(f"{scenario.name}: {total:.3f} s, {statistics.linear_iterations} iterations")
    print(f"Memory is read at {speed / 1e9:.0f} GB/s")
    print("| Part | Share of the solve | Time over its bound |\n|---|--:|--:|")
    for part, spent in [*seconds.most_common(), ("the rest", total - seconds.total())]:
        over_bound = f"{spent * speed / traffic[part]:.1f}" if traffic[part] else ""
        print(f"| {part.capitalize()} | {spent / total:.0%} | {over_bound} |")
    print(f"| A whole GMRES iteration | {in_gmres / total:.0%} | {in_gmres * speed / traffic.total():.1f} |")


if __name__ == "__main__":
    main()
