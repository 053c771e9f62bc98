"""What shows only when the command is a process of its own."""

import os
import pty
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.server import after, command, environment, interruptible

HEAVY = {
    "numpy",
    "pandas",
    "grpc",
    "matplotlib",
    "stanli",
    "cmdstanpy",
    "dbos",
    "openpyxl",
    "scipy",
    "jinja2",
}


@pytest.mark.parametrize(
    "words", [["--help"], ["fit", "--help"], ["check", "FILE"], ["designs"]], ids=" ".join
)
def test_light_commands_import_no_heavy_library(ultrasound, words):
    ran = subprocess.run(
        command(*(ultrasound if word == "FILE" else word for word in words)),
        env=environment({"PYTHONPROFILEIMPORTTIME": 1}),
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & HEAVY


def test_closed_streams_are_no_error_and_files_are_still_written(ultrasound, quick, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = command("fit", ultrasound, *quick, "--export", tmp_path / "estimates.csv")
    ran = subprocess.run(after("os.close(0)", words), stdout=writer, stderr=writer, env=environment())
    os.close(writer)
    assert ran.returncode == 3
    assert (tmp_path / "estimates.csv").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_output_that_cannot_be_written_is_a_failure():
    with Path("/dev/full").open("w") as full:
        ran = subprocess.run(command("designs"), stdout=full, stderr=subprocess.PIPE, env=environment())
    assert (ran.returncode, ran.stderr) == (1, b"Error: No space left on device.\n")


def test_a_terminal_without_utf8_gets_escapes(tmp_path):
    (file := tmp_path / "x.csv").write_text(
        "study,TP,FP,FN,TN\n王 2020,5,1,2,9\nB,5,1,2,9\n", encoding="utf-8"
    )
    ran = subprocess.run(
        command("check", file), capture_output=True, env=environment({"PYTHONIOENCODING": "ascii"})
    )
    assert ran.returncode == 0
    assert b"\\u738b 2020" in ran.stdout


def test_a_terminal_gets_a_bar_and_ctrl_c_ends_the_sampler(ultrasound):
    screen, terminal = pty.openpty()
    words = command("fit", ultrasound, "--engine", "embedded", "--warmup", 20_000)
    with subprocess.Popen(
        interruptible(words),
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=environment({"TERM": "xterm"}),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"warming up" not in shown:
            shown += os.read(screen, 1000)
        [sampler] = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(screen, 1000)
        assert process.communicate()[0] == b""
    os.close(screen)
    assert process.returncode == 1
    assert shown.startswith(b"\r[----")
    assert b"Traceback" not in shown
    assert not sampler.is_running()
