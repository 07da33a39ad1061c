"""The steps and trees that modules of format 1 hold keep their meaning."""

import pytest

from dynare_models import IMPULSE, MODEL, SIMULATE, close, paths_of, solution
from models import load_text
from modlang_runtime.base.errors import InputError

AT = ["model.mod", 4, 1, ""]
ONE = ["number", 1.0]


def native(name, tree):
    return {"do": "native", "name": name, "tree": tree, "at": AT}


def run(steps):
    """The paths with a = q/10, after the steps."""
    model = load_text(MODEL + IMPULSE + SIMULATE)
    tape = [["native", ["name", "q"]], ["number", 10.0], ["div", 0, 1]]
    program = model._compiled.description.program
    program[1:1] = [*steps, {"do": "parameters", "values": [["a", {"tape": tape, "at": AT}]]}]
    return paths_of(model.run())


@pytest.mark.parametrize(
    "steps",
    [
        [native("q", ["call", "find", ["name", "M_.endo_names.z*"]])],
        [native("q", ["chain", ["name", "M_.params.a"], "*", ["number", 4.0]])],
        [
            {"do": "load", "values": [["s", []], ["s.v", [[7.0, 8.0]]], ["s.text", None]], "at": AT},
            native("s.v", ["store", "s.v", ["number", 2.0], ["end"]]),
            native("q", ["call", "s.v", ["number", 2.0]]),
        ],
        [
            {
                "do": "control",
                "block": [
                    [
                        "for",
                        "q",
                        ["range", ONE, ["number", 9.0]],
                        [["if", [[["chain", ["name", "q"], ">", ONE], [["break"]]]]]],
                    ]
                ],
            },
            {"do": "forget", "names": ["q"], "parameters": [], "message": "", "fallback": True, "at": AT},
        ],
    ],
)
def test_old_steps(steps):
    assert run(steps) == close(solution(a=0.2))


def test_an_old_block_that_cannot_be_run_forgets_what_it_sets():
    block = {"do": "control", "block": [["while", ["name", "flag"], [["step", native("q", ONE)]]]]}
    forget = {"do": "forget", "names": ["q"], "parameters": [], "message": "it is set", "fallback": True, "at": AT}
    with pytest.raises(InputError, match="'q' is needed, but it is set: 'flag' has no value"):
        run([native("q", ONE), block, forget])
