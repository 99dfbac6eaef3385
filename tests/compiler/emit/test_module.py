"""The generated module, as someone who has only Pyomo meets it."""

import subprocess
import sys

import pytest

import tariffc
from tariffc.compiler.emit.module import emit_module
from tariffc.compiler.library import bundled

RULES = """
ruleset "Energy and one reserve"

param reserve_penalty = $500/MWh    "Value of each MW of reserve not held."

index period lasting duration
table periods[period]: duration h = 1, load MW, reserve_need MW = 20
table resources[resource]: capacity MW, offer $/MWh, fast truth = true
table outages[period, resource] optional: lost MW

market dispatch:
    product energy[period, resource] in MW
    product reserve[period, resource] in MW eligible when fast
    cost production[period, resource] = offer * energy
    limit headroom[period, resource]: energy + reserve <= capacity - (lost otherwise 0)
    require balance[period]: supply of energy = load
    require security[period]: supply of reserve >= reserve_need  penalty reserve_penalty

output energy_price[period] in $/MWh = price of energy
output total_cost in k$ = cost of dispatch

account customers
settle energy_credit[period, resource] from customers to resource = energy * energy_price * duration
check affordable[period]: energy_price <= $600/MWh
"""

CASE = {
    "case/periods.csv": "period,duration [min],load\n1,30,50\n2,60,90\n",
    "case/resources.csv": "resource,capacity [GW],offer\n=gas,0.1,40\n",
}

WITHOUT_TARIFFC = """
import runpy, sys
sys.modules.update(dict.fromkeys(["tariffc", "jinja2", "lark", "click", "rich", "scipy"]))
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def module_of(rules):
    return emit_module(tariffc.load(rules).plan)


@pytest.fixture
def script(files, monkeypatch, capsys):
    """Runs the module of some rules as a program, in this process, and gives its exit status and its errors."""

    def run(rules, tables, *options):
        monkeypatch.chdir(files({"market.rules": rules, **tables}))
        monkeypatch.setattr(sys, "argv", ["market.py", "--case", "case", "--out", "out", *options])
        with pytest.raises(SystemExit) as stop:
            exec(compile(module_of("market.rules"), "market.py", "exec"), {"__name__": "__main__"})
        return stop.value.code, capsys.readouterr().err

    return run


def assert_writes_what_tariffc_does(command, folder):
    assert command("run", "market.rules", "--case", "case", "--out", "theirs").exit_code == 0
    ours, theirs = (
        {path.name: path.read_bytes() for path in (folder / out).glob("*.csv")} for out in ("out", "theirs")
    )
    assert ours == theirs


def test_it_runs_where_tariffc_cannot_be_imported(files):
    folder = files({"market.rules": RULES, **CASE})
    (folder / "market.py").write_text(module_of(folder / "market.rules"), encoding="utf-8")
    call = [sys.executable, "-c", WITHOUT_TARIFFC, "market.py", "--case", "case", "--out", "out"]
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    # Half an hour of 50 MW at $40, then an hour of 90 MW at $40 with 10 MW of reserve short at $500.
    assert (folder / "out/total_cost.csv").read_text() == "total_cost\n9.6\n"
    assert (folder / "out/energy_price.csv").read_text() == "period,energy_price\n1,40.0\n2,540.0\n"
    assert (folder / "out/ledger.csv").read_text().splitlines() == [
        "rule,from,to,period,resource,amount",
        "energy_credit,customers,'=gas,1,'=gas,1000.00",
        "energy_credit,customers,'=gas,2,'=gas,48600.00",
    ]


def test_each_rule_is_one_named_component_under_its_text(files):
    text = module_of(files({"market.rules": RULES}) / "market.rules")
    assert "RESERVE_PENALTY = 500  # $/MWh\n" in text
    assert (
        "    # limit headroom[period, resource]: energy + reserve <= capacity - (lost otherwise 0)  (market.rules:15)\n"
        "    @model.Constraint(model.period, model.resource)\n"
        "    def headroom(model, period, resource):\n"
    ) in text
    assert "def energy_credit(case, period, resource):" in text
    assert "def span_calendar" not in text and "def shares" not in text


def test_a_change_to_a_model_reaches_its_prices_and_results(files):
    folder = files({"market.rules": RULES + "output production", **CASE})
    text = module_of(folder / "market.rules")
    assert text.count("def production(") == 1
    module = {"__name__": "market"}
    exec(compile(text.replace("return case.resources.offer[resource] *", "return 50 *"), "market.py", "exec"), module)
    case = module["run"](module["read_case"](folder / "case"))
    assert case.energy_price == pytest.approx({1: 50, 2: 550})
    assert case.production == pytest.approx({(1, "=gas"): 50 * 50 / 2, (2, "=gas"): 50 * 90})


def test_rules_with_no_market_do_not_import_pyomo():
    assert "import pyomo" not in module_of("isone/peak_energy_rent")


def test_bundled_modules_have_no_lint_or_long_lines(tmp_path):
    pytest.importorskip("ruff")
    for name in ("isone/real_time", "isone/two_settlement", "isone/peak_energy_rent", "regulation/vickrey"):
        (tmp_path / f"{name.replace('/', '_')}.py").write_text(module_of(bundled()[name]), encoding="utf-8")
    call = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--line-length=120", "--select=E,F,W,I"]
    done = subprocess.run([*call, "--target-version=py311", tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("tables", "status", "message"),
    [
        ({"case/periods.csv": "period,load\n1,ten\n"}, 1, "periods.csv:2: `load`: `ten` is not a number"),
        ({"case/periods.csv": "period,load\n1,\n"}, 1, "periods.csv:2: `load`: the cell is empty"),
        ({"case/periods.csv": "period,demand\n1,5\n"}, 1, "periods.csv has no column `load`"),
        ({"case/periods.csv": "period,load [h]\n1,5\n"}, 1, "h does not convert to MW"),
        ({"case/periods.csv": "period,load\n1,5\n1,6\n"}, 1, "periods.csv:3: a second row for period 1"),
        ({"case/periods.csv": "period,load\n1,5,6\n"}, 1, "periods.csv:2: 3 cells, but the header has 2"),
        ({"case/periods.csv": "period,load,duration\n1,5,0\n"}, 1, "each period needs one length, above zero"),
        ({"case/outages.csv": "period,resource,lost\n1,coal,5\n"}, 1, "outages.csv:2: the case has no resource `coal`"),
        ({"case/resources.csv": "resource,capacity,offer\ngas,100,200\n"}, 1, "does not hold for period 2"),
        ({"case/periods.csv": "period,load\n1,130\n"}, 3, "misses `balance[1]` by 30"),
    ],
)
def test_a_fault_is_one_line_and_nothing_is_written(script, tmp_path, tables, status, message):
    code, errors = script(RULES, CASE | tables)
    assert (code, errors.count("\n")) == (status, 1) and message in errors
    assert not (tmp_path / "out").exists()


def test_it_replaces_its_own_results_but_no_other_file(script, tmp_path):
    assert script(RULES, CASE) == script(RULES, CASE) == (0, "")
    code, errors = script(RULES, CASE | {"out/total_cost.csv": "my notes\n"})
    assert code == 1 and "will not overwrite" in errors
    assert (tmp_path / "out/total_cost.csv").read_text() == "my notes\n"


def test_names_and_texts_never_become_code(script, command, tmp_path):
    rules = r"""
ruleset "\"\"\" + 1 / 0 \\" "ends in a quote\""
param lambda = 2  "\"\"\"; raise SystemExit(9) # \\"
index case lasting 1 h
table class[case]: for number, total number, note text = "\"); raise SystemExit(9) #"
table model[import]: name number
market write:   # \
    decide display[case, import] between 0 and for
    decide Constraint[case] between 0 and 1
    cost objective[case, import] = $1 * name * display
    benefit pyo[case] = $1 * Constraint
    require clone[case]: sum(display over import) >= lambda
output run[case] = price of clone
output sum[case] = total + sum(display over import) + Constraint
output None[case] = note
output a_b = 1
output a__b = 2
output _a_b = a_b + a__b
account self
settle def[case, import] from self to import = run * display
"""
    tables = {"case/class.csv": "case,for,total\n1,1.5,10\n", "case/model.csv": 'import,name\n"a""\nb",3\n@c,5\n'}
    assert script(rules, tables) == (0, "")
    assert (tmp_path / "out/sum.csv").read_text() == "case,sum\n1,13.0\n"
    assert (tmp_path / "out/run.csv").read_text() == "case,run\n1,5.0\n"
    assert (tmp_path / "out/_a_b.csv").read_text() == "_a_b\n3.0\n"
    assert_writes_what_tariffc_does(command, tmp_path)


CALENDAR = """
ruleset "Calendar"
table hours[hour]: load MW
table days[day]: rate $/MWh
output used[day] in MWh = sum(load * 1 h over hour by day)
output bill[month] in $ = sum(used * rate over day by month)
"""


def test_a_day_of_25_hours_is_summed_whole(script, command, tmp_path):
    hours = ["00:00-04:00", "01:00-04:00", *(f"{hour:02}:00-05:00" for hour in range(1, 24))]
    tables = {
        "case/hours.csv": "hour,load\n" + "".join(f"2020-11-01T{hour},2\n" for hour in hours),
        "case/days.csv": "day,rate\n2020-11-01,10\n",
        "case/case.toml": 'time_zone = "America/New_York"\n',
    }
    assert script(CALENDAR, tables, "--time-zone", "America/New_York") == (0, "")
    assert (tmp_path / "out/bill.csv").read_text() == "month,bill\n2020-11,500.0\n"
    assert_writes_what_tariffc_does(command, tmp_path)


def test_a_missing_hour_is_reported_and_not_summed_as_zero(script):
    hours = "hour,load\n2020-01-01T00:00,1\n2020-01-01T02:00,1\n"
    code, errors = script(CALENDAR, {"case/hours.csv": hours, "case/days.csv": "day,rate\n2020-01-01,10\n"})
    assert code == 1
    assert "`used` for day 2020-01-01" in errors and "hour 2020-01-01T01:00" in errors and "hours.csv" in errors


def test_a_copy_reads_its_own_table_else_the_common_one(script, tmp_path):
    tables = {
        "part.rules": 'ruleset "Part"\ntable loads[bus]: load MW\noutput whole = sum(load over bus)\n',
        "case/loads.csv": "bus,load\na,1\nb,2\n",
        "case/da/loads.csv": "bus,load\na,10\n",
    }
    rules = 'ruleset "Both"\nuse part as da\nuse part as rt\noutput change in MW = rt.whole - da.whole\n'
    assert script(rules, tables) == (0, "")
    assert (tmp_path / "out/change.csv").read_text() == "change\n-7.0\n"
