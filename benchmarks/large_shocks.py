"""Compares `auto` with a slow, fine homotopy from the baseline, on large shocks to models with several solutions.

    python benchmarks/large_shocks.py [--scenarios 720] [--seed 0] [--as-large]

The homotopy shares no code with modlang. The exit status is 1 if any answer differs from it without a note.
"No branch" means that the homotopy ends before the shock has its full size, so that there is nothing to compare with.
"""

import argparse
import logging
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from many_roots import SPECIMENS, Specimen

import modlang
from modlang_runtime.equations.systems import stacked

PERIODS = 24
LONGEST_STEP, SHORTEST_STEP = 1 / 200, 1e-7
LARGEST_MOVE = 0.02  # of any value in one step, relative to its size or to that at rest
SILENT = "differs, no note"
FUNCTIONS = {"exp": np.exp, "sin": np.sin, "tanh": np.tanh, "max": lambda a, b: np.where(np.real(a) > b.real, a, b)}


class Reference:
    """Follows the solution in small steps, by plain Newton iterations on complex-step derivatives."""

    def __init__(self, specimen: Specimen, rest: np.ndarray) -> None:
        self.names, self.rest = list(specimen.guess), rest
        pattern = rf"\b({'|'.join([*self.names, 'e'])})\b(?:\(([+-]1)\))?"
        sides = (equation.replace("^", "**").replace(" = ", " - (") + ")" for equation in specimen.equations)
        shifted = (re.sub(pattern, lambda m: f"at('{m[1]}', {m[2] or 0})", side) for side in sides)
        self.code = compile(f"[{', '.join(shifted)}]", "<equations>", "eval")

    def _step(self, x: np.ndarray, shock: np.ndarray) -> np.ndarray:
        size = len(self.names)
        paths = np.tile(np.column_stack([self.rest, x, self.rest]).astype(complex), (x.size, 1, 1))
        paths[:, :, 1:-1] += 1e-30j * np.eye(x.size).reshape(-1, size, PERIODS)
        series = dict(zip(self.names, paths.transpose(1, 0, 2), strict=True)) | {"e": np.pad(shock, 1)}
        names = FUNCTIONS | {"at": lambda name, shift: series[name][..., 1 + shift : 1 + shift + PERIODS]}
        values = np.hstack(eval(self.code, names))
        if np.abs(values.imag).max() > 1e-15:  # a root of a negative number
            return np.full(x.shape, np.nan)
        return np.linalg.solve(values.imag.T / 1e-30, values[0].real).reshape(x.shape)

    def _solve(self, x: np.ndarray, shock: np.ndarray) -> np.ndarray | None:
        for _ in range(6):
            x = x - (step := self._step(x, shock))
            if np.abs(step).max() < 1e-7:
                return x
        return None

    @np.errstate(all="ignore")
    def follow(self, shock: np.ndarray) -> np.ndarray | None:
        """None if the baseline's branch ends before the shock has its full size."""
        x, reached, step = np.tile(self.rest[:, None], PERIODS), 0.0, LONGEST_STEP
        slope, floor = np.zeros_like(x), np.where(np.abs(self.rest) > 1e-9, np.abs(self.rest), 1)[:, None]
        while reached < 1:
            share = min(1.0, reached + step)
            found = self._solve(x + (share - reached) * slope, share * shock)
            if found is not None and (np.abs(found - x) <= LARGEST_MOVE * np.maximum(np.abs(x), floor)).all():
                x, slope, reached, step = found, (found - x) / (share - reached), share, min(LONGEST_STEP, 2 * step)
            elif (step := step / 4) < SHORTEST_STEP:
                return None
        return x


def load(specimen: Specimen, folder: Path, backend: str | None) -> modlang.Model:
    values = " ".join(f"{name} = {value};" for name, value in specimen.guess.items())
    text = f"var {' '.join(specimen.guess)}; varexo e;\nmodel;\n{'; '.join(specimen.equations)};\nend;\n"
    (folder / "model.mod").write_text(f"{text}initval; e = 0; {values} end;\nsteady;\n")
    return modlang.load(folder / "model.mod", backend=backend)


def outcome(model: modlang.Model, reference: Reference, shock: np.ndarray) -> str:
    expected = reference.follow(shock)
    try:
        result = model.simulate(periods=PERIODS, add={"e": dict(enumerate(shock, 1))})
    except modlang.SolveError:
        return "no branch, fails" if expected is None else "fails"
    found = result.paths.loc[1:PERIODS, reference.names].to_numpy().T
    noted = "distant-solution" in result.statistics.note_codes
    if expected is not None and np.allclose(found, expected, rtol=1e-5, atol=1e-7):
        return "same, needless note" if noted else "same"
    return f"{'no branch' if expected is None else 'differs'}, {'noted' if noted else 'no note'}"


def sweep(scenarios: int, seed: int, backend: str | None = None) -> Iterator[tuple[str, np.ndarray, str]]:
    """The model, the shock and the outcome of each scenario. Shocks start early, last some periods, and may decay."""
    for number, (name, specimen) in enumerate(SPECIMENS.items()):
        random = np.random.default_rng([seed, number])
        with tempfile.TemporaryDirectory() as folder:
            model = load(specimen, Path(folder), backend)
        reference = Reference(specimen, model.steady().to_numpy())
        for _ in range(-(-scenarios // len(SPECIMENS))):
            first, length, shock = random.integers(4), random.integers(1, 9), np.zeros(PERIODS)
            size = random.choice(specimen.shocks) * random.uniform(0.2, 1)
            shock[first : first + length] = size * random.choice([1, 0.7]) ** np.arange(length)
            yield name, shock, outcome(model, reference, shock)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scenarios", type=int, default=720)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--as-large", action="store_true", help="take the short cuts that large systems take")
    arguments = parser.parse_args()
    if arguments.as_large:
        stacked._LARGE = 0
    logging.disable(logging.WARNING)
    counts: dict[str, Counter[str]] = {name: Counter() for name in SPECIMENS}
    for name, shock, found in sweep(arguments.scenarios, arguments.seed):
        counts[name][found] += 1
        if found == SILENT:
            print(f"{found}: {name}, with e = {np.trim_zeros(shock, 'b').tolist()}")
    counts["all"] = sum(counts.values(), Counter())
    for name, count in counts.items():
        print(f"{name:22} {'; '.join(f'{kind}: {number}' for kind, number in count.most_common())}")
    return int(counts["all"][SILENT] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
