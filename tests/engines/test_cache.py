import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from jointdta.engines.cache import ModelCache


def fetch(cache, name, content=b"x" * 100):
    """Whether `name` was cached."""
    cached = []
    assert cache.get([name], lambda: content, cached.append) == content
    [answer] = cached
    return answer


def test_an_entry_is_shared_and_every_part_of_its_identity_counts(tmp_path):
    built = []
    for identity in (["v1", "-O3", "p"], ["v2", "-O3", "p"], ["v1", "-O2", "p"], ["v1", "-O3p"]) * 2:
        ModelCache(tmp_path).get(identity, lambda: built.append(1) or b"model", lambda cached: None)
    assert len(built) == 4


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:50] + b"y" + b[51:]])
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    fetch(ModelCache(tmp_path), "a")
    [entry] = tmp_path.glob("*.model")
    entry.write_bytes(damage(entry.read_bytes()))
    assert not fetch(ModelCache(tmp_path), "a")
    assert fetch(ModelCache(tmp_path), "a")


def test_an_entry_under_anothers_name_is_not_used(tmp_path):
    cache = ModelCache(tmp_path)
    fetch(cache, "a", b"a")
    fetch(cache, "b", b"b")
    one, other = tmp_path.glob("*.model")
    one.write_bytes(other.read_bytes())
    assert sorted([fetch(cache, "a", b"a"), fetch(cache, "b", b"b")]) == [False, True]


def test_the_entry_used_longest_ago_makes_room_and_other_files_stay(tmp_path):
    cache = ModelCache(tmp_path, max_bytes=300)
    (tmp_path / "mine.model").write_bytes(b"x" * 1000)
    fetch(cache, "a")
    fetch(cache, "b")
    for entry in tmp_path.glob("*.model"):
        os.utime(entry, (0, 0))
    assert fetch(cache, "a")
    fetch(cache, "c")
    assert len(list(tmp_path.glob("*.model"))) == 3
    assert (tmp_path / "mine.model").exists()
    assert [fetch(cache, name) for name in "acb"] == [True, True, False]


def test_an_entry_larger_than_the_cache_evicts_nothing(tmp_path):
    cache = ModelCache(tmp_path, max_bytes=300)
    fetch(cache, "a")
    fetch(cache, "large", b"x" * 1000)
    assert len(list(tmp_path.glob("*.model"))) == 1
    assert fetch(cache, "a")


def test_racing_requests_build_once(tmp_path):
    everyone_has_missed = threading.Barrier(4)
    built = []

    def request(_):
        return ModelCache(tmp_path).get(
            ["a"], lambda: built.append(1) or b"model", lambda cached: everyone_has_missed.wait(60)
        )

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(request, range(4))) == [b"model"] * 4
    assert len(built) == 1


def test_a_killed_build_leaves_no_lock_and_no_litter(tmp_path):
    code = """
import os, pathlib, sys
from jointdta.engines.cache import ModelCache
pathlib.Path.replace = lambda *_: os.kill(os.getpid(), 9)
ModelCache(pathlib.Path(sys.argv[1])).get(["a"], lambda: b"never stored", print)
"""
    assert subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True).returncode == -9
    assert list(tmp_path.glob("*.partial"))
    assert not fetch(ModelCache(tmp_path), "b")
    assert not list(tmp_path.glob("*.partial"))
    assert not fetch(ModelCache(tmp_path), "a")


def test_a_failed_build_is_not_kept(tmp_path):
    with pytest.raises(ZeroDivisionError):
        ModelCache(tmp_path).get(["a"], lambda: 1 / 0, lambda cached: None)
    assert not fetch(ModelCache(tmp_path), "a")


def test_a_cache_that_cannot_write_still_builds_only_once(tmp_path):
    (tmp_path / "file").touch()
    cache = ModelCache(tmp_path / "file" / "cache")
    assert [fetch(cache, "a"), fetch(cache, "a")] == [False, True]


def test_the_environment_sets_the_place_and_the_size(tmp_path, monkeypatch):
    monkeypatch.setenv("JOINTDTA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("JOINTDTA_CACHE_MB", "1")
    for name in "abc":
        fetch(ModelCache(), name, b"x" * 400_000)
    assert len(list(tmp_path.glob("*.model"))) == 2
