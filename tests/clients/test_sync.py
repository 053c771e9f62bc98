import shutil

import pytest

from scripts import sync_clients


def test_the_copies_are_current():
    assert sync_clients.main(["--check"]) == 0


@pytest.mark.parametrize(
    "changed",
    [
        "proto/jointdta/v1/spec.proto",
        "proto/jointdta/v1/new.proto",
        "examples/strep.csv",
        "clients/node/proto/jointdta/v1/fit.proto",
        "clients/r/inst/proto/jointdta/v1/leftover.proto",
    ],
)
def test_any_difference_fails_the_check_until_synced(tmp_path, changed):
    for folder in ("proto", "examples"):
        shutil.copytree(sync_clients.ROOT / folder, tmp_path / folder)
    assert sync_clients.main([], tmp_path) == 0
    with (tmp_path / changed).open("a") as file:
        file.write("\n")
    assert sync_clients.main(["--check"], tmp_path) == 1
    assert sync_clients.main([], tmp_path) == 0
    assert sync_clients.main(["--check"], tmp_path) == 0
