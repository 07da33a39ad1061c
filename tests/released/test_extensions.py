"""An extension that was written for a release keeps working when the language grows."""

import re

import pytest

import modlang
from modlang.syntax.grammar_files import grammar_text

RELEASED_NAMES = """
    statement declaration symbol attributes attribute command word options option pieces group equations replacements
    removal _model_entry local equation tags selectors selector condition assignments assignment assigns several shocks
    shock effect spans span amounts amount unsigned moment homotopy leg text _END _VAR _PERPENDICULAR SYMBOL_KIND _TEX
    NAME STRING PIECE COMMENT
"""
MODEL = """var y; varexo e; parameters a; a = 1;
model; y = a + e; end;
{}
simul(periods=2);
"""


def test_new_names_in_the_grammar_leave_room_for_those_of_extensions():
    defined = set(re.findall(r"(?m)^[?!]?(\w+)[.\d]*:", grammar_text("dynare")))
    new = {name for name in defined if not name.lower().lstrip("_").startswith("dynare_")}
    assert new == set(RELEASED_NAMES.split())


@pytest.mark.parametrize("keyword", ["planner_objective", "occbin_setup", "ramsey_model", "database"])
def test_a_command_that_was_once_free_can_still_be_taken_over(keyword, tmp_path):
    (tmp_path / "own.lark").write_text(f'%extend statement: "{keyword}" expression ";"')
    (tmp_path / "own.py").write_text(
        "def register(language):\n"
        "    language.add_grammar('own.lark')\n"
        f"    language.add_command('{keyword}', lambda value: f'a = {{value}};')\n"
    )
    (tmp_path / "model.mod").write_text(MODEL.format(f"{keyword} 7;"))
    model = modlang.load(tmp_path / "model.mod", extensions=[tmp_path / "own.py"], backend="numpy")
    assert model.run().paths.loc[1, "y"] == 7


def test_a_matlab_variable_may_be_called_database(tmp_path):
    (path := tmp_path / "model.mod").write_text(MODEL.format("database = 3;\na = database;"))
    assert modlang.load(path, backend="numpy").run().paths.loc[1, "y"] == 3
