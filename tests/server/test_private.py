"""Servers that each belong to one process, and share a store."""

import contextlib
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from jointdta import v1
from tests.support.calls import Caller, endless_spec, eventually, is_gone, refused, samplers, small_spec
from tests.support.server import run_command, running_server


@pytest.mark.slow
def test_private_servers_share_fits_but_not_tokens_and_end_with_their_processes(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(portable):
            owner = stack.enter_context(subprocess.Popen(["sleep", "600"]))
            stack.callback(owner.kill)
            env = {"JOINTDTA_TOKENS": "listed", "JOINTDTA_PORTABLE": portable, "JOINTDTA_DRAIN_SECONDS": 600}
            server = stack.enter_context(running_server(tmp_path, "--private-to", owner.pid, env=env))
            token = server.process.stdout.readline().removeprefix("token ").strip()
            return owner, server, token, Caller(server.address, token)

        # Together, so that both find the store new. The first takes the path that Windows would.
        with ThreadPoolExecutor() as threads:
            (owner, first, token, one), (other_owner, second, _, other) = threads.map(start, (1, 0))
        for wrong in (None, "listed", token):
            with refused("UNAUTHENTICATED"):
                Caller(second.address, wrong).call("ListFits")

        ids = [caller.create(small_spec()) for _ in range(3) for caller in (one, other)]
        for fit_id in ids:
            assert other.last_event(fit_id).HasField("result")
            assert {event.attempt for event in one.watch(fit_id)} <= {0, 1}
        (piece,) = one.call("ExportFit", id=ids[1], name="estimates.csv")
        assert b"sensitivity_1" in piece.file.content

        endless = [caller.create(endless_spec()) for caller in (one, other)]
        for fit_id in endless:
            other.await_sampling(fit_id)
        (sampler,) = samplers(first)
        owner.kill()
        assert first.process.wait(60) == 0
        eventually(lambda: is_gone(sampler))
        states = sorted(other.get(fit_id).state for fit_id in endless)
        assert states == [v1.FIT_STATE_QUEUED, v1.FIT_STATE_RUNNING]
        assert token not in first.log()
        other_owner.kill()
        assert second.process.wait(60) == 0


@pytest.mark.slow
def test_a_private_server_has_no_other_tokens(tmp_path):
    done = run_command("serve", "--port", 0, "--private-to", 1, "--token-file", tmp_path / "tokens")
    assert (done.returncode, "--private-to needs" in done.stderr) == (2, True)
