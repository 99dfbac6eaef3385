"""Two sellers of 60 MW, at $20 and $30, meet 100 MW of load for an hour. Each is pivotal for 40 MW."""

import json
from pathlib import Path

import pandas as pd
import pytest

import tariffc
from tariffc.studies.batch.tasks import Failure
from tariffc.studies.probe.search import Lever, Trial, iterate, respond

RULES = """\
ruleset "Two sellers"
param cap = $100/MWh
table system: load MW
table units[unit]: firm text = "", capacity MW, available truth = true
table offers[unit, block]: quantity MW, price $/MWh, true_price $/MWh optional
market auction:
    decide taken[offers] in MW between 0 and quantity
    product energy[unit] in MW between 0 and capacity  eligible when available
    cost as_bid[offers] = price * taken * 1 h
    limit blocks[unit]: energy = sum(taken over block in offers)
    require balance: supply of energy = load  penalty cap * 1 h
output clearing_price in $/MW = price of energy
output profit[unit] in $ =
    energy * clearing_price - sum((true_price otherwise price) * taken * 1 h over block in offers)
output naive_profit[unit] in $ = energy * clearing_price - sum(as_bid over block in offers)
output energy
"""


@pytest.fixture
def sellers(files):
    case = {
        "system": "load\n100\n",
        "units": "unit,firm,capacity\ncoal,Big,60\ngas,Big,60\n",
        "offers": "unit,block,quantity,price\ncoal,1,60,20\ngas,1,60,30\n",
    }
    return files({"m.rules": RULES} | {f"m.case/{name}.csv": text for name, text in case.items()}) / "m.rules"


def test_true_costs_stay_as_the_honest_offers(sellers):
    """At $90 coal sells 40 MW for a margin of $70, against 60 MW for $10. Gas sells its 40 MW for a margin of $60."""
    probe = tariffc.probe(sellers, {"price": "50..90:40"}, "profit")
    columns = ["owner", "honest_profit", "best_profit", "gain", "tried", "complete"]
    assert probe.gains[columns].to_numpy().tolist() == [
        ["coal", 600, 2800, 2200, 3, True],
        ["gas", 0, 2400, 2400, 3, True],
    ]
    assert probe.offers.iloc[0].tolist() == ["sample", "coal", "offers.price", "coal, block 1", 20, 90, "$/MWh"]
    assert probe.tries["profit"].tolist() == [600, 1200, 2800, 0, 800, 2400]
    assert not probe.notices


def test_a_cost_that_the_case_gives_is_kept(sellers, files):
    files({"m.case/offers.csv": "unit,block,quantity,price,true_price\ncoal,1,60,20,\ngas,1,60,30,25\n"})
    gains = tariffc.probe(sellers, {"price": "200%"}, "profit").gains
    assert gains[["honest_profit", "best_profit"]].to_numpy().tolist() == [[600, 800], [200, 1400]]


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
def test_a_cost_may_fall_back_on_a_formula_of_offers(sellers, engine):
    """As above, with every offer and cost $5 higher."""
    rules = RULES.replace("otherwise price", "otherwise full").replace("= price * taken", "= full * taken")
    sellers.write_text(rules + "let full[offers] = plain + $5/MWh\nlet plain[offers] = price\n")
    probe = tariffc.probe(sellers, {"price": 90}, "profit", engine=engine)
    assert (probe.gains["gain"].tolist(), probe.notices) == ([2200, 2400], ())
    assert "True costs: offers.true_price, else the honest full" in probe.summary().lines


def test_a_column_that_the_market_reads_is_no_cost(sellers):
    sellers.write_text(RULES.replace("= price * taken", "= (true_price otherwise price) * taken"))
    assert [each.code for each in tariffc.probe(sellers, {"price": 90}, "profit").notices] == ["offer-as-cost"]


def test_a_profit_that_takes_offers_for_costs_is_warned_of(sellers):
    probe = tariffc.probe(sellers, {"price": 90}, "naive_profit", only="gas")
    assert [each.code for each in probe.notices] == ["offer-as-cost"]
    assert "(true_price otherwise price)" in probe.notices[0].help
    assert any(line.startswith("Take care") for line in probe.summary().findings)


def test_an_owner_of_two_is_found_along_keys_and_adds_their_profits(sellers):
    """Withdrawing gas brings the cap: 60 MW for a margin of $80. Under a cap of $31 that still beats $600."""
    probe = tariffc.probe(sellers, {"available": False}, "profit", owner="firm", vary={"cap": [100, 31]})
    assert probe.gains[["cap", "owner", "gain", "offers"]].to_numpy().tolist() == [
        [100, "Big", 4200, "gas: available false"],
        [31, "Big", 60, "gas: available false"],
    ]


def test_a_name_in_two_tables_means_the_one_that_has_rows(sellers, files):
    sellers.write_text(RULES + "table reoffers[unit] optional: price $/MWh\n")
    assert tariffc.probe(sellers, {"price": 90}, "profit", only="gas").gains["gain"].tolist() == [2400]
    files({"m.case/reoffers.csv": "unit,price\ngas,1\n"})
    with pytest.raises(tariffc.RuleError, match="`offers.price` or `reoffers.price`"):
        tariffc.probe(sellers, {"price": 90}, "profit")


def test_finding_nothing_says_what_was_tried(command, sellers):
    done = command("probe", sellers, "--profit", "profit", "--control", "price=$0.01/kWh,15", "--only", "coal")
    said = " ".join(done.stdout.split())
    assert "No gain was found for `coal`. The 3 tries covered every combination" in said and "not a proof" in said
    assert "price=$0.01/kWh,15" in said


def test_a_try_with_no_result_is_counted_and_not_chosen(sellers):
    sellers.write_text(RULES + "check modest: clearing_price < $80/MW\n")
    probe = tariffc.probe(sellers, {"price": [50, 90]}, "profit", only=["gas"])
    assert probe.gains[["gain", "failed"]].to_numpy().tolist() == [[800, 1]]
    assert any("could hide a gain" in line for line in probe.summary().findings)


def test_honest_offers_must_have_a_result(sellers):
    sellers.write_text(RULES + "check modest: clearing_price < $1/MW\n")
    with pytest.raises(tariffc.CheckFailed, match="with honest offers"):
        tariffc.probe(sellers, {"price": 50}, "profit")


def test_the_command_writes_tables_and_a_page(command, sellers):
    """Once coal offers $90, gas sells all it has at that price and has no reason to move."""
    words = ["probe", sellers, "--profit", "profit", "--control", "price=50,90", "--rounds", "5"]
    for out in ("out", "out", "out.xlsx"):
        assert command(*words, "--out", out, "--html", "probe.html").exit_code == 0
    rounds = pd.read_csv("out/rounds.csv")
    assert rounds["profit_after"].tolist() == [2800, 3600] * 2 and set(rounds["ending"]) == {"settled"}
    assert json.loads(Path("out/probe.json").read_text())["controls"] == {"price": ["50", "90"]}
    assert "--control price=50,90" in Path("probe.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("control", "others", "said"),
    [
        ("prise=1", [], "did you mean `price`"),
        ("cap=1", [], "use `--vary`"),
        ("price=1 MW", [], "is not a quantity in $/MWh"),
        ("available=maybe", [], "is not true or false"),
        ("firm=Small", [], "does not depend on `units.firm`"),
        ("load=1", [], "nothing says which `unit` a row of `system` belongs to"),
        ("price=1", ["--control", "offers.price=2"], "given twice"),
        ("price=1", ["--profit", "energy"], "a profit is in dollars"),
        ("price=1", ["--profit", "proft"], "did you mean `profit`"),
        ("price=1", ["--owner", "frim"], "did you mean `firm`"),
        ("price=1", ["--owner", "block"], "a row of `profit` belongs to"),
        ("price=1", ["--only", "cole"], "did you mean `coal`"),
    ],
)
def test_a_question_that_does_not_fit_is_refused(command, sellers, control, others, said):
    done = command("probe", sellers, "--profit", "profit", "--control", control, *others)
    assert (done.exit_code, said in done.stderr) == (1, True)


def play(search, profits):
    """Drive a search with a payoff function of each row's offer, which is 0 if honest."""

    def outcome(offers):
        found = profits({(change.row, change.column): change.value for change in offers})
        return Trial("optimal", found, {}) if found else Failure("no_solution", "infeasible", "")

    try:
        wanted = next(search)
        while True:
            wanted = search.send([outcome(offers) for offers in wanted])
    except StopIteration as end:
        return end.value


def test_a_space_too_large_to_try_is_climbed_within_the_budget():
    levers = [Lever("t", row, "x", (0.0, 1.0, 2.0, 3.0)) for row in range(12)]

    def profits(offers):
        return {"a": -sum(abs(offers.get((row, "x"), 0) - row % 4) for row in range(12))}

    found = play(respond("a", levers, frozenset(), 200), profits)
    assert (found.after, found.possible) == (0, 4**12) and len(found.tries) < 200
    assert len(play(respond("a", levers, frozenset(), 9), profits).tries) == 9


def test_a_climb_finds_a_skew_that_no_single_change_shows():
    levers = [Lever("t", row, column, (0.0, 1.0, -1.0)) for row in range(6) for column in "xy"]
    search = respond("a", levers, frozenset(), 100)
    assert play(search, lambda offers: {"a": 5 * (offers == {(4, "x"): 1, (4, "y"): -1})}).gain == 5


@pytest.mark.parametrize(("most", "ending", "count"), [(9, "cycle", 3), (2, "unfinished", 2)])
def test_matching_pennies_never_settles(most, ending, count):
    def profits(offers):
        match = offers.get((0, "x")) == offers.get((1, "x"))
        return {"matcher": match, "dodger": not match}

    levers = {owner: [Lever("t", row, "x", (0.0, 1.0))] for row, owner in enumerate(("matcher", "dodger"))}
    found = play(iterate(levers, 10, most), profits)
    assert (found.ending, len(found.rounds)) == (ending, count)
