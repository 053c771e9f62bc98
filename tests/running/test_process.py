"""A child process with a module of its own. test_runner.py has the ways in which one can end."""

import os
import subprocess
import sys

import numpy as np
import pytest

from jointdta.running.process import PIECE_BYTES, ChildEnded, ChildProcess

ECHO = """
def warm_up():
    pass

def answer(request, emit):
    emit("working")
    return request
"""


@pytest.fixture
def echo_folder(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


def test_arrays_of_any_size_and_layout_come_back_whole(echo_folder, each_system):
    table = np.arange(3.0 * PIECE_BYTES + 3).reshape(3, -1)
    arrays = [table, table.T, table[:, ::2], table[0, : PIECE_BYTES // 8], table[:0]]
    child, events = ChildProcess("echo"), []
    try:
        returned = child.ask(arrays, events.append, lambda: False)
    finally:
        child.end()
    assert events == ["working"]
    for sent, received in zip(arrays, returned, strict=True):
        assert np.array_equal(sent, received)
        assert received.flags.writeable


def test_a_child_that_dies_before_it_connects_is_noticed(each_system, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", os.devnull)
    child = ChildProcess("echo")
    with pytest.raises(ChildEnded, match="exit status 1"):
        child.ask(7, len, bool)
    child.end()


def test_a_child_can_be_ended_before_it_connects(echo_folder, each_system):
    child = ChildProcess("echo")
    child.end()
    assert child.has_ended()


def test_what_a_parent_writes_to_its_closed_streams_does_not_reach_the_child(echo_folder):
    code = f"""
import contextlib, os, sys
from jointdta.running.process import ChildProcess
sys.path.append({str(echo_folder)!r})
os.closerange(0, 3)
child = ChildProcess("echo")
for stream in range(3):
    with contextlib.suppress(OSError):
        os.write(stream, b"stray")
sys.exit(child.ask(7, len, bool))
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 7
