import pytest


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's compiled-model cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JOINTDTA_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(params=["native", "portable"])
def each_system(request, monkeypatch):
    """This system's own handling of processes, and then Windows's."""
    monkeypatch.setenv("JOINTDTA_PORTABLE", str(int(request.param == "portable")))
