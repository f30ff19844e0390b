import os
import pty
import sys
from contextlib import closing

import pytest

from dvop_lib.runtime import stopping


@pytest.fixture
def long_search(monkeypatch):
    monkeypatch.setattr(stopping, "_QUIET_SECONDS", -1)

    def search():
        with closing(stopping.StoppingCriterion()) as clock:
            clock.show("reward 5")

    return search


def test_progress_shows_on_a_terminal_even_of_unknown_size(long_search, monkeypatch):
    reader, writer = pty.openpty()
    with os.fdopen(writer, "w") as terminal, os.fdopen(reader, "rb", buffering=0) as screen:
        monkeypatch.setattr(sys, "stderr", terminal)
        long_search()
        print("done", file=terminal, flush=True)
        shown = b""
        while b"done" not in shown:
            shown += screen.read(1000)
    assert b"reward 5" in shown


def test_progress_stays_out_of_files(long_search, capsys):
    long_search()
    assert capsys.readouterr() == ("", "")


def test_progress_needs_no_standard_error(long_search, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", None)
    long_search()
    assert capsys.readouterr().out == ""
