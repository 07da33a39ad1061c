"""MATLAB expressions as trees of lists, which `modlang_runtime.inputs.matlab.evaluator` describes and evaluates."""

import re
from collections.abc import Sequence

from modlang.syntax.matlab.tokens import Token
from modlang_runtime.base.errors import InputError
from modlang_runtime.inputs.matlab.evaluator import Tree

MAX_NESTING = 32  # MATLAB's own limit

# From the loosest to the tightest. Signs come next, then powers and transposes.
_LEVELS = ["||", "&&", "|", "&", "< <= > >= == ~= !=", ":", "+ -", "* / \\ .* ./ .\\"]
_LEVEL_OF = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}
_SIGNS = ("-", "+", "~", "!")
_SEARCHES = ("strmatch", "strcmp", "varlist_indices")
_NAMES = r"M_\.(?:endo|exo|param)_names"
_NAME_SEARCH = re.compile(
    rf"\((?:'(?P<symbol>\w+)',(?P<names>{_NAMES})(?P<exact>,'exact')?|(?P<names_first>{_NAMES}),'(?P<symbol_last>\w+)')\)"
)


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
        if kind not in ("number", "name") and text not in ("(", "["):
            raise self.unexpected()
        self.take()
        tree: Tree
        if kind == "number":
            tree = ["number", float(text.lower().replace("d", "e"))]
        elif kind == "name":
            tree = self.named(text)
        elif text == "[":
            tree = self.matrix()
        else:
            tree = self.expression()
            self.expect(")")
        self.depth -= 1
        return tree

    def named(self, name: str) -> Tree:
        if name == "end":
            return ["end"]
        if re.fullmatch(_NAMES, name) and self.peek() == "==" and re.fullmatch(r'"\w+"', self.peek(1)):
            self.take()
            return ["name", f"{name}.{self.take()[1:-1]}"]
        if self.peek() != "(":
            return ["name", name]
        if name in ("length", "numel") and self.peek(1) == "M_.param_names" and self.peek(2) == ")":
            self.place += 3
            return ["name", "M_.param_nbr"]
        if name in _SEARCHES and (search := self.name_search(name)):
            return search
        self.take()
        tree: Tree = ["call", name]
        if name == "get_param_by_name" and self.tokens[self.place].kind == "string":
            tree = ["name", f"M_.params.{self.take()[1:-1]}"]
        else:
            while self.peek() != ")":
                if len(tree) > 2:
                    self.expect(",")
                whole = self.peek() == ":" and self.peek(1) in (",", ")")
                tree.append([self.take()] if whole else self.expression())
        self.expect(")")
        return tree

    def name_search(self, function: str) -> Tree | None:
        """The search for a name in one of Dynare's lists of them, such as strmatch('k', M_.endo_names, 'exact')."""
        words = [token.text for token in self.tokens[self.place : self.place + 7]]
        words = words[: words.index(")") + 1] if ")" in words else []
        found = _NAME_SEARCH.fullmatch("".join(words).replace('"', "'"))
        if not found:
            return None
        self.place += len(words)
        by_prefix = function == "strmatch" and not found["exact"]
        symbol, names = found["symbol"] or found["symbol_last"], found["names"] or found["names_first"]
        matches = ["name", f"{names}.{symbol}{'*' * by_prefix}"]
        return matches if function == "strcmp" else ["call", "find", matches]

    def matrix(self) -> Tree:
        rows: list[Tree] = [["row"]]
        while self.peek() != "]":
            if self.peek() not in (",", ";"):
                rows[-1].append(self.expression())
                if self.peek() not in (",", ";", "]"):
                    raise self.unexpected()
            elif self.take() == ";":
                rows.append(["row"])
        self.take()
        return ["matrix", *(row for row in rows if len(row) > 1)]
