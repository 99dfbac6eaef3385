"""Fixtures for every folder of tests."""

import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from tariffc.cli import cli

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The published data and conformance cases, which are kept beside the checkout."""
    if not (ROOT.parent / "shared").is_dir():
        pytest.skip("there is no ../shared beside the checkout")
    return ROOT.parent / "shared"


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `tariffc` in this process, from an empty folder. The answer has `exit_code`, `stdout` and `stderr`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        words = [os.fspath(argument) for argument in arguments]
        return CliRunner().invoke(cli, words, prog_name="tariffc", catch_exceptions=False)

    return run


@pytest.fixture
def files(tmp_path):
    """Writes each text of a dict at its path in the test's own folder, and returns that folder."""

    def write(texts):
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path

    return write
