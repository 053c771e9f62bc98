import pytest

from jointdta.jobs.database import Database
from tests.support.postgres import cluster_for_tests

cluster = pytest.fixture(scope="session")(cluster_for_tests)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """An empty one of each kind."""
    is_sqlite = request.param == "sqlite"
    url = f"sqlite:///{tmp_path}/store" if is_sqlite else request.getfixturevalue("cluster").new_database()
    database = Database(url)
    yield database
    database.close()
