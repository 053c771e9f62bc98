"""Which folders count as a CmdStan, and which engine a request is accepted with."""

from importlib.metadata import version

import pytest

from jointdta import engines, v1
from jointdta.engines import installation
from jointdta.errors import InvalidInput
from tests.support.cmdstan import install


@pytest.fixture(autouse=True)
def no_cmdstan(tmp_path, monkeypatch):
    monkeypatch.delenv("CMDSTAN", raising=False)
    monkeypatch.delenv("JOINTDTA_ENGINE", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("MAKE", "sh")


def test_without_cmdstan_auto_is_embedded():
    assert engines.available() == [v1.ENGINE_EMBEDDED]
    assert engines.resolve(v1.ENGINE_AUTO) == engines.resolve(v1.ENGINE_UNSPECIFIED) == v1.ENGINE_EMBEDDED
    with pytest.raises(InvalidInput, match="not installed"):
        engines.resolve(v1.ENGINE_CMDSTAN)
    with pytest.raises(InvalidInput, match="no engine"):
        engines.resolve(99)


def test_the_newest_cmdstan_that_works_is_autos_second_choice(tmp_path):
    for number in ("2.38.0", "2.100.0", "2.101.0"):
        install(tmp_path / f".cmdstan/cmdstan-{number}", number)
    (tmp_path / ".cmdstan/cmdstan-2.101.0/bin/stanc").unlink()
    assert engines.available() == [v1.ENGINE_EMBEDDED, v1.ENGINE_CMDSTAN]
    assert engines.resolve(v1.ENGINE_AUTO) == engines.resolve(v1.ENGINE_UNSPECIFIED) == v1.ENGINE_AUTO
    assert engines.create(v1.ENGINE_AUTO).kind == v1.ENGINE_EMBEDDED
    assert installation.find_cmdstan().version == "2.100.0"


def test_the_environment_sets_the_engine_of_a_request_that_names_none(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(install(tmp_path / "cmdstan")))
    for name, kind in (
        (" CmdStan", v1.ENGINE_CMDSTAN),
        ("embedded", v1.ENGINE_EMBEDDED),
        ("", v1.ENGINE_AUTO),
    ):
        monkeypatch.setenv("JOINTDTA_ENGINE", name)
        assert engines.resolve(v1.ENGINE_UNSPECIFIED) == kind
        for named in (v1.ENGINE_AUTO, v1.ENGINE_EMBEDDED, v1.ENGINE_CMDSTAN):
            assert engines.resolve(named) == named


@pytest.mark.parametrize(
    ("name", "reason"),
    [("stan", "it must be auto, embedded or cmdstan"), ("cmdstan", "CmdStan cannot be used: it is not")],
)
def test_a_default_that_cannot_be_had_is_refused(monkeypatch, name, reason):
    monkeypatch.setenv("JOINTDTA_ENGINE", name)
    with pytest.raises(InvalidInput, match=f'JOINTDTA_ENGINE is "{name}", but {reason}'):
        engines.resolve(v1.ENGINE_UNSPECIFIED)
    assert engines.resolve(v1.ENGINE_EMBEDDED) == v1.ENGINE_EMBEDDED


def test_cmdstans_version_has_cmdstanpys(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(install(tmp_path / "cmdstan")))
    assert engines.create(v1.ENGINE_CMDSTAN).version == f"CmdStan 2.37.0, cmdstanpy {version('cmdstanpy')}"


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("src/cmdstan/main.cpp", None, "has no src/cmdstan/main.cpp"),
        ("bin/stansummary", None, "has not been built"),
        ("bin/stanc", "#!/bin/sh\nexit 1\n", "stanc does not run"),
        ("bin/stanc", "for another processor", "stanc does not run"),
        ("makefile", "CMDSTAN_VERSION := 2.30.1\n", "2.30.1 is older"),
        ("make/local", "CXX = no-such-compiler -O2\n", "needs no-such-compiler"),
    ],
)
def test_a_broken_cmdstan_is_passed_over_and_the_reason_given(tmp_path, monkeypatch, name, content, reason):
    home = install(tmp_path / "cmdstan")
    monkeypatch.setenv("CMDSTAN", str(home))
    if content is None:
        (home / name).unlink()
    else:
        (home / name).write_text(content)
    assert engines.resolve(v1.ENGINE_AUTO) == v1.ENGINE_EMBEDDED
    with pytest.raises(InvalidInput, match=reason):
        engines.resolve(v1.ENGINE_CMDSTAN)


def test_compiler_flags_are_part_of_a_models_identity(tmp_path, monkeypatch):
    home = install(tmp_path / "cmdstan")
    monkeypatch.setenv("CMDSTAN", str(home))

    def flags():
        installation._search.cache_clear()
        return installation.find_cmdstan().flags

    plain = flags()
    monkeypatch.setenv("STAN_NUM_THREADS", "1")
    assert flags() == plain
    monkeypatch.setenv("CXXFLAGS", "-march=native")
    native = flags()
    (home / "make/local").write_text("CXX = sh\nSTAN_THREADS = true\n")
    assert len({plain, native, flags()}) == 3
