"""Real `jointdta serve` and `jointdta worker` processes on loopback."""

import contextlib
import json
import os
import select
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

START_SECONDS = 120


@dataclass
class Running:
    address: str
    process: subprocess.Popen
    log_file: Path

    def log(self):
        return self.log_file.read_text()

    @property
    def url(self):
        """The page's, with --http-port."""
        return self.records("started")[0]["http"]

    def records(self, message):
        """The log's records with this message, oldest first."""
        lines = self.log().splitlines(keepends=True)
        records = [json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n")]
        return [record for record in records if record["message"] == message]


def running_server(data_dir, *flags, env=None, **popen):
    """A context manager for a server on a free port, unless `flags` name one. `env` adds variables."""
    return _running("serve", "--port", "0", "--data-dir", data_dir, *flags, env=env, **popen)


def running_worker(database_url, *flags, env=None):
    """The same for a worker, whose address answers health checks."""
    return _running("worker", "--port", "0", "--database-url", database_url, *flags, env=env)


def run_command(*arguments, env=None):
    return subprocess.run(
        command(*arguments), env=environment(env), capture_output=True, text=True, timeout=120
    )


def command(*arguments):
    return [sys.executable, "-m", "jointdta", *map(str, arguments)]


def after(statement, words):
    """In place of `preexec_fn`, whose fork can make this process's gRPC write to the child's stderr."""
    return [sys.executable, "-c", f"import os, signal; {statement}; os.execv({words[0]!r}, {words!r})"]


def interruptible(words):
    """A background job's children would otherwise ignore Ctrl-C."""
    return after("signal.signal(signal.SIGINT, signal.SIG_DFL)", words)


def environment(extra=None):
    """This process's, without the settings of whoever runs the tests."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("JOINTDTA_") or "CACHE" in k}
    return kept | {key: str(value) for key, value in (extra or {}).items()}


@contextlib.contextmanager
def _running(*arguments, env, **popen):
    with (
        tempfile.NamedTemporaryFile(prefix="jointdta-", suffix=".log") as log,
        subprocess.Popen(
            command(*arguments),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=environment({"JOINTDTA_DRAIN_SECONDS": "0", **(env or {})}),
            **popen,
        ) as process,
    ):
        try:
            ready, _, _ = select.select([process.stdout], [], [], START_SECONDS)
            line = process.stdout.readline() if ready else ""
            if not line.startswith("listening on "):
                raise RuntimeError(f"jointdta {arguments[0]} did not start:\n{Path(log.name).read_text()}")
            yield Running(line.split()[-1], process, Path(log.name))
        except BaseException:
            print(Path(log.name).read_text()[-6000:], file=sys.stderr)
            raise
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
