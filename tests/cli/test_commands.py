import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import click
import pytest

from tariffc.cli import COMMANDS
from tariffc.cli.options import split_values

TARIFFC = [sys.executable, "-m", "tariffc.cli"]


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(command, name):
    assert f"tariffc {name}" in command(name, "--help").stdout.partition("Example")[2]


def test_list_shows_building_blocks_only_on_request(command):
    names, everything = (
        [line.split()[0] for line in command("list", *more).stdout.splitlines()] for more in ([], ["--all"])
    )
    assert {"isone/real_time", "isone/real_time_stepped"} <= set(names)
    assert "grid/network" in set(everything) - set(names)


def test_check_reports_on_every_file(command, files, small_market):
    files({"a.rules": 'ruleset "A"\noutput x = nothing\n', "b.rules": 'ruleset "B"\nparam idle = 1\noutput y = 2\n'})
    done = command("check", "a.rules", "missing.rules", "b.rules", "small.rules")
    assert (done.exit_code, done.stdout) == (1, "4 rule sets checked: 2 errors, 1 warning\n")
    assert command("check", "b.rules").exit_code == 0
    [found] = json.loads(command("check", "a.rules", "--format", "json").stdout)["diagnostics"]
    span = found["spans"][0]
    assert (found["severity"], span["file"], span["line"], span["column"], span["end_column"]) == (
        "error",
        "a.rules",
        2,
        12,
        19,
    )


def test_check_imports_nothing_heavy():
    check = "tariffc.cli.cli(['check', 'isone/day_ahead'], standalone_mode=False)"
    script = f"import sys, tariffc.cli; {check}; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "tariffc.compiler.pipeline" in modules
    assert not {"numpy", "pandas", "pyomo", "highspy", "rich", "jinja2"} & set(modules)


@pytest.mark.parametrize("engine", ["highs", "pyomo"])
def test_test_counts_examples_and_broken_files(command, files, engine):
    examples = 'ruleset "T"\noutput x = 2\nexample "right":\n    expect x = 2\nexample "wrong":\n    expect x = 3\n'
    files({"t.rules": examples, "broken.rules": "output"})
    done = command("test", "t.rules", "broken.rules", "--engine", engine)
    assert done.exit_code == 1
    assert lines(done.stdout) == ["ok t.rules: right", "FAIL t.rules: wrong", "FAIL broken.rules", "1 passed, 2 failed"]


def test_run_shows_prices_shortages_and_payments_and_no_progress(command, small_market):
    done = command("run", "small.rules")
    assert (done.exit_code, done.stderr) == (0, "")
    assert {
        "energy_price $/MWh 20.00 280.00 540.00 period 2",
        "security 1 of 2 periods 10 MW period 2",
        "credit customers 2 resources $76,600.00",
        "coal resource $55,000.00",
    } <= set(lines(done.stdout))


def test_a_large_case_is_shown_compactly_and_its_names_are_not_markup(command, files, small_market):
    resources = "".join(f"[bold]{number}[/x]\x1b,1,{number + 1}\n" for number in range(150))
    periods = "".join(f"{number},{number + 1}.5,0\n" for number in range(100))
    files(
        {
            "big/resources.csv": f"resource,capacity,offer\n{resources}",
            "big/periods.csv": f"period,load,reserve_need\n{periods}",
        }
    )
    shown = command("run", "small.rules", "--case", "big").stdout
    assert len(shown.splitlines()) < 50
    assert "[bold]0[/x]? " in shown
    assert "(90 more) resource" in " ".join(shown.split())


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run smal.rules", 1, "did you mean `small`?"),
        ("run small.rules --set reserve_penalti=1", 1, "did you mean `reserve_penalty`?"),
        ("run small.rules --set reserve_penalty=1MW", 1, "MW"),
        ("run small.rules --set reserve_penalty=@nowhere.csv", 1, "nowhere.csv"),
        ("run small.rules --case nowhere", 1, "nowhere"),
        ("run small.rules --out small.rules/out", 1, "is a file, not a folder"),
        ("run small.rules --out out.csv", 1, "results go in a folder"),
        ("run small.rules --html mine.html", 1, "will not overwrite"),
        ("run small.rules --html small.rules", 2, "must end in .html"),
        ("run small.rules --out=", 2, "the path is empty"),
        ("run small.rules --case short --out mine", 1, "will not overwrite `mine/energy.csv`"),
        ("run small.rules --gap 5", 2, "--gap"),
        ("compare small.rules --vary reserve_penalty=1..3", 2, "tariffc sweep"),
        ("compile small.rules -o mine.py", 1, "will not overwrite"),
        ("run small.rules --case short --out out", 3, "error"),
        ("run small.rules --set reserve_penalty", 2, "is not NAME=VALUE"),
        ("run small.rules --set reserve_penalty=1 --set reserve_penalty=2", 2, "twice"),
        ("run small.rules --gap nan", 2, "--gap"),
        ("run small.rules --engine highs --solver glpk", 2, "needs --engine pyomo"),
        ("compare small.rules", 2, "nothing to compare"),
        ("compare small.rules --vary reserve_penalty=1,2 --set reserve_penalty=3", 2, "both --set and --vary"),
        ("compare small.rules small.rules --set voll=1", 1, "voll"),
        ("compare small.rules --case short --vary reserve_penalty=1,2", 3, "under `small.rules (reserve_penalty=1)`"),
        ("compile small.rules -o model.txt", 2, ".py, .lp or .mps"),
        ("rn small.rules", 2, "Did you mean 'run'?"),
    ],
)
def test_mistakes(command, files, small_market, tmp_path, arguments, status, message):
    files(
        {
            **dict.fromkeys(("mine.html", "mine.py", "mine/energy.csv"), "mine"),
            "short/periods.csv": "period,load,reserve_need\n1,9,0\n",
            "short/resources.csv": "resource,capacity,offer\na,1,1\n",
        }
    )
    before = sorted(tmp_path.rglob("*"))
    done = command(*arguments.split())
    assert (done.exit_code, done.stdout) == (status, "")
    assert message in done.stderr
    assert sorted(tmp_path.rglob("*")) == before


def test_a_failed_run_shows_what_looked_odd_in_the_case(command, files):
    rules = 'ruleset "R"\ntable units[unit]: capacity MW = 0\ncheck built[unit]: capacity > 0\n'
    files({"r.rules": rules, "r.case/units.csv": "unit,capacty\na,5\n"})
    done = command("run", "r.rules")
    assert done.exit_code == 1
    assert "capacty" in done.stderr.partition("warning:")[2]


def test_a_setting_that_only_some_rule_sets_have_is_said(command, files, small_market):
    files({"fee.rules": 'ruleset "Fee"\namends small\nparam fee = $1\noutput fees = fee\n'})
    done = command("compare", "small.rules", "fee.rules", "--set", "fee=2")
    assert done.exit_code == 0
    assert "`small.rules` has no parameter `fee`" in done.stderr


def test_values_are_split_outside_brackets_and_quotes():
    curve = "steps(5 MW at $1/MWh, rest at min(a, b))"
    assert split_values(f'200, {curve},"a,\\"b"') == ["200", curve, '"a,\\"b"']
    for text in ("22,000,18,000", "1,,2"):
        with pytest.raises(click.BadParameter):
            split_values(text)


def test_compile(command, small_market, tmp_path):
    assert command("compile", "small.rules", "-o", "market.py", "--set", "reserve_penalty=1000").exit_code == 0
    subprocess.run(
        [sys.executable, "market.py", "--case", "small.case", "--out", "out"], check=True, capture_output=True
    )
    assert float((tmp_path / "out/total_cost.csv").read_text().split()[1]) == pytest.approx(14_600)
    assert command("compile", "small.rules", "-o", "market.lp").exit_code == 0
    assert "headroom" in (tmp_path / "market.lp").read_text()


@pytest.mark.parametrize("name", ["market.py", "market.lp", "market.mps"])
def test_compile_replaces_its_own_file_only_until_it_is_edited(command, small_market, tmp_path, name):
    path = tmp_path / name
    for penalty in ("777", "888"):
        assert command("compile", "small.rules", "-o", name, "--set", f"reserve_penalty={penalty}").exit_code == 0
    path.write_text(edited := path.read_text().replace("888", "999"))
    assert command("compile", "small.rules", "-o", name).exit_code == 1
    assert path.read_text() == edited


def test_completion_offers_bundled_and_local_rule_sets(command, small_market, monkeypatch):
    assert "_TARIFFC_COMPLETE" in command("completion", "zsh").stdout
    offers = {"isone/real_t": "isone/real_time", "sm": "small.rules", "small.rules --set res": "reserve_penalty"}
    for typed, offered in offers.items():
        for name, value in {
            "_TARIFFC_COMPLETE": "bash_complete",
            "COMP_WORDS": f"tariffc run {typed}",
            "COMP_CWORD": str(1 + len(typed.split())),
        }.items():
            monkeypatch.setenv(name, value)
        assert f"plain,{offered}" in command().stdout.splitlines()


def test_ctrl_c_leaves_without_a_traceback(command, small_market, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tariffc.runtime.direct.engine.solve", interrupt)
    done = command("run", "small.rules")
    assert (done.exit_code, done.stderr) == (130, "interrupted\n")


def test_a_terminal_that_is_not_utf8_gets_ascii(files):
    path = files({"a.rules": 'ruleset "A"\noutput x = nothing\n'}) / "a.rules"
    done = subprocess.run(
        [*TARIFFC, "check", path], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "latin-1"}
    )
    assert done.returncode == 1
    assert "2 | output x = nothing" in done.stderr.decode("ascii")


def test_a_terminal_sees_progress_and_a_closed_pipe_costs_no_results(small_market, tmp_path):
    (screen, terminal), (reader, writer) = pty.openpty(), os.pipe()
    os.close(reader)
    call = [*TARIFFC, "run", small_market, "--out", "out"]
    with subprocess.Popen(call, cwd=tmp_path, stdout=writer, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(writer)
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"writing out" in shown
    assert b"Error" not in shown
    assert (tmp_path / "out/run.json").exists()
