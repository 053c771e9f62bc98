import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from jointdta import engines, v1
from jointdta.analysis.fitting import fit_part
from jointdta.errors import FitCancelled, FitFailed, InvalidInput
from jointdta.running import Runner

# A design that misbehaves in the child, as the name of a study tells it to.
UNRULY = """
import ctypes, os, subprocess, sys
from jointdta_designs import CrossClassified

print("chatter on import")
HOARD = []


class Unruly(CrossClassified):
    name = "unruly"
    must_be_named = True

    def check(self, study):
        if study.id == "chatter":
            for descriptor in (1, 2):
                os.write(descriptor, b"\\x07" * 200_000)
            sys.stdin.read()
        elif study.id == "segfault":
            ctypes.string_at(0)
        elif study.id == "hoard":
            HOARD.append(b"x" * 300 * 2**20)
        elif study.id == "descendant":
            HOARD.append(subprocess.Popen(["sleep", "600"], close_fds=False))
        return ()
"""


def ignore(event):
    pass


@pytest.fixture(scope="module")
def plugin_path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    (folder / "unruly.py").write_text(UNRULY)
    (info := folder / "unruly-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: unruly\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[jointdta.designs]\nunruly = unruly:Unruly\n")
    return folder


@pytest.fixture(scope="module")
def shared_runner():
    runner = Runner()
    yield runner
    runner.close()


@pytest.fixture
def runner(shared_runner, plugin_path, monkeypatch):
    monkeypatch.syspath_prepend(plugin_path)
    shared_runner.start()
    return shared_runner


def with_study(spec, name):
    changed = v1.FitSpec()
    changed.CopyFrom(spec)
    study = changed.dataset.studies.add(id=name, design="unruly")
    for cell in range(8):
        study.counts.add(test_1=1 + cell % 2, test_2=1 + cell // 2 % 2, reference=1 + cell // 4, n=10)
    return changed


def all_end(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 20
    while any(map(running, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(running, processes))


def family(pid):
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def test_the_child_gives_what_this_process_would_and_is_reused(runner, spec):
    pid, events = runner.pid, []
    expected = fit_part(spec, 0, engines.create(spec.engine), ignore)
    for _ in range(2):
        fitted = runner.run(spec, 0, events.append)
        assert fitted.result == expected.result
        assert fitted.draws.names == expected.draws.names
        assert np.array_equal(fitted.draws.values, expected.draws.values)
    assert runner.pid == pid == os.getpgid(pid)
    assert psutil.Process(pid).environ()["OPENBLAS_NUM_THREADS"] == "1"
    assert events[0].HasField("cache_hit")
    assert {event.progress.chain for event in events if event.HasField("progress")} == {1, 2}


def test_stray_output_reaches_neither_the_channel_nor_the_terminal(runner, spec, capfd):
    assert runner.run(with_study(spec, "chatter"), 0, ignore).result.studies[-1].design == "unruly"
    assert capfd.readouterr() == ("", "")


def test_a_refusal_or_an_error_comes_back_without_costing_the_child(runner, spec):
    pid = runner.pid
    with pytest.raises(FitFailed, match="unexpected IndexError") as failure:
        runner.run(spec, 99, ignore)
    assert "Traceback" not in str(failure.value)
    spec.dataset.studies[0].counts[0].n = -1
    with pytest.raises(InvalidInput) as refusal:
        runner.run(spec, 0, ignore)
    assert refusal.value.problems[0].study == spec.dataset.studies[0].id
    assert runner.pid == pid


def test_a_crash_fails_one_fit(runner, spec):
    with pytest.raises(FitFailed, match="Segmentation fault") as failure:
        runner.run(with_study(spec, "segfault"), 0, ignore)
    assert failure.value.code == "sampler_crashed"
    assert runner.run(spec, 0, ignore).result.estimates


def test_a_child_that_died_while_idle_costs_no_fit(runner, spec):
    os.kill(runner.pid, signal.SIGKILL)
    os.waitid(os.P_PID, runner.pid, os.WEXITED | os.WNOWAIT)
    assert runner.run(spec, 0, ignore).result.estimates


@pytest.mark.parametrize("cause", ["cancel", "kill", "listener fails", "close"])
def test_however_a_fit_is_stopped_its_whole_group_ends(runner, long_spec, cause):
    cancel, processes, scratch = threading.Event(), [], []
    closer = threading.Thread(target=runner.close)

    def stop(event):
        if processes or not event.HasField("progress"):
            return
        processes.extend(family(runner.pid))
        scratch.append(Path(processes[0].environ()["TMPDIR"]))
        if cause == "listener fails":
            raise ZeroDivisionError
        {"cancel": cancel.set, "kill": processes[0].kill, "close": closer.start}[cause]()

    expected = {"cancel": FitCancelled, "listener fails": ZeroDivisionError}.get(cause, FitFailed)
    with pytest.raises(expected) as stopped:
        runner.run(with_study(long_spec, "descendant"), 0, stop, cancel)
    assert len(processes) > 1
    assert all_end(processes)
    assert not scratch[0].exists()
    if cause == "close":
        closer.join()
        assert (stopped.value.code, runner.pid) == ("interrupted", None)
    else:
        assert runner.pid not in (None, processes[0].pid)


def test_the_portable_path_fits_cancels_and_outlasts_a_crash(runner, spec, long_spec, monkeypatch):
    expected = runner.run(spec, 0, ignore)
    monkeypatch.setenv("JOINTDTA_PORTABLE", "1")
    monkeypatch.setitem(sys.modules, "jointdta.system.posix", None)
    cancel, processes = threading.Event(), []

    def stop(event):
        if event.HasField("progress") and not processes:
            processes.extend(family(portable.pid))
            cancel.set()

    with Runner() as portable:
        fitted = portable.run(with_study(spec, "chatter"), 0, ignore)
        assert fitted.result.studies[-1].design == "unruly"
        scratch = Path(psutil.Process(portable.pid).environ()["TMPDIR"])
        with pytest.raises(FitCancelled):
            portable.run(with_study(long_spec, "descendant"), 0, stop, cancel)
        assert len(processes) > 1
        assert all_end(processes)
        assert not scratch.exists()
        fitted = portable.run(spec, 0, ignore)
        assert fitted.result == expected.result
        assert np.array_equal(fitted.draws.values, expected.draws.values)
        with pytest.raises(FitFailed, match="Segmentation fault"):
            portable.run(with_study(spec, "segfault"), 0, ignore)


def test_the_time_limit_holds_when_the_child_does_not_even_read(runner, spec):
    child = psutil.Process(runner.pid)
    child.suspend()
    spec.dataset.studies[0].id = "longer than a pipe holds" * 50_000
    with pytest.raises(FitFailed, match=r"time limit of 0\.1 seconds") as failure:
        runner.run(spec, 0, ignore, time_limit=0.1)
    assert failure.value.code == "time_limit"
    assert all_end([child])


def test_a_child_that_has_grown_is_replaced(runner, spec):
    pid = runner.pid
    assert runner.run(with_study(spec, "hoard"), 0, ignore).result.estimates
    assert runner.pid not in (None, pid)


def test_the_child_imports_nothing_from_the_current_directory(spec, tmp_path, monkeypatch):
    for name in ("numpy", "stanli", "jointdta", "queue"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), *sys.path])
    with Runner() as runner:
        assert runner.run(spec, 0, ignore).result.estimates


@pytest.mark.parametrize("engine", ["embedded", pytest.param("cmdstan", marks=pytest.mark.slow)])
def test_nothing_outlives_a_killed_parent(long_spec, plugin_path, engine, each_system):
    long_spec.engine = v1.Engine.Value(f"ENGINE_{engine.upper()}")
    if long_spec.engine not in engines.available():
        pytest.skip("there is no working CmdStan here")
    code = """
import sys
from jointdta import running, v1
with running.Runner() as runner:
    spec = v1.FitSpec.FromString(bytes.fromhex(sys.argv[1]))
    runner.run(spec, 0, lambda event: event.HasField("progress") and print(runner.pid, flush=True))
"""
    with subprocess.Popen(
        [sys.executable, "-c", code, with_study(long_spec, "descendant").SerializeToString().hex()],
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(plugin_path)},
    ) as parent:
        processes = family(int(parent.stdout.readline()))
        scratch = Path(processes[0].environ()["TMPDIR"])
        parent.kill()
    assert len(processes) > 1
    assert all_end(processes)
    assert not scratch.exists()


@pytest.mark.slow
def test_a_killed_cmdstan_chain_is_a_crash(long_spec):
    long_spec.engine = v1.ENGINE_CMDSTAN
    long_spec.sampler.MergeFrom(v1.Sampler(warmup=3000, adapt_delta=0.8))
    if long_spec.engine not in engines.available():
        pytest.skip("there is no working CmdStan here")
    killed = []

    def kill_one_chain(event):
        if event.HasField("progress") and not killed:
            killed.extend(family(runner.pid)[1:])
            killed[0].kill()

    with Runner(threads=2) as runner:
        with pytest.raises(FitFailed) as failure:
            runner.run(long_spec, 0, kill_one_chain)
        assert failure.value.code == "sampler_crashed"
        assert all_end(killed)
