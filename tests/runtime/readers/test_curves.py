import pandas as pd
import pytest

import tariffc
from tariffc.runtime.readers import read_curve

STEPS = "steps(300 MW at 50.5 $/MWh, rest at 1500 $/MWh)"


@pytest.mark.parametrize(
    "content",
    [
        "quantity,price\n300,50.5\nrest,1500\n",
        'Reserve demand curve\n\nPrice,Width (MW),Note\n$50.50,300,first\n"$1,500.00",,last\n\n',
        "quantity;price [$/kWh]\r\n300;0,0505\r\nRest;1,5\r\n".encode("utf-16"),
        "quantity,price\nMW,$/MWh\n300,50.5\ninf,1500\n",
    ],
)
def test_a_curve_as_people_save_it(read, content):
    assert read_curve(read.write({"curve.csv": content}) / "curve.csv", "$/MWh") == STEPS


@pytest.mark.parametrize(("name", "write"), [("c.xlsx", pd.DataFrame.to_excel), ("c.parquet", pd.DataFrame.to_parquet)])
def test_a_curve_in_a_workbook_or_parquet(tmp_path, name, write):
    write(pd.DataFrame({"quantity": [300, None], "price": [50.5, 1500]}), tmp_path / name)
    assert read_curve(tmp_path / name, "$/MWh") == STEPS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("mw,price\n1,2\n", "needs two columns"),
        ("Zone,quantity,price\na,1,2\nb,1,3\n", "cannot differ by `Zone`"),
        ("month,quantity,price\n2020-07,1,2\n", "cannot differ by `month`"),
        ("quantity,price\n", "has 0 steps"),
        ("quantity,price\n1,9\n1,8\n", r"below that of the one before(.|\n)*curve.csv:3"),
        ("quantity,price\nrest,1\n1,2\n", "only the last step"),
        ("quantity,price\n-1,1\n", "cannot be negative"),
        ("quantity,price\n1,\n", "no price"),
        ("quantity,price [$/MW]\n1,2\n", "does not convert"),
        ("quantity;price\n1;1,250\n", "no thousands separator"),
    ],
)
def test_a_faulty_curve(read, content, expected):
    with pytest.raises(tariffc.DataError, match=expected):
        read_curve(read.write({"curve.csv": content}) / "curve.csv", "$/MWh", ["zone"])
