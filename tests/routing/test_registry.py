"""Plugins that are wrong, in real distributions on the import path."""

import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from textwrap import dedent, indent

import pytest

from jointdta import v1
from jointdta.routing import list_designs, route
from jointdta.routing.registry import GROUP, installed, load
from tests.support.simulate import make_study

TABLE = {"+.+": 18, "-.+": 2, "+.-": 10, "-.-": 40}
SOURCE = """
from jointdta.plugin import *

class Mine(Design):
    name = {name!r}
    description = "A design."
    layouts = ("*.*",)
    example = {{"+.+": 5, "-.+": 1, "+.-": 2, "-.-": 9}}
    must_be_named = True

    def tables(self, study):
        return self.odd(study) if study.id == "Odd" else study.tables("*.+", "*.-")

{body}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a design whose class ends with `body`, and gives the registry, loaded in both orders."""
    packages = []

    def add(body="", name="mine", package="acme"):
        packages.append(package)
        (tmp_path / f"{package}.py").write_text(SOURCE.format(name=name, body=indent(dedent(body), "    ")))
        info = tmp_path / f"{package}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[{GROUP}]\n{name} = {package}:Mine\n")
        monkeypatch.syspath_prepend(tmp_path)
        points = list(entry_points(group=GROUP))
        assert list_designs(load(points)) == list_designs(load(reversed(points)))
        return load(points)

    installed()
    yield add
    for package in packages:
        sys.modules.pop(package, None)


def route_with(registry, id="Odd", design="mine", tests=("A", "B")):
    studies = [make_study("Good", {".++": 4, ".-+": 1} if len(tests) == 2 else TABLE)]
    return route(v1.Dataset(tests=tests, studies=[*studies, make_study(id, TABLE, design=design)]), registry)


def test_every_example_routes_to_its_design_with_no_warning():
    response = list_designs()
    assert not response.warnings
    routing = route(v1.Dataset(tests=["A", "B"], studies=[design.example for design in response.designs]))
    assert (routing.problems, routing.warnings) == ([], [])
    assert [(study.design.name, study.package, study.size) for study in routing.studies] == [
        (design.name, design.package, 520 if design.name == "random_subset" else 400)
        for design in response.designs
    ]


def test_a_sound_plugin_is_used(install):
    routing = route_with(install(), id="Fine")
    assert (routing.studies[1].design.name, routing.studies[1].package) == ("mine", "acme 1.2")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("import no_such_library", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("del tables", "abstract"),
        ("def __init__(self, needed): pass", "TypeError"),
        ("name = 'other'", "unlike its entry point"),
        ("description = ''", "no description"),
        ("layouts = '*.*'", "layouts must be a list"),
        ("layouts = ['*x*']", "layouts must be a list"),
        ("example = {'+++': 1}", "fits none of its layouts"),
        ("example = {'+.+': 0.5}", "whole numbers"),
        ("default_gate = 1", "needs has_gate"),
        ("has_gate = 'yes'", "True or False"),
        ("__hash__ = None", "unhashable"),
        ("def check(self, study): return [Finding('error', 'no.')]", "refuses its own example"),
        ("def tables(self, study): return 1 / 0", "ZeroDivisionError"),
        ("fragment = Fragment('mine')", "no fragment_inputs"),
        ("fragment = Fragment('not a name')", "lower-case words"),
        ("fragment = Fragment('paired')\ndef fragment_inputs(self, *_): pass", "different fragment"),
    ],
)
def test_a_broken_plugin_is_named_and_spares_the_others(install, body, cause):
    registry = install(body)
    response = list_designs(registry)
    assert response.designs == list_designs().designs
    (warning,) = response.warnings
    assert warning.code == "plugin_broken"
    assert '"mine" from acme 1.2' in warning.message
    assert cause in warning.message

    routing = route_with(registry)
    assert [study.study.id for study in routing.studies] == ["Good"]
    assert cause in routing.problems[0].message
    assert warning in routing.warnings


def test_a_duplicate_cannot_replace_a_built_in_design(install):
    response = list_designs(install(name="single_test"))
    assert response.designs == list_designs().designs
    (warning,) = response.warnings
    assert warning.code == "plugin_duplicate"
    assert '"single_test" from acme 1.2' in warning.message


def test_of_two_plugins_with_one_name_neither_is_guessed(install):
    install()
    registry = install(package="zenith")
    assert [warning.code for warning in list_designs(registry).warnings] == ["plugin_duplicate"] * 2
    (problem,) = route_with(registry).problems
    assert "acme 1.2" in problem.message
    assert "zenith 1.2" in problem.message


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        ("{}['x']", "KeyError"),
        ("None", "TypeError"),
        ("[]", "none of the study's people"),
        ("[{'+.+': 1}]", "must give Tables"),
        ("[Table({cells('+.+'): 1})]", "two outcomes or more"),
        ("[Table({'+.+': 1, '-.+': 2})]", "sets of cells"),
        ("[Table({cells('+.+'): 1, cells('.++'): 2})]", "share no cell"),
        ("[Table({cells('+.+'): 1, cells('-.+'): -2})]", "whole numbers"),
        ("[Table({cells('+.+'): 1, cells('-.+'): 0.5})]", "whole numbers"),
        ("[Table({cells('+++'): 1, cells('+-+'): 2})]", "only one test"),
    ],
)
def test_a_plugin_that_fails_on_one_study_is_a_problem_with_that_study(install, result, cause):
    routing = route_with(install(f"def odd(self, study): return {result}"), tests=["A"])
    (problem,) = routing.problems
    assert problem.study == "Odd"
    assert '"mine" from acme 1.2' in problem.message
    assert cause in problem.message
    assert len(routing.studies) == 1


@pytest.mark.parametrize(
    ("method", "result"),
    [
        ("check", "['text']"),
        ("check", "[Finding('warning', None)]"),
        ("naive_tables", "{2: TwoByTwo(1, 1, 1, 1)}"),
        ("size", "1.5"),
    ],
)
def test_its_other_answers_are_checked_too(install, method, result):
    body = f"""
        def odd(self, study): return study.tables("*.+")
        def {method}(self, study): return {result} if study.id == "Odd" else super().{method}(study)
    """
    (problem,) = route_with(install(body)).problems
    assert f"failed: {method} must" in problem.message


def test_a_rival_reading_with_another_likelihood_stops_inference(install):
    body = """
        must_be_named = False
        def odd(self, study): return study.tables("*.+")
    """
    registry = install(body)
    (problem,) = route_with(registry, design="").problems
    assert "more than one way" in problem.message
    assert "mine" in problem.message
    # With the same likelihood, there is nothing to guess.
    assert not route_with(registry, id="Fine", design="").problems


def test_the_design_in_the_manual_works(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
    (tmp_path / "from_the_manual.py").write_text(manual.split("```python\n")[1].split("```")[0])
    monkeypatch.syspath_prepend(tmp_path)
    point = EntryPoint("screen_positives", "from_the_manual:ScreenPositives", GROUP)
    study = make_study("One", {"+++": 9, "-++": 2, "++-": 1, "-+-": 4, ".-.": 80})
    routing = route(v1.Dataset(tests=["A", "B"], studies=[study]), load([*entry_points(group=GROUP), point]))
    assert not routing.warnings
    assert routing.studies[0].reading() == v1.StudyReading(
        id="One", design="screen_positives", design_inferred=True, gate="B", size=96
    )
