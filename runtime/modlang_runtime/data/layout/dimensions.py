"""Columns such as the country or the unit, which tell one series from another of the same name."""

from __future__ import annotations

import re

from modlang_runtime.base.errors import InputError
from modlang_runtime.data.grid import Cell, as_text, cell_at
from modlang_runtime.data.layout.axes import Axis, Survey
from modlang_runtime.data.layout.headings import Kind, kind_of, word

_PLACES = {"country", "countries", "geo", "geography", "area", "region", "location", "economy", "iso", "province"}
_PLACES |= {"land", "pays", "pais", "país", "paese", "reporter", "partner", "counterpart"}
_DIMENSIONS = _PLACES | {"unit", "units", "uom", "einheit", "unité", "unidad", "currency", "sector", "industry"}
_DIMENSIONS |= {"scale", "scalar", "adj", "adjustment"}
# Beside a column for each series, these may as well describe the period, as a state of recession does.
_LIKELY_DIMENSIONS = {"state", "city", "scenario", "measure", "price", "prices", "base", "transformation", "seasonal"}
_LIKELY_DIMENSIONS |= {"sex", "gender", "age", "activity", "product", "maturity"}
_CODES = {"code", "id"}
_FILLERS = _CODES | {"name", "label", "ref", "reference", "of", "measure", "s", "seasonal"}
_REMARKS = {"status", "flag", "flags", "conf", "comment", "comments", "note", "notes", "footnote", "footnotes"}
_REMARKS |= {"remark", "remarks", "source", "action", "update", "updated", "obs", "observation", "time", "period"}
_REMARKS |= {"mult", "multiplier", "structure", "dataflow", "decimals"}


def _words(heading: Cell) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(heading))
    return set(re.findall(r"[^\W\d_]+", word(spaced).replace("countrycode", "country_code")))


def is_dimension(heading: Cell) -> bool:
    """Whether it names a dimension and nothing else."""
    words = _words(heading) - _FILLERS
    return bool(words) and words <= _DIMENSIONS


def _labelled(survey: Survey) -> dict[int, set[str]]:
    """The words in the heading of each column of text or of codes, unless it holds remarks."""
    found = {}
    for column, kind in enumerate(survey.kinds):
        if kind in (Kind.WORDS, Kind.STEPS, Kind.YEARS) and not survey.clues.knows(survey.own(column)):
            words = _words(survey.own(column))
            is_code = words & _CODES or words & {"country", "geo", "iso", "ref"}
            if words and words.isdisjoint(_REMARKS) and (kind == Kind.WORDS or is_code):
                found[column] = words
    return found


def observation_dimensions(survey: Survey, axis: Axis, taken: set[int]) -> list[int]:
    """The dimensions of a table with a row for each observation. SDMX puts its own before the periods."""
    is_sdmx = survey.heading(axis.column) == "time_period" and "obs_value" in map(word, survey.top)
    return [
        column
        for column, words in _labelled(survey).items()
        if column not in {*taken, *axis.columns}
        and (words & (_DIMENSIONS | _LIKELY_DIMENSIONS) or (is_sdmx and column < axis.column))
    ]


def shared_dimensions(survey: Survey) -> list[int]:
    """The dimensions beside a column for each series. One such as `unit_x`, or a repeated one, is not shared."""
    return [at for at in _labelled(survey) if is_dimension(survey.own(at)) and survey.top.count(survey.own(at)) == 1]


def refuse_splices(survey: Survey, dimensions: list[int], name_of: dict[int, str]) -> None:
    """Refuse a series whose rows differ in a dimension. An empty cell is no change."""
    for column in dimensions:
        firsts: dict[str, Cell] = {}
        for row, name in name_of.items():
            cell = cell_at(survey.grid.rows[row], column)
            if kind_of(cell) != Kind.BLANK and word(first := firsts.setdefault(name, cell)) != word(cell):
                heading, old, new = (as_text(each)[:40] for each in (survey.own(column), first, cell))
                hint = "Keep the rows of one kind. If they are one series, remove this column."
                raise InputError(f"{heading} of '{name}' changes from {old} to {new}", survey.grid.place(row), hint)
