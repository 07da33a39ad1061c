"""Our loop over lark's tables accepts the texts that lark's own accepts, and builds the same trees."""

import copy
import pickle
from contextlib import suppress

import lark
from hypothesis import example, given, settings
from hypothesis import strategies as st
from lark.parse_tree_builder import ParseTreeBuilder

from modlang.syntax.driver import Driver, Rejected
from modlang.syntax.grammar_files import grammar_text

# The mark starts like a comment, and wins over it by its priority.
MARK = '%extend atom: MARK -> mark\nMARK.2: "#a"\n%ignore /#[^\\n]*/'
PARSER = lark.Lark(grammar_text("expressions") + grammar_text("troll") + MARK, parser="lalr", start="expression")
DRIVER = Driver(PARSER, ParseTreeBuilder(PARSER.rules, lark.Tree, maybe_placeholders=True).create_callback())
FORMS = ["{} + {}", "{}**-{}", "IF {} then {} ELSE 1", "DEL({}: {})(-1)", "not {} OR\n{}", "f({}, {}) #b\n", "{}{}"]
TEXTS = st.recursive(
    st.sampled_from(["x", "iffy", "to", "a.b'c", "1e3", "#a", "w[2]", ")", "$"]),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=5,
)


@settings(max_examples=300)
@given(TEXTS)
@example("1 + #a")
def test_same_as_lark(text):
    ours = theirs = None
    with suppress(Rejected):
        ours = DRIVER.parse(text, "expression")
    with suppress(lark.UnexpectedInput):
        theirs = PARSER.parse(text)
    assert ours == theirs


def test_an_extension_gets_the_tokens_that_larks_constructor_makes():
    def fields(token):
        return type(token), [getattr(token, name) for name in lark.Token.__slots__]

    (token,) = DRIVER.parse("  x", "expression").scan_values(bool)
    for each in token, copy.copy(token), pickle.loads(pickle.dumps(token)), token.update():
        assert fields(each) == fields(lark.Token("NAME", "x", 2))
