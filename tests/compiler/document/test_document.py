import re
import xml.etree.ElementTree as xml
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from tariffc.compiler.document import document_files, notation
from tariffc.compiler.pipeline import compile_rules
from tariffc.dsl.source import Source

FLEET = """
index zone from buses
index period lasting 1 h
table buses[bus]: zone
table periods[period]: load MW
table resources[resource]: bus, size MW, online truth = true "Whether it runs."
table offers[resource, block]: quantity MW, price $/MWh
table prices[period, zone]: lmp $/MWh
table curve[step]: width MW, value $/MWh
"""
MARKET = """
market m:
    product fast[period, resource] in MW between 0 and size eligible when online
    product slow[period, resource] in MW
    cascade fast > slow
    benefit worth[period, resource] = $1/MWh * fast
"""


def pages(text, name="page.md", changes=False, **overrides):
    plan = compile_rules(Source("test.rules", text), overrides)
    return document_files(plan, overrides, name, changes)


def equations(text, name):
    """The LaTeX of one rule, without the commands that only choose a font or a space."""
    section = pages(FLEET + text)["page.md"].split(f"### `{name}`")[1].split("\n#")[0]
    plain = " ".join(re.findall(r"```math\n(.*?)```", section, re.S)).replace("\\_", "-")
    plain = re.sub(r"\\(?:mathrm|mathbf|text)\{([^{}]*)\}", r"\1", plain)
    return re.sub(r"\\,|\\quad \{\}|\\quad|\\displaystyle|\\(begin|end)\{aligned\}|\\Big[lr]|\n\\\\|[&\s]", "", plain)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("[period, resource] = lmp * size", r"x_{t,r}=lmp_{t,zone(bus(r))}\timessize_{r}{\forall}t,r"),
        ("[period where load > 0] = previous load otherwise 0", r"load_{t{-}1}otherwise0{\forall}twhereload_{t}\gt0"),
        ("[zone] = sum(size over resource by zone)", r"\sum_{\substack{r\\zone(bus(r))=z}}size_{r}"),
        (
            "[offers] = sum(quantity over block in offers where price < this price)",
            r"\sum_{\substack{(r,k')\inoffers\\price_{r,k'}\ltprice_{r,k}}}quantity_{r,k'}{\forall}(r,k)\inoffers",
        ),
        ("[period] = max(load over period within last 3 h)", r"\max_{t-3h\ltt'\let}load_{t'}"),
        ("[period] = mean(load over period within previous 2)", r"_{t-2\let'\ltt}load_{t'}"),
        (
            "[resource] = running sum(size over resource ordered by size descending)",
            r"r'\preceqr\\bysize_{r'}descending",
        ),
        (
            "[resource] = share($5 over resource in proportion to size)",
            r"\$5\times\dfrac{size_{r}}{\sum_{r'}size_{r'}}",
        ),
        ("= 1 - (2 - 3) * (4 + 5) - (6 - 7)", r"x=1-(2-3)\times(4+5)-(6-7)"),
        ("= -(1 + 2) * (-3) ^ 2 - -4", r"x={-}(1+2)\times({-}3{)}^{2}-({-}4)"),
        ("= sum(size over resource) * 2", r"(\sum_{r}size_{r})\times2"),
        ("= sum(size + 1 MW over resource)", r"\sum_{r}(size_{r}+1MW)"),
        ("[resource] = not (online or size > 0) and online", r"not(online_{r}orsize_{r}\gt0)andonline_{r}"),
        ("[resource] = if online then 1 else 2", r"\begin{cases}1ifonline_{r}\\2otherwise\end{cases}"),
        ("[day] = 1 from 2010-12-01: 2", r"\begin{cases}1before2010-12-01\\2from2010-12-01\end{cases}"),
        ('= lmp[18, "a"]', "lmp_{18,“a”}"),
    ],
)
def test_mathematics_spells_out_every_key_and_keeps_the_order_of_operations(rule, expected):
    assert expected in equations(f"let x{rule}", "x")


def test_a_market_shows_its_cascade_shortfall_penalty_and_prices():
    text = MARKET + "    require need[period]: supply of slow >= load penalty $9/MWh\nlet p[period] = price of fast"
    assert equations(text, "need") == (
        r"\sum_{r}fast_{t,r}+\sum_{r}slow_{t,r}+\sigma_{t}^{need}\geload_{t}{\forall}t"
        r"\Pi_{t}^{need}=length(t)\times\$9/MWh\times\sigma_{t}^{need}"
    )
    assert equations(text, "p") == r"p_{t}=\lambda_{t}^{need}{\forall}t"
    assert equations(text, "fast") == r"0\lefast_{t,r}\lesize_{r}{,}fast_{t,r}=0unlessonline_{r}{\forall}t,r"
    assert r"- \sum_{t , r} \mathrm{worth}_{t , r} + \sum_{t} \Pi_{t}^{\mathrm{need}}" in pages(FLEET + text)["page.md"]


def test_a_price_counts_each_requirement_with_the_supplys_factor():
    text = MARKET + "    require need[period]: (1 + 2) * supply of fast >= load\nlet p[period] = 5 * price of fast"
    assert equations(text, "p") == r"p_{t}=5\times((1+2)\times\lambda_{t}^{need}){\forall}t"


def test_a_replaced_formula_is_shown_with_its_original():
    text = "let x = 2\nreplace let x = 3 * original x"
    assert equations(text, "x") == r"x=3\timesx^{original}x^{original}=2"


def test_parameters_have_units_dates_and_assumptions():
    text = 'param rate = 22_000 Btu/kWh "Of the unit." assumed\n  from 2012-06-01: 18_000 Btu/kWh\nparam share = 5%'
    page = pages(FLEET + text, share="7%")["page.md"]
    assert "| `rate` | `22,000 Btu/kWh` | `Btu/kWh` | before 2012-06-01 | Of the unit. **Assumed.** |" in page
    assert "| `rate` | `18,000 Btu/kWh` | `Btu/kWh` | from 2012-06-01 |" in page
    assert "| `share` | `7%` |" in page
    assert "| `rate` | parameter | Of the unit. |" in page.split("## Assumptions")[1]
    assert "| `online` | true or false | `true` | Whether it runs. |" in page


def drawing(penalty):
    text = f"{FLEET}param p = {penalty}{MARKET}    require need[period]: supply of slow >= load penalty p"
    svg = xml.fromstring(pages(text)["page.need.svg"])
    points = [tuple(map(int, each.split(","))) for each in svg.find("{*}polyline").get("points").split()]
    return points, [each.text for each in svg.findall("{*}text")], svg.find("{*}title").text


def test_a_curve_is_drawn_to_scale():
    points, labels, _ = drawing("steps(100 MW from $0/MWh to $50/MWh, 300 MW at $200/MWh)")
    (left, bottom), (right, top) = points[0], points[-1]
    shares = [((x - left) / (right - left), (bottom - y) / (bottom - top)) for x, y in points]
    assert shares == [(0, 0), (0.25, 0.25), (0.25, 1), (1, 1)]
    assert {"$50/MWh", "$200/MWh", "100 MW", "400 MW"} <= set(labels)


@pytest.mark.parametrize(
    ("penalty", "unknown"),
    [
        ("steps(0.1 * load at $5/MWh, rest at $9/MWh)", "widths"),
        ("steps(width at value over step in curve, rest at $9/MWh)", "widths and prices"),
    ],
)
def test_a_curve_that_depends_on_the_case_says_so(penalty, unknown):
    assert f"Its {unknown} depend on the case" in drawing(penalty)[2]


def test_changes_leave_out_the_base(small_market):
    variant = f'amends "{small_market.as_posix()}"\nset reserve_penalty = $7/MWh\ndrop headroom\nlet extra = 1'
    whole, changes = (pages(variant, changes=each)["page.md"] for each in (False, True))
    assert "### `production`" in whole
    assert re.findall("### (.*)", changes) == ["`extra`"]
    assert "`$7/MWh`" in changes and "It drops `headroom`." in changes
    assert "page.security.svg" in pages(variant, changes=True, reserve_penalty="steps(1 MW at $1/MWh)")


NASTY = r"1. <script>x</script> *a* _b_ [c](d) | $e$ \alpha } # & ~~f~~ &amp; `"
WRITTEN = NASTY.replace("\\", "\\\\")
WORDY = f"""ruleset "{WRITTEN}" "{WRITTEN}"
param p = "{WRITTEN}" "{WRITTEN}"
table t[k]: c one of ("{WRITTEN}") "{WRITTEN}"
output x[k] = c = "{WRITTEN}" and p = c "{WRITTEN}"
example "{WRITTEN}":
    expect true
"""


class Seen(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data.replace("\u00a0", " ")


def test_users_text_stays_text_in_html():
    seen = Seen(pages(WORDY, "page.html")["page.html"])
    assert seen.text.count(NASTY) == 9
    assert "math" in seen.tags and not seen.tags & {"script", "link", "img"}


def test_users_text_stays_text_in_markdown():
    page = pages(WORDY)["page.md"]
    seen = Seen(MarkdownIt().enable(["table", "strikethrough"]).render(page))
    assert seen.text.count(NASTY) == 7
    assert not seen.tags & {"script", "a", "s", "ol"}
    [formula] = re.findall(r"```math\n(.*?)```", page, re.S)
    assert formula.count("{") == formula.count("}") and r"\alpha" not in formula


def test_every_construct_of_the_language_is_set_as_well_formed_mathml(root):
    for path in sorted((root / "tests/compiler/sound").glob("*.rules")):
        page = document_files(compile_rules(path), {}, "page.html")["page.html"]
        for formula in re.findall("<math.*?</math>", page):
            for element in xml.fromstring(formula).iter():
                expected = {"msub": 2, "msup": 2, "mfrac": 2, "munder": 2, "msubsup": 3}.get(element.tag)
                assert expected in (None, len(element)), formula


def test_a_long_formula_breaks_outside_brackets_first():
    a = notation.name("a" * 30)
    inner = notation.bracketed(a + notation.sign("+", 5) + a)
    first, second = notation.broken(a + notation.sign("×", 7) + inner, room=80)
    assert first == a and second[1:] == inner
