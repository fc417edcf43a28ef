"""run.py and the pins, on Pythons and systems that are only described to them."""

import os
import sys
import venv
from collections import Counter
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import run
from tests.servers import ROOT


@pytest.mark.parametrize("python", ["3.11", "3.13", "3.15"])
@pytest.mark.parametrize(
    ("system", "machine"), [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64")]
)
def test_each_package_has_one_pin_everywhere(python, system, machine):
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    place = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    chosen = Counter(pin.name for pin in pins if not pin.marker or pin.marker.evaluate(place))
    assert chosen == Counter({pin.name for pin in pins})


@pytest.mark.parametrize(
    ("minor", "system", "machine", "glibc", "words"),
    [
        (11, "Linux", "x86_64", "2.28", ""),
        (15, "Linux", "aarch64", "2.39", ""),
        (15, "Linux", "x86_64", "2.36", "3.11 to 3.14"),
        (12, "Linux", "x86_64", "", "Alpine"),
        (13, "Darwin", "x86_64", "", ""),
        (14, "Darwin", "x86_64", "", "Intel Mac"),
        (15, "Darwin", "arm64", "", ""),
        (16, "Windows", "AMD64", "", "3.11 to 3.15"),
    ],
)
def test_a_lack_of_wheels_is_said_plainly(monkeypatch, minor, system, machine, glibc, words):
    described = SimpleNamespace(
        system=lambda: system,
        machine=lambda: machine,
        libc_ver=lambda: ("glibc" if glibc else "", glibc),
        python_implementation=lambda: "CPython",
    )
    monkeypatch.setattr(run, "platform", described)
    monkeypatch.setattr(run, "sys", SimpleNamespace(version_info=(3, minor), maxsize=2**63))
    lack = run.lack_of_wheels()
    if words:
        assert words in lack
    else:
        assert not lack


@pytest.fixture
def installed(monkeypatch, tmp_path):
    """An environment of its own, and pip's commands, which are not run."""
    commands = []
    create = venv.create
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(run, "PYTHON", str(tmp_path / "bin/python"))
    monkeypatch.setattr(run, "run", lambda *command, **_: commands.append(command))
    monkeypatch.setattr(venv, "create", lambda at, with_pip, **options: create(at, **options))
    run.install("requirements.txt")
    (tmp_path / "old package").touch()
    return commands


@pytest.mark.parametrize("change", ["none", "version", "gone", "processor"])
def test_only_another_pythons_environment_is_made_again(installed, tmp_path, change):
    settings = tmp_path / "pyvenv.cfg"
    python = tmp_path / "bin/python"
    if change == "version":
        settings.write_text(settings.read_text().replace(f"= 3.{sys.version_info[1]}.", "= 3.9."))
    if change in ("gone", "processor"):
        python.unlink()
    if change == "processor":
        python.write_text(f"#!/bin/sh\necho {sys.implementation.cache_tag} other {sys.maxsize}")
        python.chmod(0o755)
    run.install("requirements.txt")
    assert (len(installed), (tmp_path / "old package").exists()) == (
        (1, True) if change == "none" else (2, False)
    )
    assert not run.is_foreign()


def test_a_python_without_wheels_leaves_the_environment_alone(installed, monkeypatch, tmp_path):
    os.unlink(run.PYTHON)
    monkeypatch.setattr(run, "lack_of_wheels", lambda: "Python 4")
    with pytest.raises(SystemExit, match="no ready-made wheels for Python 4"):
        run.install("requirements.txt")
    assert (len(installed), (tmp_path / "old package").exists()) == (1, True)
