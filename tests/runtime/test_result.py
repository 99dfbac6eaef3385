import pandas as pd
import pytest

import tariffc


def rows(frame):
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in frame.itertuples(index=False)]


def test_an_output_is_its_keys_and_then_its_value(small_market):
    result = tariffc.load(small_market).run()
    assert list(result) == ["energy", "energy_price", "total_cost"]
    assert list(result["energy"].columns) == ["period", "resource", "energy"]
    assert rows(result["energy"]) == [(1, "coal", 50), (1, "gas", 0), (2, "coal", 100), (2, "gas", 40)]
    assert rows(result["total_cost"]) == [(50 * 20 + 100 * 20 + 40 * 40 + 10 * 500,)]
    assert result["energy_price"].attrs["unit"] == "$/MWh"


def test_changing_a_table_leaves_the_result_as_it_was(small_market):
    result = tariffc.load(small_market).run()
    table = result["energy"]
    table.loc[0, ["period", "resource", "energy"]] = [7, "gas", -1.0]
    assert rows(result["energy"])[0] == (1, "coal", 50)


def test_an_unknown_output_draws_a_suggestion(small_market):
    with pytest.raises(KeyError, match="did you mean `energy_price`"):
        tariffc.load(small_market).run()["energy_prices"]


def test_the_ledger_leaves_out_rows_of_no_cents(small_market):
    assert rows(tariffc.load(small_market).run().ledger) == [
        ("credit", "customers", "coal", 1, "coal", 50 * 20),
        ("credit", "customers", "coal", 2, "coal", 100 * 540),
        ("credit", "customers", "gas", 2, "gas", 40 * 540),
    ]


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
def test_parties_by_reference_and_of_different_kinds_with_one_name(files, engine):
    rules = """ruleset "Fees"
table buses[bus]: fee $
table resources[resource]: bus, pay $
account pool
settle paid[resource] from bus to resource = pay
settle charged[bus] from bus to pool = fee
"""
    case = {
        "buses": pd.DataFrame({"bus": [1, 2], "fee": [0.1, -0.2]}),
        "resources": pd.DataFrame({"resource": [1, 2], "bus": [2, 2], "pay": [5, 7.25]}),
    }
    result = tariffc.load(files({"fees.rules": rules}) / "fees.rules").run(case, engine=engine)
    assert list(result.ledger.columns) == ["rule", "from", "to", "resource", "bus", "amount"]
    assert rows(result.ledger) == [
        ("paid", "2", "1", 1, None, 5),
        ("paid", "2", "2", 2, None, 7.25),
        ("charged", "1", "pool", None, 1, 0.1),
        ("charged", "2", "pool", None, 2, -0.2),
    ]
    assert set(rows(result.net)) == {
        ("account", "pool", -0.1),
        ("bus", "1", -0.1),
        ("bus", "2", -12.05),
        ("resource", "1", 5),
        ("resource", "2", 7.25),
    }


def test_a_notebook_gets_tables_in_which_text_stays_text(small_market):
    case = {
        "periods": pd.DataFrame({"period": [1], "load": [5], "reserve_need": [0]}),
        "resources": pd.DataFrame({"resource": ["<img src=x>"], "capacity": [10], "offer": [3]}),
    }
    page = tariffc.load(small_market).run(case)._repr_html_()
    assert "<table>" in page
    assert "&lt;img src=x&gt;" in page
    assert "<img" not in page


def test_a_payment_that_is_negative_in_all_is_shown_the_way_it_goes(files):
    text = 'ruleset "R"\naccount a\naccount b\nsettle refund from a to b = -$5\nsettle idle from a to b = $0\n'
    shown = " ".join(str(tariffc.load(files({"r.rules": text}) / "r.rules").run().summary()).split())
    assert "refund b a $5.00 Nothing is paid under idle." in shown
