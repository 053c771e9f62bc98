import json
import os
from dataclasses import dataclass

import pytest

from jointdta import resources
from jointdta.cli import main


@dataclass
class Ran:
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


@pytest.fixture
def jointdta(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder, with none of the user's settings."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("JOINTDTA_") and "CACHE" not in name:
            monkeypatch.delenv(name)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:
            status = exit.code
        ran = Ran(status, *capsys.readouterr())
        assert "Traceback" not in ran.err
        assert "unexpected" not in ran.err
        return ran

    return run


@pytest.fixture(scope="session")
def ultrasound():
    return resources.EXAMPLES / "ultrasound.csv"


@pytest.fixture(scope="session")
def quick():
    """Flags for a fit that is too short to converge."""
    return [
        "--engine",
        "embedded",
        "--chains",
        "2",
        "--warmup",
        "60",
        "--draws",
        "40",
        "--adapt-delta",
        "0.8",
    ]
