import html
import json
import os
import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import tariffc

CURVE = "steps(4 MW at $100/MWh, 0.5 * reserve_need at $300/MWh, rest at $900/MWh)"
HOSTILE = '</script><img src=x onerror="document.title=1"><a href="x">'
PROBE = """<script>setTimeout(() => {
  const table = [...document.querySelectorAll(".block")].find((each) => each.textContent.includes("Winners and"));
  const changes = () => [...table.querySelectorAll("tbody td:last-child")].map((cell) => cell.textContent);
  const sorted = () => (table.querySelector("th:last-child button").click(), changes());
  document.body.innerText = "PROBE" + JSON.stringify({
    drawn: document.body.dataset.drawn,
    marks: [...document.querySelectorAll(".chart")].map((chart) => chart.querySelectorAll(".trace path").length),
    injected: document.querySelectorAll("img, a[href], svg a").length,
    fetched: performance.getEntriesByType("resource").length,
    labels: [...document.querySelectorAll(".ytick")].map((tick) => tick.textContent),
    sorted: [sorted(), sorted()],
  });
}, 3000)</script></body>"""


def charts(path):
    found = re.findall(r'<figcaption><strong>(.*?)</strong>.*?application/json">(.*?)</script>', path.read_text(), re.S)
    return {re.sub("<.*?>", "", title): json.loads(spec)["data"] for title, spec in found}


def points(trace):
    return list(zip(trace["x"], trace["y"], strict=True))


@pytest.fixture
def report(command, small_market, tmp_path):
    assert (
        command("compare", "small.rules", "--vary", f"reserve_penalty=500,{CURVE}", "--html", "r.html").exit_code == 0
    )
    return tmp_path / "r.html"


def test_the_charts_hold_the_prices_the_curves_and_the_cleared_points(report):
    drawn = charts(report)
    assert [points(trace) for trace in drawn["energy_price over time"]] == [[(1, 20), (2, 540)], [(1, 20), (2, 340)]]
    assert points(drawn["The change in energy_price"][0]) == [(1, 0), (2, -200)]
    assert points(drawn["energy_price duration curve"][0]) == [(0, 540), (50, 540), (100, 20)]
    flat, stepped, *cleared = map(points, drawn["security"])
    assert flat == [(0, 500), (17.5, 500)]
    assert stepped == [(0, 100), (4, 100), (4, 300), (14, 300), (14, 900), (17.5, 900)]
    assert cleared == [[(10, 500)], [(10, 300)]]
    assert [trace["x"] for trace in drawn["B, against A"]] == [[28_000], [-8_000, -20_000]]


def test_the_parts_come_in_order_and_the_command_repeats_the_report(report, command):
    text = html.unescape(re.sub("</?mark>", "", report.read_text().partition("</main>")[0]))
    parts = [
        "falls by $100.00/MWh",
        "The rules that differ",
        f"= {CURVE}",
        "What is assumed",
        "<figure",
        "<h2>Tables",
        "SHA-256",
    ]
    assert sorted(parts, key=text.index) == parts
    [typed] = re.findall('<pre class="command">tariffc (.*)</pre>', text)
    before = charts(report)
    assert command(*shlex.split(typed), "--html", report).exit_code == 0
    assert charts(report) == before


def test_a_year_of_hours_stays_small_and_keeps_its_spike(files, tmp_path):
    text = 'ruleset "P"\nparam k = 1\ntable prices[hour, zone]: p $/MWh\noutput scaled[prices] in $/MWh = k * p\n'
    rules = tariffc.load(files({"p.rules": text}) / "p.rules")
    hours = pd.date_range("2020-01-01", periods=8784, freq="h").repeat(8)
    prices = np.random.default_rng(0).uniform(10, 90, len(hours))
    prices[hours == "2020-07-17 13:00"] = 5000
    case = {"prices": pd.DataFrame({"hour": hours, "zone": list("abcdefgh") * 8784, "p": prices})}
    tariffc.report(tariffc.compare([rules.with_params(k=k) for k in (1, 2, 3)], case), tmp_path / "r.html")
    assert (tmp_path / "r.html").stat().st_size < 6e6
    assert ("2020-07-17T13:00", 10_000) in points(charts(tmp_path / "r.html")["scaled over time"][1])


def test_the_command_names_the_case_as_it_was_given(command, small_market, tmp_path):
    shutil.copytree("small.case", "my cases/july")
    assert command("run", "small.rules", "--case", "my cases/july", "--gap", "1%", "--html", "r.html").exit_code == 0
    typed = "tariffc run small.rules --case 'my cases/july' --gap 0.01"
    assert typed in html.unescape((tmp_path / "r.html").read_text().partition("</main>")[0])


def test_a_single_run(command, small_market, tmp_path):
    assert command("run", "small.rules", "--html", "r.html").exit_code == 0
    assert "<code>security</code> is short in 1 of 2 periods, by up to 10 MW" in (tmp_path / "r.html").read_text()
    assert points(charts(tmp_path / "r.html")["security"][1]) == [(10, 500)]


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no `chromium` on the PATH")
def test_in_a_browser_charts_draw_tables_sort_and_text_stays_text(small_market, files, tmp_path):
    quoted = HOSTILE.replace('"', '""')
    files({"small.case/resources.csv": f'resource,capacity,offer\ncoal,100,20\n"{quoted}",50,40\n'})
    small_market.write_text(small_market.read_text().replace('"Small market"', json.dumps(HOSTILE)))
    rules, page = tariffc.load(small_market), tmp_path / "r.html"
    tariffc.report(tariffc.compare([rules, rules.with_params(reserve_penalty=1500)]), page)
    page.write_text(PROBE.join(page.read_text().rsplit("</body>", 1)))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += f" disable-sync dump-dom virtual-time-budget=10000{' no-sandbox' * (os.geteuid() == 0)}"
    call = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'browser'}",
        page.as_uri(),
    ]
    shown = subprocess.run(call, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"PROBE(\{.*\})</body>", shown)[1]))
    assert seen["drawn"] == "5"
    assert all(seen["marks"])
    assert (seen["injected"], seen["fetched"]) == (0, 0)
    assert any(label.startswith("resource </script><img src=x") for label in seen["labels"])
    ascending = ["-140,000", "+40,000", "+100,000"]
    assert seen["sorted"] == [ascending, ascending[::-1]]
