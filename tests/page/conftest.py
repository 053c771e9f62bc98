"""One real Chromium and one real server for all the page's tests."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.page.user import AXE, User
from tests.support.server import running_server

PATIENCE_MS = 90_000


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and AXE.exists()):
        reason = "needs chromium, and `npm --prefix tests/page install --no-package-lock`"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--no-proxy-server"])


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("data"), "--http-port", "0") as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a page as a new user. A script's error, or a breach of the page's policy, fails the test."""
    users = []

    def visit(url, **options):
        context = browser.new_context(**options)
        context.set_default_timeout(PATIENCE_MS)
        users.append(User(context.new_page(), url))
        return users[-1]

    yield visit
    for user in users:
        user.page.context.close()
    assert [fault for user in users for fault in user.faults] == []


@pytest.fixture
def user(visit, server):
    return visit(server.url)
