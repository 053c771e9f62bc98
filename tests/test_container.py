"""What can be checked of the image and compose.yaml without building or running them."""

import ast
import inspect
import os
import re
import subprocess
import tomllib
from pathlib import Path

import cmdstanpy
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.postgres import find_binaries

ROOT = Path(__file__).parents[1]
DOCKERFILE = (ROOT / "Dockerfile").read_text()

# Those of install_cmdstan in the source of cmdstanpy 1.3.2 and of 2.0.0, which are the same.
KEYWORDS = ("dir", "overwrite", "compiler", "progress", "verbose", "cores", "interactive")
RELEASED = inspect.Signature(
    [
        inspect.Parameter("version", inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None),
        *(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in KEYWORDS),
    ]
)


@pytest.mark.parametrize(
    "signature", [RELEASED, inspect.signature(cmdstanpy.install_cmdstan)], ids=["1.3 and 2.0", "installed"]
)
def test_cmdstan_is_installed_where_the_image_looks_for_it(signature):
    """The call is only parsed: the installer would download and build."""
    [code] = re.findall(r'RUN python -c "(.*install_cmdstan.*)"', DOCKERFILE)
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    [call] = [node for node in calls if ast.unparse(node.func) == "cmdstanpy.install_cmdstan"]
    given = signature.bind(
        *map(ast.literal_eval, call.args),
        **{word.arg: ast.literal_eval(word.value) for word in call.keywords},
    ).arguments
    stage = DOCKERFILE.partition(" AS cmdstan\n")[2].partition("\nFROM ")[0].split()
    assert f"CMDSTAN={given['dir']}/cmdstan-{given['version']}" in stage
    assert "JOINTDTA_ENGINE=cmdstan" in stage


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_the_images_pins_satisfy_pyproject(python):
    """When this fails, refresh constraints.txt as its first lines say."""
    image = {"python_version": python, "python_full_version": f"{python}.0", "sys_platform": "linux"}
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    pins = {}
    for pin in map(Requirement, lines):  # This refuses pip's options, so none can name a registry.
        [exact] = pin.specifier
        assert exact.operator == "=="
        if not pin.marker or pin.marker.evaluate(image):
            pins[canonicalize_name(pin.name)] = exact.version
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        if not needed.marker or needed.marker.evaluate(image):
            assert pins[canonicalize_name(needed.name)] in needed.specifier, needed


def test_the_image_is_built_with_its_pins():
    assert re.search(r"pip install .*--constraint /src/constraints\.txt", DOCKERFILE)
    assert "!constraints.txt" in (ROOT / ".dockerignore").read_text().split()


def test_the_image_gets_all_that_the_wheel_carries():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    let_in = [word[1:] for word in (ROOT / ".dockerignore").read_text().split() if word.startswith("!")]
    for folder in [*wheel["packages"], *wheel["force-include"]]:
        assert any(Path(folder).is_relative_to(each) for each in let_in), folder


def test_the_image_serves_the_page_on_a_port_that_compose_publishes():
    port = re.search(r"JOINTDTA_HTTP_PORT=(\d+)", DOCKERFILE)[1]
    assert port in re.search("EXPOSE (.*)", DOCKERFILE)[1].split()
    assert f":{port}\n" in (ROOT / "compose.yaml").read_text()


@pytest.mark.skipif(not os.environ.get("CI"), reason="the version that counts as tested is CI's")
def test_compose_names_the_postgresql_that_is_tested():
    said = subprocess.check_output([find_binaries() / "initdb", "--version"], text=True)
    major = re.search(r"\d+", said)[0]
    assert f"postgres:${{POSTGRES_VERSION:-{major}}}\n" in (ROOT / "compose.yaml").read_text()
