"""MATLAB expressions as the trees that `trees` describes."""

from collections.abc import Sequence

from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab.syntax.tokens import Token
from modlang_runtime.inputs.matlab.syntax.trees import Tree

MAX_NESTING = 32  # MATLAB's own limit

# From the loosest to the tightest. Signs come next, then powers and transposes.
_LEVELS = ["||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / \\ .* ./ .\\"]
_LEVEL_OF = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}
_SIGNS = ("-", "+", "~", "!")


def parse_tokens(tokens: Sequence[Token]) -> Tree:
    parser = _Parser(tokens)
    tree = parser.expression()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = [*tokens, *[Token("newline", "", 0, 0)] * 2]
        self.place = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.place + ahead].text

    def take(self) -> str:
        self.place += 1
        return self.peek(-1)

    def expect(self, text: str) -> None:
        if self.peek() != text:
            raise self.unexpected()
        self.place += 1

    def unexpected(self) -> InputError:
        found = f"'{self.peek()[:40]}'" if self.peek() else "end"
        return InputError(f"unexpected {found} in a MATLAB expression")

    def expression(self, loosest: int = 0) -> Tree:
        tree = self.signed()
        while (level := _LEVEL_OF.get(self.peek(), -1)) >= loosest:
            tree = ["chain", tree]
            while _LEVEL_OF.get(self.peek()) == level:
                tree += [self.take().replace("!", "~"), self.expression(level + 1)]
            if tree[2] == ":":
                if len(tree) > 6:
                    raise InputError("a MATLAB range has at most three parts")
                tree = ["range", *tree[1::2]]
        return tree

    def signs(self) -> str:
        signs = []
        while self.peek() in _SIGNS:
            signs.append(self.take().replace("!", "~"))
        return "".join(signs)

    def signed(self) -> Tree:
        signs, tree = self.signs(), self.power()
        return ["signs", signs, tree] if signs else tree

    def power(self) -> Tree:
        tree: Tree = ["chain", self.atom()]
        signs = ""
        while self.peek() in ("^", ".^", "'", ".'"):
            symbol = self.take()
            if symbol.endswith("'"):
                tree += ["'", None]
                continue
            if signs:
                raise InputError("write parentheses in a^-b^c: MATLAB and Octave may group it differently")
            signs = self.signs()
            tree += [symbol, ["signs", signs, self.atom()] if signs else self.atom()]
        return tree if len(tree) > 2 else tree[1]

    def atom(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_NESTING + 1:
            raise InputError(f"a MATLAB expression nests deeper than the limit of {MAX_NESTING}")
        kind, text = self.tokens[self.place][:2]
        if kind not in ("number", "name", "string") and text not in ("(", "[", "{", "@"):
            raise self.unexpected()
        self.take()
        tree: Tree
        if kind == "number":
            tree = ["number", float(text.lower().replace("d", "e"))]
        elif kind == "string":
            tree = ["text" if text[0] == "'" else "string", text[1:-1].replace(text[0] * 2, text[0])]
        elif kind == "name":
            tree = ["end"] if text == "end" else self.reference(text)
        elif text == "[":
            tree = ["matrix", *self.rows("]")]
        elif text == "{":
            tree = ["cell", *self.rows("}")]
        elif text == "@":
            tree = self.function()
        else:
            tree = self.expression()
            self.expect(")")
        self.depth -= 1
        return tree

    def name(self) -> str:
        if self.tokens[self.place].kind != "name":
            raise self.unexpected()
        return self.take()

    def reference(self, dotted: str) -> Tree:
        root, *fields = dotted.split(".")
        tree: Tree = ["ref", root, *([".", field] for field in fields)]
        while self.peek() in ("(", "{", "."):
            opening = self.take()
            if opening != ".":
                tree.append([opening, *self.arguments(")" if opening == "(" else "}")])
            elif self.peek() == "(":
                tree.append([".(", self.atom()])
            else:
                tree += [[".", field] for field in self.name().split(".")]
        if len(tree) > MAX_NESTING:
            raise InputError(f"a MATLAB expression nests deeper than the limit of {MAX_NESTING}")
        return tree

    def arguments(self, closing: str) -> list[Tree]:
        trees: list[Tree] = []
        while self.peek() != closing:
            if trees:
                self.expect(",")
            whole = self.peek() == ":" and self.peek(1) in (",", closing)
            trees.append([self.take()] if whole else self.expression())
        self.take()
        return trees

    def function(self) -> Tree:
        if self.peek() != "(":
            return ["handle", self.name()]
        self.take()
        inputs: list[str] = []
        while self.peek() != ")":
            if inputs:
                self.expect(",")
            inputs.append(self.take() if self.peek() == "~" else self.name())
        self.take()
        if self.peek() == ",":  # between braces, the blank before the body looks like a separator
            self.take()
        return ["lambda", " ".join(inputs), self.expression()]

    def rows(self, closing: str) -> list[Tree]:
        rows: list[Tree] = [["row"]]
        while self.peek() != closing:
            if self.peek() not in (",", ";"):
                rows[-1].append(self.expression())
                if self.peek() not in (",", ";", closing):
                    raise self.unexpected()
            elif self.take() == ";":
                rows.append(["row"])
        self.take()
        return [row for row in rows if len(row) > 1]
