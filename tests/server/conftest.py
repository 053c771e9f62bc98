import pytest

from tests.support.calls import Caller, small_spec
from tests.support.postgres import cluster_for_tests
from tests.support.server import running_server

cluster = pytest.fixture(scope="session")(cluster_for_tests)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared, so a test must leave no fit running on it."""
    with running_server(
        tmp_path_factory.mktemp("data"), "--metrics-port", "0", "--http-port", "0"
    ) as running:
        yield running


@pytest.fixture(scope="session")
def caller(server):
    return Caller(server.address)


@pytest.fixture(scope="session")
def finished(caller):
    """The last event of a small fit, which no test deletes."""
    return caller.run(small_spec())
