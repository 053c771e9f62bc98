import subprocess

import pytest

from tests.support.calls import eventually
from tests.support.http import Http
from tests.support.server import command, environment, run_command


@pytest.mark.slow
def test_web_opens_its_page_on_loopback_and_a_second_joins_the_first(tmp_path):
    opened, browser = tmp_path / "opened", tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" >> {opened}\n')
    browser.chmod(0o700)
    of_a_shared_server = {"JOINTDTA_HOST": "0.0.0.0", "JOINTDTA_CONCURRENCY": "0"}
    env = {"XDG_DATA_HOME": tmp_path, "BROWSER": browser, **of_a_shared_server}
    words = command("web", "--port", "0")
    with subprocess.Popen(words, env=environment(env), stdout=subprocess.PIPE, text=True) as first:
        try:
            url = first.stdout.readline().split()[-1]
            assert url.startswith("http://127.0.0.1:")
            assert Http(url).call("ListFits").json()["fits"] == []
            eventually(lambda: opened.exists() and opened.read_text())
            assert url in run_command("web", "--port", "0", "--no-browser", env=env).stdout
            assert run_command("web", "--port", "0", env=env).returncode == 0
            assert opened.read_text().split() == [url, url]
            assert (tmp_path / "jointdta" / "web" / "store.sqlite").exists()
        finally:
            first.terminate()
        assert first.wait(30) == 0
