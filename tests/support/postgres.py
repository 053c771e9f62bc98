"""A private PostgreSQL cluster on loopback, which a test may stop and start."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg


def find_binaries():
    """The folder with initdb and pg_ctl, or None. Debian keeps it off the PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = debian[-1] if debian else shutil.which("initdb")
    return Path(initdb).resolve().parent if initdb else None


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


class Cluster:
    def __init__(self, binaries, folder, durable):
        self._fsync = "on" if durable else "off"
        self._binaries = binaries
        self._folder = folder
        self._port = free_port()
        self.password = uuid.uuid4().hex
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        (folder / "password").write_text(self.password)
        if self._user:
            shutil.chown(folder, self._user)
            shutil.chown(folder / "password", self._user)
        self._run(
            "initdb",
            "--no-sync",
            "-U",
            "jointdta",
            "-A",
            "password",
            "--pwfile=password",
            "-E",
            "UTF8",
            "--locale=C",
        )

    def start(self, settings=""):
        options = f"-p {self._port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        options += f" -c fsync={self._fsync} {settings}"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database):
        return f"postgresql://jointdta:{self.password}@127.0.0.1:{self._port}/{database}"

    def _run(self, program, *arguments):
        command = [self._binaries / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL)


@contextlib.contextmanager
def running_cluster(binaries, durable=False):
    """A benchmark asks for a `durable` one, which waits for the disk as a real one does."""
    with tempfile.TemporaryDirectory(prefix="jointdta-postgres-") as folder:
        cluster = Cluster(binaries, Path(folder), durable)
        cluster.start()
        try:
            yield cluster
        finally:
            with contextlib.suppress(subprocess.CalledProcessError):
                cluster.stop()


def cluster_for_tests():
    """The body of a fixture. CI must have PostgreSQL, and a developer need not."""
    import pytest

    binaries = find_binaries()
    if binaries is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("PostgreSQL's initdb was not found. On Debian: apt-get install postgresql")
    with running_cluster(binaries) as cluster:
        yield cluster
