"""The package as users get it: installed outside the checkout, with only the libraries that it declares."""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[1]


def run(*words, cwd, status=0, **variables):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GIT_"))}
    ran = subprocess.run(words, cwd=cwd, env=kept | variables, capture_output=True, encoding="utf-8")
    assert ran.returncode == status, ran.stdout + ran.stderr
    return ran.stdout


def commit_a_copy(folder):
    shutil.copytree(
        CHECKOUT, folder, ignore=shutil.ignore_patterns(".*_cache", ".git", ".venv*", "node_modules")
    )
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    run("git", *identity, "commit", "--no-verify", "-m", "A copy", cwd=folder)


def link_requirements(requirements, site, extras=(), seen=None):
    """Stand in for downloading them, with links to this environment's copies."""
    seen = set() if seen is None else seen
    for requirement in map(Requirement, requirements or ()):
        marker, key = requirement.marker, (requirement.name, frozenset(requirement.extras))
        if key in seen or (marker and not any(marker.evaluate({"extra": e}) for e in ("", *extras))):
            continue
        seen.add(key)
        distribution = importlib.metadata.distribution(requirement.name)
        assert requirement.specifier.contains(distribution.version, prereleases=True), requirement
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(distribution.locate_file(top))
        link_requirements(distribution.requires, site, requirement.extras, seen)


@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_the_installed_command_fits_its_own_example(source, tmp_path):
    repository, home, work = tmp_path / "repository", tmp_path / "environment", tmp_path / "work"
    commit_a_copy(repository)
    if source == "wheel":  # By way of the source archive, which must therefore be whole too.
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, cwd=repository)
        [package] = tmp_path.glob("*.whl")
    else:
        package = f"git+{repository.as_uri()}"
    venv.create(home, symlinks=True)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    tools = sysconfig.get_path("purelib")
    run(home / "bin/python", "-m", "pip", "install", *offline, package, cwd=tmp_path, PYTHONPATH=tools)
    shutil.rmtree(repository)
    [site] = home.glob("lib/python*/site-packages")
    [installed] = importlib.metadata.distributions(name="jointdta", path=[str(site)])
    link_requirements(installed.requires, site)

    work.mkdir()
    jointdta = home / "bin/jointdta"
    modules = "import jointdta, jointdta_designs, jointdta_client, jointdta.server; print(jointdta.__file__)"
    assert run(home / "bin/python", "-c", modules, cwd=work).startswith(str(site))
    run(jointdta, "examples", "--output", ".", cwd=work)
    for example in (CHECKOUT / "examples").glob("*.csv"):
        assert (work / example.name).read_bytes() == example.read_bytes()
    run(jointdta, "template", cwd=work)
    served = "from jointdta.server.http.app import openapi, page; print(*page.files(), openapi.describe())"
    said = run(home / "bin/python", "-c", served, cwd=work)
    assert "/page/fit/screen.js" in said and "/page/examples/strep.csv" in said and "newest first" in said

    files = ["--report", "report.html", "--export", "draws.nc"] if source == "wheel" else []
    flags = ["--engine", "embedded", "--seed", "1", "--json", *files]
    result = json.loads(run(jointdta, "fit", "ultrasound.csv", *flags, cwd=work))
    assert result["diagnostics"]["converged"]
    assert result["estimates"][0]["name"] == "sensitivity_1"
    assert result["estimates"][0]["median"] == pytest.approx(0.35, abs=0.015)
    for name in files[1::2]:
        assert (work / name).stat().st_size > 10_000
