import pytest

import tariffc

BASE = """\
ruleset "Base"
param rate = $20/MWh
param cap = 2 * rate
param fine = $500/MWh
index period lasting 1 h
table periods[period]: load MW, need MW
table units[unit]: size MW, offer $/MWh, note text = ""
market dispatch:
    product energy[period, unit] in MW
    product fast[period, unit] in MW
    product slow[period, unit] in MW
    cascade fast > slow
    cost production[period, unit] = offer * energy
    limit room[period, unit]: energy + fast + slow <= size
    require balance[period]: supply of energy = load
    require cover[period]: supply of slow >= need  penalty fine
output lmp[period] in $/MWh = price of energy
output fee[period] in $ = load * min(rate, cap) * 1 h
output fleet in MW = sum(size over unit)
account pool
settle credit[period, unit] from pool to unit = energy * lmp * 1 h
"""


@pytest.fixture
def differences(files):
    def between(variant, base=BASE):
        text = variant if variant.startswith("ruleset") else f'ruleset "Variant"\namends base\n{variant}\n'
        folder = files({"base.rules": base, "variant.rules": text})
        return tariffc.diff(folder / "base.rules", folder / "variant.rules")

    return between


def gist(diff):
    return {(each.change, each.kind, each.name): set(each.reaches) for each in diff}


@pytest.mark.parametrize(
    "variant",
    [
        "set rate = 2 cent/kWh",
        'replace output fee[period] in k$ =\n    60 min * min(cap, rate) * load  "Reworded."',
        "replace limit room[period, unit]: size >= slow + fast + energy",
        'ruleset "Backwards"\n'
        + "\n".join(reversed(BASE.splitlines()[1:7]))
        + "\nmarket dispatch:\n"
        + "\n".join(reversed(BASE.splitlines()[8:16]))
        + "\n"
        + "\n".join(reversed(BASE.splitlines()[16:])),
    ],
    ids=["units", "operands", "sides", "statements"],
)
def test_what_means_the_same_is_no_difference(differences, variant):
    assert gist(differences(variant)) == {}


def test_a_parameter_reaches_only_what_is_worked_out_from_it(differences):
    diff = differences("set rate = $30/MWh")
    assert gist(diff) == {("changed", "param", "rate"): {"fee"}}
    assert [(each.before.text, each.after.text) for each in diff] == [("param rate = $20/MWh", "param rate = $30/MWh")]
    assert diff.out_of_reach == ("lmp", "fleet", "credit")


def test_a_curve_is_one_difference_and_reaches_all_that_the_market_decides(differences):
    diff = differences("set fine = steps(5 MW at $50/MWh, rest at $500/MWh)")
    assert gist(diff) == {("changed", "param", "fine"): {"lmp", "credit"}}


@pytest.mark.parametrize(("width", "expected"), [("5000 kW", set()), ("6 MW", {("changed", "param", "fine")})])
def test_curves_compare_by_value(differences, width, expected):
    base = BASE.replace("fine = $500/MWh", "fine = steps(5 MW at $50/MWh, rest at $500/MWh)")
    assert set(gist(differences(f"set fine = steps({width} at $50/MWh, rest at $500/MWh)", base))) == expected


def test_a_new_product_is_reported_without_the_requirements_that_now_count_it(differences):
    diff = differences(
        "market dispatch:\n    product faster[period, unit] in MW at most 1 MW\n    cascade faster > fast"
    )
    assert gist(diff) == {
        ("added", "product", "faster"): {"lmp", "credit"},
        ("changed", "cascade", ""): {"lmp", "credit"},
    }


def test_a_supply_reaches_through_the_requirements_that_gather_it(differences):
    diff = differences("market dispatch:\n    supply imports[period] to slow = 5 MW")
    assert gist(diff) == {("added", "supply", "imports"): {"lmp", "credit"}}


def test_dropped_published_and_dated_rules(differences):
    assert gist(differences("drop cover\noutput energy")) == {
        ("removed", "require", "cover"): {"lmp", "credit", "energy"},
        ("added", "output", "energy"): {"energy"},
    }
    [dated] = differences("set fee from 2012-06-01: $0", BASE.replace("lasting 1 h", "lasting 2 h"))
    assert dated.after.text.splitlines()[1].strip() == "from 2012-06-01: $0"


def test_the_unit_that_a_column_is_read_in_counts(differences):
    diff = differences(BASE.replace("size MW", "size GW"))
    assert gist(diff) == {("changed", "column", "units.size"): {"lmp", "fleet", "credit"}}


def test_the_length_of_a_period_counts(differences):
    assert set(gist(differences(BASE.replace("lasting 1 h", "lasting 5 min")))) == {("changed", "index", "period")}


def test_the_command(command, differences):
    differences("set rate = $30/MWh")
    assert command("diff", "base.rules", "base.rules").stdout == "The two mean the same.\n"
    assert command("diff", "base.rules", "variant.rules").stdout.splitlines() == [
        "changed param rate  base.rules:2, variant.rules:3",
        "  - param rate = $20/MWh",
        "  + param rate = $30/MWh",
        "Can move fee.",
        "",
        "Out of reach: lmp, fleet, credit",
        "1 difference",
    ]
