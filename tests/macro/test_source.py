"""Decoding files, and finding places in them."""

import pytest

from modlang.syntax import source
from modlang.syntax.source import read_source
from modlang_runtime.base.errors import InputError

TEXT = "var y; // déficit, 5 €\nvarexo e;\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_encoding_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "a.mod"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    read = read_source(path)
    assert read.text == TEXT
    assert read.position(TEXT.index("e;")) == (str(path), 2, 8, "varexo e;")


def test_a_stray_latin_1_byte_does_not_spoil_utf_8(tmp_path):
    (tmp_path / "a.mod").write_bytes("a ⟂\u00a0b // ".encode() + "é".encode("latin-1") + b"\x1a")
    assert read_source(tmp_path / "a.mod").text == "a ⟂ b // é"


def test_what_is_not_a_model_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100)
    (tmp_path / "binary").write_bytes(b"PK\x03\x04\0\0\0\0abcdef")
    (tmp_path / "large").write_text("x" * 101)
    for name, message in {"binary": "not a text file", "large": "limit", "absent": "cannot read", "": "cannot"}.items():
        with pytest.raises(InputError, match=message):
            read_source(tmp_path / name)
