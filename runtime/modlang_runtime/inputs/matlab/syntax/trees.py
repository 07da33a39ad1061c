"""The stored form of MATLAB code. A tree is a list, so that it can be written as JSON.

Compiled modules hold trees, so each kind keeps its meaning for good. The expressions are:

    ["number", 1.5]   ["text", "a"]   ["string", "a"], in double quotes   [":"]   ["end"]
    ["signs", "-", tree]   ["range", first, (step,) last]   ["matrix" or "cell", ["row", tree, ...], ...]
    ["chain", tree, "+", tree, "-", tree, ...], applied from the left; a transpose is "'" followed by None
    ["ref", "x", access, ...], where an access is ["(", tree, ...], ["{", tree, ...], [".", "field"] or [".(", tree]
    ["handle", "f"]   ["lambda", "x y", tree]   ["unread", reason, reference, ...]
    ["name", "x.a"]   ["call", "x.a", argument, ...], which are references with a dotted name
    ["store", "x.a", value, subscript, ...], which is the whole of x.a after `x.a(subscripts) = value`
    ["results", count, tree], which keeps the results of a call, and ["result", place], which is one of them

The statements are flat, since Dynare's own may stand between them. `blocks` nests them.

    ["assign", [reference or None, ...], tree]   ["value", tree]   ["unknown"]   ["global" or "persistent", "x y"]
    ["if", "elseif", "switch", "case" or "while", tree]   ["for", "k", tree]   ["catch", "name", (tree)]
    ["function", "name", "inputs", "outputs"]
    ["else", "otherwise", "try", "end", "break", "continue" or "return"]
"""

from collections.abc import Iterator
from typing import Any

Tree = list[Any]

OPENERS = frozenset(["if", "for", "while", "switch", "try", "function"])


def subtrees(tree: Tree) -> Iterator[Tree]:
    """The tree and all that lie in it."""
    pending = [tree]
    while pending:
        if each := pending.pop():
            yield each
            pending += [part for part in each if isinstance(part, list)]


def names_in(tree: Tree) -> set[str]:
    """The variables and functions that a tree names."""
    return {each[1].partition(".")[0] for each in subtrees(tree) if each[0] in ("ref", "name", "call", "handle")}


def reference(dotted: str, *arguments: Tree) -> Tree:
    root, *fields = dotted.split(".")
    return ["ref", root, *([".", field] for field in fields), *([["(", *arguments]] if arguments else [])]


def dotted_name(tree: Tree) -> str:
    """A reference as far as its first index."""
    names = [tree[1]]
    for access in tree[2:]:
        if access[0] != ".":
            break
        names.append(access[1])
    return ".".join(names)


def as_command(statement: Tree) -> Tree:
    """`oo_ = perfect_foresight_solver(M_, options_, oo_)` as the bare command, and any other statement as it is."""
    if statement[0] == "assign" and statement[1][:1] == [["ref", "oo_"]]:
        for name in "perfect_foresight_setup", "perfect_foresight_solver":
            if statement[2] == reference(name, ["ref", "M_"], ["ref", "options_"], ["ref", "oo_"]):
                return ["value", ["ref", name]]
    return statement


def written_text(tree: Tree) -> str | None:
    return str(tree[1]) if tree[0] in ("text", "string") else None
