"""The tokens of MATLAB code. What a quote or a blank means there depends on what stands around it."""

import re
from collections.abc import Iterator
from typing import NamedTuple


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "operator" or "newline"
    text: str
    offset: int
    depth: int  # how many brackets are open around it; a bracket itself counts as outside


_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|\.\.\.[^\n]*\n?|(?:[%\#]|//)[^\n]*|/\*(?s:.*?)(?:\*/|\Z))
      | (?P<number>(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)
      | (?P<newline>\n)
      | (?P<operator>\.[*/\\^']|[=~!<>+\-*/^]=|&&|\|\||.)""",
    re.VERBOSE,
)
_STRING = re.compile(r"""(?P<string>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")""")
_BLOCK_COMMENT_LINE = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)
_VALUE_ENDS = frozenset([")", "]", "}", "'", ".'"])
_VALUE_STARTS = frozenset("([{@~!")


def tokenize(text: str, start: int = 0) -> Iterator[Token]:
    """Inside `[ ]` and `{ }`, blanks that part elements become commas, and line ends become semicolons."""
    brackets: list[str] = []
    after_value = after_blank = False
    offset = start
    while offset < len(text):
        if (opening := _BLOCK_COMMENT_LINE.match(text, offset)) and opening[1] == "{":
            offset = _block_comment_end(text, offset)
            continue
        transposes = text[offset] == "'" and after_value and not (after_blank and brackets[-1:] != ["("])
        match = (None if transposes else _STRING.match(text, offset)) or _TOKEN.match(text, offset)
        assert match and match.lastgroup
        kind, word, offset = match.lastgroup, match[0], match.end()
        if kind == "blank":
            after_blank = True
            continue
        in_matrix = bool(brackets) and brackets[-1] != "("
        if in_matrix and after_value and after_blank and _starts_element(kind, word, text[offset : offset + 1]):
            yield Token("operator", ",", match.start(), len(brackets))
        if kind == "newline" and in_matrix:
            kind, word = "operator", ";"
        elif kind == "newline":
            brackets.clear()
        elif word in (")", "]", "}") and brackets:
            brackets.pop()
        yield Token(kind, word, match.start(), len(brackets))
        if word in ("(", "[", "{"):
            brackets.append(word)
        after_value, after_blank = kind in ("number", "name", "string") or word in _VALUE_ENDS, False


def _block_comment_end(text: str, start: int) -> int:
    depth = 0
    for line in _BLOCK_COMMENT_LINE.finditer(text, start):
        depth += 1 if line[1] == "{" else -1
        if not depth:
            return line.end()
    return len(text)


def _starts_element(kind: str, word: str, following: str) -> bool:
    """`[a -b]` has two elements, and `[a - b]` has one."""
    if word in ("+", "-"):
        return not following.isspace()
    return kind in ("number", "name", "string") or word in _VALUE_STARTS
