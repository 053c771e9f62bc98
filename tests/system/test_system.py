"""Each path's limits and signals. tests/running has their child processes."""

import asyncio
import os
import signal
import subprocess
import sys

import psutil
import pytest

from jointdta import system


def output_of(code, seconds=60):
    command = [sys.executable, "-S", "-c", f"import sys, time; content = sys.stdin.buffer.read(); {code}"]
    return system.bounded_output(command, b"\r\n\x1a\xff" * 100_000, os.environ, seconds, 100 * 2**20)


def test_a_bounded_command_gets_and_gives_bytes_as_they_are(each_system):
    assert output_of("sys.stdout.buffer.write(content)") == b"\r\n\x1a\xff" * 100_000


def test_a_bounded_command_is_ended_at_either_limit(each_system):
    with pytest.raises(subprocess.CalledProcessError):
        output_of("hoard = b'x' * 150 * 2**20; time.sleep(600)")
    with pytest.raises(subprocess.TimeoutExpired):
        output_of("time.sleep(600)", seconds=0.1)


def test_resident_memory_is_in_bytes(each_system):
    assert system.resident_bytes() == pytest.approx(psutil.Process().memory_info().rss, rel=0.2)


def test_a_signal_reaches_the_loop(each_system):
    async def stopped():
        system.on_stop_signal(asyncio.get_running_loop(), (event := asyncio.Event()).set)
        signal.raise_signal(signal.SIGTERM)
        return await asyncio.wait_for(event.wait(), 30)

    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        assert asyncio.run(stopped())
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def test_a_process_has_ended_before_its_parent_has_waited_for_it():
    with subprocess.Popen(["sleep", "600"]) as process:
        is_running = system.life_of(process.pid)
        assert is_running()
        process.kill()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        assert not is_running()
    assert not is_running()
    assert not system.life_of(process.pid)()


def test_a_windows_fault_is_in_the_form_that_can_be_looked_up():
    assert system.describe_exit(3221225477) == "exit status 0xc0000005"
