"""A bar is for a person, and stays out of logs."""

import io
import sys
import time

import pytest

from stochsens._base.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (Notebook, True), (io.StringIO, False)])
def test_a_bar_is_drawn_only_where_it_is_watched(stream, shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    with progress("Waiting", 2) as advance:
        time.sleep(1.05)
        advance(1)
    assert ("Waiting" in sys.stderr.getvalue()) == shown
