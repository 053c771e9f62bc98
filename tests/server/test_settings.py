import argparse
import dataclasses
import json
import logging
import re
import subprocess
import sys
from pathlib import Path

import pytest

from jointdta.api import limits, logs, settings
from jointdta.api.settings import BadSetting, Limits, Settings
from tests.support.server import command, environment


def read(group, *words, **variables):
    parser = argparse.ArgumentParser()
    settings.add_flags(parser, "serve")
    return settings.read(group, "serve", parser.parse_args(words), variables)


def test_a_flag_wins_over_its_variable_and_that_over_the_default():
    chosen = read(Settings, "--port", "0", JOINTDTA_PORT="9", JOINTDTA_RETENTION_DAYS="0.5", JOINTDTA_HOST="")
    assert (chosen.port, chosen.retention_days, chosen.host) == (0, 0.5, "127.0.0.1")
    assert read(Limits, JOINTDTA_MAX_STUDIES="7").max_studies == 7


def test_the_ports_that_kubernetes_announces_are_not_settings():
    chosen = read(Settings, JOINTDTA_PORT="tcp://127.0.0.1:50051", JOINTDTA_METRICS_PORT="tcp://127.0.0.1:90")
    assert (chosen.port, chosen.metrics_port) == (None, None)


@pytest.mark.parametrize(("text", "value"), [("0", False), ("False", False), ("1", True), ("yes", True)])
def test_a_switch_in_the_environment(text, value):
    assert read(Settings, JOINTDTA_ALLOW_UNAUTHENTICATED=text).allow_unauthenticated is value


@pytest.mark.parametrize(
    ("name", "text"),
    [("PORT", "70000"), ("PORT", "x"), ("RETENTION_DAYS", "nan"), ("ALLOW_UNAUTHENTICATED", "off?")],
)
def test_a_bad_value_is_named(name, text):
    with pytest.raises(BadSetting, match=f"JOINTDTA_{name} must be"):
        read(Settings, **{f"JOINTDTA_{name}": text})


def test_the_manual_has_every_setting_and_every_limits_default():
    manual = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    assert [f.name for f in dataclasses.fields(Settings) if f"`{settings.flag(f.name)}`" not in manual] == []
    published = {limit.name: int(limit.value) for limit in limits.describe(Limits())}
    listed = dict(re.findall(r"^\| `(max_\w+)` \| ([\d,]+)", manual, re.MULTILINE))
    assert listed == {name: f"{value:,}" for name, value in published.items()}


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("serve --host 0.0.0.0", 2, "--allow-unauthenticated"),
        ("serve --token-file {empty}", 2, "holds no token"),
        ("serve --tls-cert {empty} --tls-key {empty}", 2, "in PEM form"),
        ("serve --database-url mysql://user:secret@127.0.0.1/x", 2, "postgresql://"),
        ("serve --port {port}", 1, "in use"),
        ("worker", 2, "--database-url"),
    ],
)
def test_a_server_that_cannot_start_says_why(server, tmp_path, words, status, message):
    (empty := tmp_path / "empty").touch()
    words = words.format(empty=empty, port=server.address.split(":")[1]).split()
    env = environment({"JOINTDTA_DATA_DIR": tmp_path, "JOINTDTA_PORT": 0})
    ran = subprocess.run(command(*words), env=env, capture_output=True, text=True, timeout=120)
    assert (ran.returncode, ran.stdout) == (status, "")
    assert message in ran.stderr and len(ran.stderr.splitlines()) == 1 and "secret" not in ran.stderr


@pytest.mark.slow
def test_a_data_directory_has_one_server(server):
    ran = subprocess.run(server.process.args, env=environment(), capture_output=True, text=True, timeout=120)
    assert ran.returncode == 2 and "Another server is using" in ran.stderr


@pytest.mark.parametrize("form", ["json", "text"])
@pytest.mark.parametrize(("name", "message"), [("jointdta.jobs", "failed"), ("dbos", "failed: Nyberg 1998")])
def test_the_log_gives_an_exceptions_place_but_not_its_text(form, name, message):
    try:
        raise ValueError("Nyberg 1998")
    except ValueError:
        record = logging.LogRecord(name, logging.ERROR, __file__, 1, message, (), sys.exc_info())
    line = logs.Formatter(form).format(record)
    assert "ValueError" in line and "test_settings.py" in line and "Nyberg" not in line and "\n" not in line
    assert form == "text" or json.loads(line)["message"] == "failed"
