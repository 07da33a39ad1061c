"""The macro processor. The tables are checked against Dynare's own where that is installed."""

import shutil
import subprocess

import pytest

from modlang.dialects.dynare.macro import expand, expander, values
from modlang_runtime.base.errors import InputError

DEFINITIONS = '@#define v = [10, 20, 30]\n@#define s = "hello"\n@#define f(x) = x + v[1]\n@#define flag\n'
EXPRESSIONS = {
    "7/2": "3.5",
    "1/3": "0.333333333333333",
    "[1e14, 1e15, 1e-5, 1/0]": "[100000000000000, 1e+15, 1e-05, inf]",
    "-2^2 + 2^-1": "-3.5",
    '[1, "a", (1, true), []]': "[1, a, (1, true), []]",
    "[1:3]": "[[1, 2, 3]]",
    "[3:1, 5:-2:0, 0:0.1:0.3, 1+2:4]": "[[], [5, 3, 1], [0, 0.1, 0.2], [3, 4]]",
    "[1, 2, 2] | [4, 4, 1]": "[1, 2, 2, 4]",
    "[1, 2, 3] & [3, 2, 5]": "[3, 2]",
    "[1, 2] + [3] - [1]": "[2, 3]",
    '[(1, 2)] * ["a", "b"]': "[(1, 2, a), (1, 2, b)]",
    "[1, 2]^2": "[(1, 1), (1, 2), (2, 1), (2, 2)]",
    '[2 in 1:3, "a" in ("b", "c"), true in [1], true == 1, 1 < 2 == true]': "[true, false, false, false, true]",
    '["a" < "b", !0, false && unknown, 1 || unknown]': "[true, true, false, true]",
    '[v[2], v[2:3], v[1, 3], s[2:4], s + "}"]': "[20, [20, 30], [10, 30], ell, hello}]",
    "[length(s), sum(v), isempty([]), isreal(1), isarray(s), LENGTH(v)]": "[5, 60, true, true, false, 3]",
    "[mod(-7, 3), round(-2.5), trunc(-2.7), floor(-2.5), sign(-3), max(1, 2)]": "[-1, -3, -2, -3, -1, 2]",
    "[gamma(5), cbrt(8), ln(1), log10(100), normcdf(1, 1, 2), erfc(0)]": "[24, 2, 0, 2, 0.5, 1]",
    '[(bool) "true", (bool) [0], (real) "2.5", (string) 1 + "a"]': "[true, false, 2.5, 1a]",
    "[(tuple) [1, 2], (array) (1, 2), (array) 3]": "[(1, 2), [1, 2], [3]]",
    "[x^2 for x in 1:3]": "[1, 4, 9]",
    "[x in 1:5 when mod(x, 2) == 0]": "[2, 4]",
    "[x + y for (x, y) in [1, 2]^2 when x <= y]": "[2, 3, 4]",
    "[f(2), flag, defined(v), defined(w)]": "[12, 1, true, false]",
}
FILES = {
    "@#define n = -2\n@{n}^2": "-2^2",
    "@#for i in 1:3\n  @# if i == 1\na\n@#elseif i == 2 // two\nb\n@#else\nc\n@#endif // i\n@#endfor": "a b c",
    '@#for (i, c) in (1:2) * ["x", "y"] when i > 1 || c == "y"\n@{c}@{i}\n@#endfor\n@{i}': "y1 x2 y2 2",
    "@#define a = 0\n@#ifdef a\nyes\n@#endif\n@#ifndef a\nno\n@#elseif a\nno\n@#else\nzero\n@#endif": "yes zero",
    '@#define a = [1, \\\\ // first\n  2] + \\\\\n ["//"]\n@{a}': "[1, 2, //]",
    "/*\n@#define a = 1\n*/\n// @#define a = 2\n@{a}": "/* */ // @#define a = 2 1",
    "@#define t = 0\n@#for i in 1:4\n@#define t = t + i\n@#endfor\n@{t}": "10",
    "@#if false\n@{unknown}\n@#endif\nx": "x",
}
TABLE = FILES | {f"{DEFINITIONS}@{{{expression}}}": text for expression, text in EXPRESSIONS.items()}


@pytest.fixture
def run(tmp_path):
    def run(text, defines=None, include_paths=(), **files):
        for name, content in {"main.mod": text, **files}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content)
        return expand(tmp_path / "main.mod", defines, include_paths)

    return run


@pytest.mark.parametrize("text", TABLE, ids=range(len(TABLE)))
def test_expansion(run, text):
    assert " ".join(run(text).text.split()) == TABLE[text]


@pytest.mark.skipif(not shutil.which("dynare-preprocessor"), reason="needs Dynare")
def test_dynare_agrees_with_the_tables(tmp_path):
    for text, expected in TABLE.items():
        (tmp_path / "a.mod").write_text(text + "\n")
        command = ["dynare-preprocessor", "a.mod", "onlymacro", "savemacro=out.txt"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        lines = [line for line in (tmp_path / "out.txt").read_text().splitlines() if not line.startswith("@#line")]
        assert " ".join(" ".join(lines).split()) == expected


def test_defines_come_first_and_may_read_each_other(run):
    text = "@#ifndef n\n@#define n = 1\n@#endif\n@{n} @{m} @{name}"
    assert run(text, {"n": "2", "m": "1:n", "name": '"us"'}).text == "2 [1, 2] us"
    with pytest.raises(InputError, match=r"(?s)name=us: unknown macro variable 'us'.*needs quotes"):
        run(text, {"name": "us"})


def test_positions_lead_through_includes_and_loops(run, tmp_path):
    source = run('a\n@#for i in [1, 1000]\n@#include "part.inc"\n@#endfor\nlast', **{"part.inc": "b\nx@{i} = y;"})
    assert source.text == "a\nb\nx1 = y;\nb\nx1000 = y;\nlast"
    assert source.position(source.text.rindex("y")) == (str(tmp_path / "part.inc"), 2, 9, "x@{i} = y;")
    assert source.position(source.text.rindex("0"))[1:3] == (2, 2)
    assert source.position(source.text.index("last")) == (str(tmp_path / "main.mod"), 5, 1, "last")


def test_includes_are_searched_in_order_and_absent_files_are_dependencies(run, tmp_path):
    text = '@#includepath "late"\n@#include "a.inc"\n@#include "b.inc"'
    files = {"early/a.inc": "1", "late/a.inc": "2", "late/b.inc": '@#include "c.inc"', "late/c.inc": "3"}
    source = run(text, include_paths=[tmp_path / "early"], **files)
    assert source.text.split() == ["1", "3"]
    assert {tmp_path / "a.inc", tmp_path / "early/a.inc", tmp_path / "late/c.inc"} <= set(source.dependencies)


def test_names_written_on_windows_are_found(run):
    files = {"Parts/Block.inc": '@#include "NEXT.inc"', "Parts/next.inc": "found"}
    assert run('@#include ".\\parts\\block.INC"', **files).text.split() == ["found"]


def test_a_file_may_include_itself_under_a_condition(run):
    assert run('@{n}\n@#define n = n - 1\n@#if n\n@#include "main.mod"\n@#endif\n', {"n": "3"}).text == "3\n2\n1\n"


def test_messages_are_kept(run):
    source = run('@#define a = [1]\n@#echo "a" + "b"\n@#echomacrovars\n')
    assert [message.split("main.mod:")[1] for message in source.messages] == ["2: ab", "3: a = [1]"]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("@#define count = 1\nx@{cuont}", 2, "(?s)unknown macro variable 'cuont'.*Did you mean 'count'"),
        ("@#if 0\n@#elseif w\n@#endif", 2, "unknown macro variable 'w'"),
        ('\n@#error "no " + "way"', 2, "no way"),
        ("@#define a = 1;", 1, "not with ';'"),
        ("@#define a = [1, \\\\\n 2 3]", 2, "unexpected '3'"),
        ("@{2^3^2}", 1, "unexpected"),
        ("@{1 +}", 1, "incomplete"),
        ("a\n@{b", 2, "no closing"),
        ("@#if 1\n@#for i in 1:2\n@#endif", 3, "(?s)has no @#if.*line 2"),
        ("\n@#for i in 1:2\n", 2, "no @#endfor"),
        ("@#if 1\n@#else if 2\n@#endif", 2, "(?s)follow @#else.*one word"),
        ("@#defin a = 1", 1, "Did you mean 'define'"),
        ('@{1 + "a"}', 1, "cannot combine a number with a string"),
        ("@#define v = [1]\n@{v[0]}", 2, "the first is 1"),
        ("@#for (a, b) in [1]\n@#endfor", 1, "tuple of 2"),
        ('@#if "yes"\n@#endif', 1, "not a string"),
        ('@#include "absent.inc"', 1, "cannot find"),
        ('@#include "main.mod"', 1, "cycle: main.mod -> main.mod"),
        ("@#define f(x) = f(x)\n@{f(1)}", 2, "limit of 50"),
        ("@{1:1e12}", 1, "limit of 1,000,000"),
        ("@{(1:2000)^3}", 1, "limit of 1,000,000"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', 3, "limit of 1,000,000"),
        ("@#if 1\n" * 101, 101, "limit of 100"),
        pytest.param("@{" + "[" * 3000 + "]" * 3000 + "}", 1, "nest too deeply", id="deep"),
    ],
)
def test_errors_name_the_line_and_the_cause(run, text, line, message):
    with pytest.raises(InputError, match=message) as caught:
        run(text)
    assert caught.value.position.line == line


@pytest.mark.parametrize(
    "text",
    [
        "@#for i in 1:1000\n@#for j in 1:1000\n@#for k in 1:1000\n@#endfor\n@#endfor\n@#endfor",
        "@#define a = [1]\n@#for i in 1:60\n@#define a = [a, a]\n@#endfor\n@{a}",
        "@#define a = [1]\n@#for i in 1:60\n@#define a = [a, a]\n@#endfor\n@{a == a}",
        "@#define f(n) = n > 0 && (f(n - 1) || f(n - 1))\n@{f(40)}",
        "@#for i in 1:2000\n" + "x" * 1000 + "\n@#endfor",
    ],
    ids=range(5),
)
def test_work_and_size_are_bounded(run, monkeypatch, text):
    monkeypatch.setattr(values, "MAX_STEPS", 20_000)
    monkeypatch.setattr(expander, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match=r"limit of (20,000 steps|1 MB)"):
        run(text)
