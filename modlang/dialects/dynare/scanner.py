"""Cuts a .mod file into Dynare statements and lines of MATLAB."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from modlang.syntax.dynare_keywords import BLOCKS, KEYWORDS
from modlang.syntax.parser import Locate
from modlang_runtime.base.errors import InputError

NATIVE, ASSIGNMENT = "<native>", "<assignment>"

_COMMENT = r"//[^\n]*+|%[^\n]*+|/\*(?s:.*?)\*/"
_BLANK = rf"(?:\s++|{_COMMENT})*+"
_SKIP = re.compile(rf"(?:[\s;]++|{_COMMENT})*+")
_WORD = re.compile(rf"([A-Za-z_]\w*+){_BLANK}(=(?!=)|\.(?![0-9]))?", re.ASCII)
_TO_SEMICOLON = re.compile(rf"""(?:[^;'"$/%]++|{_COMMENT}|'[^']*+'|"[^"]*+"|\$[^$]*+\$|/(?!\*)|['"$])*+;""")
_BLOCK_END = re.compile(rf"{_BLANK}end{_BLANK};", re.IGNORECASE)
_ENDS_IN_END = re.compile(r"(?<![\w.])end\s*;\Z", re.IGNORECASE)
_PERIODS_OF_PATH = re.compile(rf"{_BLANK}periods\b", re.IGNORECASE)  # in shock_paths, `end` is a period
_PERIODS = re.compile(r"periods\s*=\s*[0-9]+\s*;", re.IGNORECASE)
_VERBATIM_END = re.compile(r"end\s*;", re.IGNORECASE)


class Chunk(NamedTuple):
    keyword: str  # in lower case, or NATIVE or ASSIGNMENT
    text: str
    offset: int


class Scanner:
    """A cutter of a file into chunks. Keep `declared` up to date between them: an undeclared name starts MATLAB.

    `extra` holds the keywords of extensions, each with whether it opens a block.
    """

    def __init__(self, text: str, locate: Locate, declared: Container[str], extra: Mapping[str, bool]) -> None:
        self._text, self._locate, self._declared, self._extra = text, locate, declared, extra
        self._unclosed_comment = text.rfind("*/") + 1  # a "/*" from here on is never closed

    def __iter__(self) -> Iterator[Chunk]:
        start = self._skip(0)
        while start < len(self._text):
            keyword = self._classify(start)
            if keyword == "verbatim":
                chunk, end = self._verbatim(start)
            else:
                end = self._end(keyword, start)
                chunk = Chunk(keyword, self._text[start:end], start)
            yield chunk
            start = self._skip(end)

    def _end(self, keyword: str, start: int) -> int:
        if keyword == NATIVE:
            from modlang_runtime.inputs.matlab.syntax.statements import native_end

            return native_end(self._text, start)
        end = self._statement_end(start)
        return self._block_end(keyword, start, end) if self._extra.get(keyword, keyword in BLOCKS) else end

    def _skip(self, offset: int) -> int:
        match = _SKIP.match(self._text, offset)
        assert match
        self._refuse_open_comment(match.end())
        return match.end()

    def _refuse_open_comment(self, offset: int) -> None:
        if self._text.startswith("/*", offset):
            raise InputError("this comment is not closed", self._locate(offset))

    def _classify(self, start: int) -> str:
        match = _WORD.match(self._text, start)
        if not match:
            return NATIVE
        word, follower = match[1], match[2]
        keyword = word.lower()
        if (
            keyword == "database"
            and keyword not in self._extra
            and not self._text[match.end() : match.end() + 1].isalpha()
        ):
            follower = follower or "("  # files from before the command may have a MATLAB variable of this name
        if not follower and (keyword in KEYWORDS or keyword in self._extra):
            return keyword
        if word not in self._declared:
            return keyword if _PERIODS.match(self._text, start) else NATIVE
        return "prior" if follower == "." else ASSIGNMENT

    def _statement_end(self, start: int) -> int:
        match = _TO_SEMICOLON.match(self._text, start)
        if match:
            return match.end()
        comment = self._text.find("/*", max(start, self._unclosed_comment))
        self._refuse_open_comment(max(comment, start))
        raise InputError("syntax error: this statement has no closing ';'", self._locate(start))

    def _block_end(self, keyword: str, start: int, offset: int) -> int:
        while not (closing := _BLOCK_END.match(self._text, offset)):
            entry = _TO_SEMICOLON.match(self._text, offset)
            if not entry:
                raise InputError(f"syntax error: this {keyword} block has no 'end;'", self._locate(start))
            is_period = keyword == "shock_paths" and _PERIODS_OF_PATH.match(self._text, offset)
            if not is_period and _ENDS_IN_END.search(self._text, max(offset, entry.end() - 200), entry.end()):
                return entry.end()  # the last entry lacks its ';', and the parser will point at the place
            offset = entry.end()
        return closing.end()

    def _verbatim(self, start: int) -> tuple[Chunk, int]:
        offset = self._statement_end(start)
        closing = _VERBATIM_END.search(self._text, offset)
        if not closing:
            raise InputError("syntax error: this verbatim block has no 'end;'", self._locate(start))
        return Chunk(NATIVE, self._text[offset : closing.start()], offset), closing.end()
