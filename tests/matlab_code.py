"""Running MATLAB code, alone or beside a model."""

import json

import modlang
from modlang_runtime.inputs.matlab.host import Host
from modlang_runtime.inputs.matlab.interpreter import Interpreter
from modlang_runtime.inputs.matlab.syntax.blocks import Node, file_nodes, nest


def value_of(code, files=None, name="x"):
    """A variable after the code has run. Its statements pass through JSON, as those of a model file do."""
    host = Host({f"{stem}.m": {"file": f"{stem}.m", "text": text} for stem, text in (files or {}).items()})
    interpreter = Interpreter(host=host)
    nodes = [Node(json.loads(json.dumps(node.statement)), node.position) for node in file_nodes(code, "code.m")]
    for node in nest(nodes).body:
        interpreter.run_statement(node)
    return interpreter.evaluate(["ref", name])


def load_beside(folder, text, **files):
    """A model, with a .m file for each keyword."""
    for stem, code in files.items():
        (folder / f"{stem}.m").write_text(code)
    (folder / "model.mod").write_text(text)
    return modlang.load(folder / "model.mod", backend="numpy")
