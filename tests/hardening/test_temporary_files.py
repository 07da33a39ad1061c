"""What a killed process leaves is swept by a later one, and nothing else is."""

import os
import subprocess
import sys
import time

from modlang_runtime.base import temporary
from modlang_runtime.base.temporary import sweep, temporary_name

WRITER = """
import sys
from modlang_runtime.base.files import write_aside
with write_aside(sys.argv[1]) as aside:
    aside.write_text("whole")
    print(aside.name, flush=True)
    sys.stdin.read()
"""


def start_writing(path):
    process = subprocess.Popen([sys.executable, "-c", WRITER, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    return process, process.stdout.readline().decode().strip()


def test_a_later_write_sweeps_only_what_the_dead_have_left(tmp_path):
    (dead, left), (alive, in_use) = start_writing(tmp_path / "a.csv"), start_writing(tmp_path / "b.csv")
    dead.kill()
    dead.communicate()
    own = {".modlang-notes", ".0123456789ab.csv", f"{left}.saved", f"copy of {left}"}
    for name in own:
        (tmp_path / name).touch()
    for name in {*own, in_use}:
        os.utime(tmp_path / name, (0, 0))
    assert (tmp_path / left).exists()
    start_writing(tmp_path / "c.csv")[0].communicate()
    assert set(os.listdir(tmp_path)) == {*own, in_use, "c.csv"}
    alive.communicate()
    assert (tmp_path / "b.csv").read_text() == "whole"


def test_another_machines_files_are_kept_for_a_week(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(temporary, "_machine", lambda: "0" * 8)
        patch.setattr(os, "getpid", lambda: 999_999_999)  # no process here has that number
        names = {days: temporary_name(".csv") for days in (6, 8)}
    for days, name in names.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    sweep(tmp_path)
    assert os.listdir(tmp_path) == [names[6]]
