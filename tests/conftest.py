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


@pytest.fixture
def small_market(files):
    """`small.rules` with its sample case, small enough to clear by hand.

    In period 1 coal serves all 50 MW at $20/MWh. In period 2 gas runs at 40 MW, which leaves reserve 10 MW short, so
    the price is its $40 offer plus the $500 penalty.
    """
    rules = """\
ruleset "Small market"

param reserve_penalty = $500/MWh  "Value of each MW of reserve not held."  assumed

index period lasting 1 h
table periods[period]: load MW, reserve_need MW
table resources[resource]: capacity MW, offer $/MWh

market dispatch:
    product energy[period, resource] in MW
    product reserve[period, resource] in MW
    cost production[period, resource] = offer * energy
    limit headroom[period, resource]: energy + reserve <= capacity
    require balance[period]: supply of energy = load
    require security[period]: supply of reserve >= reserve_need  penalty reserve_penalty

output energy
output energy_price[period] in $/MWh = price of energy
output total_cost in $ = cost of dispatch

account customers
settle credit[period, resource] from customers to resource = energy * energy_price * length(period)
"""
    periods = "period,load,reserve_need\n1,50,20\n2,140,20\n"
    resources = "resource,capacity,offer\ncoal,100,20\ngas,50,40\n"
    texts = {"small.rules": rules, "small.case/periods.csv": periods, "small.case/resources.csv": resources}
    return files(texts) / "small.rules"
