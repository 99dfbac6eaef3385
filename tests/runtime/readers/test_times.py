"""Dates, hour labels and the clocks' changes. In 2020, New York's clocks changed on 8 March and 1 November."""

from datetime import date, datetime

import pandas as pd
import pytest

import tariffc

HOURS, DAYS = "table hours[hour]: load MW", "table days[day]: gas MW"
DAILY = HOURS + "\noutput daily[day] in MWh = sum(load * 1 h over hour by day)"
NEW_YORK = 'time_zone = "America/New_York"\n'
AUTUMN = [f"2020-11-01T{each}" for each in ("00:00-04:00", "01:00-04:00", "01:00-05:00", "02:00-05:00")]
SPRING = [f"2020-03-08T{each}" for each in ("00:00-05:00", "01:00-05:00", "03:00-04:00", "04:00-04:00")]


def series(header, labels, settings="", step=1):
    """The load is 1, 2, 3… in the order of the labels."""
    rows = [f"{label},{number}\n" for number, label in enumerate(labels, 1)]
    return {"hours.csv": f"{header},load\n" + "".join(rows[::step]), "case.toml": settings}


def on(day, labels, joint=" "):
    return [f"{day}{joint}{label}" for label in labels.split()]


ENDS, ELAPSED = 'time_labels = "end"', 'hour_numbers = "elapsed"'


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("header", "labels", "settings", "expected"),
    [
        ("hour", AUTUMN, "", AUTUMN),
        ("hour", on("11/1/2020", "0:00 1:00 1:00 2:00"), 'date_order = "month first"', AUTUMN),
        ("Hour Ending", on("2020-11-01", "01:00 02:00 02:00 03:00"), "", AUTUMN),
        ("Hour Start (UTC)", on("2020-11-01", "04:00 05:00 06:00 07:00"), "", AUTUMN),
        ("hour (UTC)", on("2020-11-01", "04:00 05:00 06:00 07:00"), "", AUTUMN),
        ("hour (EST)", on("2020-03-08", "00:00 01:00 02:00 03:00"), "", SPRING),
        ("hour", on("2020-11-01", "00:00EDT 01:00EDT 01:00EST 02:00EST"), "", AUTUMN),
        ("Date,Hour Ending", on("2020-11-01", "01 02 02X 03", ","), "", AUTUMN),
        ("Date,HE", on("2020-11-01", "1 2 2 3", ","), "", AUTUMN),
        ("Date,HE", on("2020-11-01", "1 2 3 4", ","), ELAPSED, AUTUMN),
        ("Date,HE", on("2020-11-01", "1 2 25 3", ","), 'hour_numbers = "clock"', AUTUMN),
        ("Date,HE", on("2020-03-08", "1 2 4 5", ","), "", SPRING),
        ("Date,HE", on("2020-03-08", "1 3 4 5", ","), "", SPRING),
        ("Date,HE", on("2020-03-08", "1 2 3 4", ","), ELAPSED, SPRING),
        ("hour", on("2020-11-01", "01:00 01:00 02:00 03:00"), ENDS, AUTUMN),
        ("hour", on("2020-11-01", "01:00 02:00 02:00 03:00"), ENDS, AUTUMN),
        ("hour (ending)", on("2020-03-08", "01:00 03:00 04:00 05:00"), "", SPRING),
        ("hour", on("2020-03-08", "01:00 02:00 04:00 05:00"), ENDS, SPRING),
    ],
)
def test_each_way_to_label_a_change_of_the_clocks(read, header, labels, settings, expected, step):
    found = read(HOURS, series(header, labels, NEW_YORK + settings, step))
    assert found["hours.load"] == dict(zip(expected, [1, 2, 3, 4], strict=True))


@pytest.mark.parametrize(("day", "hours"), [("2020-03-08", 23), ("2020-11-01", 25), ("2020-02-29", 24)])
def test_a_day_settles_for_the_hours_that_it_has(read, day, hours):
    times = pd.date_range(day, periods=hours + 24, freq="h", tz="America/New_York")
    rules = read.rules(DAILY)
    for source in (
        {"hours": pd.DataFrame({"hour": times, "load": 10})},
        {"hours": pd.DataFrame({"load": 10}, times)},
        read.write({"hours.csv": pd.DataFrame({"hour": times, "load": 10}).to_csv()}),
    ):
        assert rules.run(source)["daily"]["daily"].tolist() == [10 * hours, 240]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (series("hour", on("2020-11-01", "00:00 01:00 01:00")), "name the `time_zone`"),
        (series("hour", on("2020-11-01", "01:00 02:00 00:00 01:00"), NEW_YORK), "in no order that tells"),
        (series("hour", on("2020-03-08", "01:00 02:00"), NEW_YORK), "does not exist in America/New_York"),
        (series("Date,HE", on("2020-03-08", "1 2 3 4", ","), NEW_YORK), ELAPSED),
        (series("Date,HE", on("2020-11-01", "24 25", ","), NEW_YORK), ELAPSED),
        (series("Date,HE", on("2020-11-01", "2 02X", ",")), "time_zone"),
        (series("Date,HE", on("2020-07-17", "0 1", ",")), "hour_beginning"),
        (series("hour", on("2020-07-17", "23:00 24:00")), ENDS),
        (series("hour", on("2020-07-17", "13:00 13:30")), "not the start of an hour"),
        (series("hour", ["2021-02-29T00:00"]), "not a date or a time"),
        (series("hour", ["0220-02-01T00:00"]), "in the years 1900 to 2199"),
        (series("hour", ["13/01/2020 00:00", "01/14/2020 00:00"]), "write all the dates in one way"),
        ({"hours": pd.DataFrame({"hour": [datetime(9999, 1, 1)], "load": 1})}, "in the years 1900 to 2199"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_remedy(read, files, expected):
    assert expected in read.refusal(HOURS, files)


@pytest.mark.parametrize(
    "cell", ["7/17/2020", "17/7/20", "17.07.2020", "2020/7/17", "20200717", "17-Jul-20", "Friday, July 17, 2020", 44029]
)
def test_a_date(read, cell):
    assert read(DAYS, {"days.csv": f'day,gas\n"{cell}",1\n'})["days.gas"] == {"2020-07-17T00:00": 1}


@pytest.mark.parametrize("day", [date(2020, 7, 17), pd.Period("2020-07-17"), pd.Timestamp("2020-07-17")])
def test_a_date_in_a_frame(read, day):
    assert read(DAYS, {"days": pd.DataFrame({"day": [day], "gas": 1})})["days.gas"] == {"2020-07-17T00:00": 1}


@pytest.mark.parametrize(
    ("order", "header", "day"), [("month first", "mm/dd/yyyy", "2020-03-04"), ("day first", "dd/mm/yyyy", "2020-04-03")]
)
def test_an_ambiguous_date_is_settled_by_a_setting_a_header_or_other_dates(read, order, header, day):
    files, expected = {"days.csv": "day,gas\n03/04/2020,1\n"}, {f"{day}T00:00": 1}
    assert f'date_order = "{order}"' in read.refusal(DAYS, files)
    assert read(DAYS, files | {"case.toml": f'date_order = "{order}"'})["days.gas"] == expected
    assert read(DAYS, {"days.csv": f"day ({header}),gas\n03/04/2020,1\n"})["days.gas"] == expected
    assert read(f"{DAYS}\n{HOURS}", files | series("hour", [f"{day}T05:00"]))["days.gas"] == expected


def test_a_gap_is_reported_and_never_summed(read):
    files = series("hour", on("2020-07-17", "00:00 01:00 03:00"))
    assert "no row for hour `2020-07-17T02:00`" in read(HOURS, files).said
    with pytest.raises(tariffc.DataError, match="2020-07-17T02:00"):
        read.rules(DAILY).run(read.write(files))


def test_dated_periods_may_not_overlap_and_draw_a_warning_where_they_part(read):
    rules = "index period lasting duration\ntable periods[period]: duration h = 1"
    assert "runs into the next" in read.refusal(rules, {"periods.csv": "period\n2020-07-17T00:00\n2020-07-17T00:05\n"})
    assert read(rules, {"periods.csv": "period\n2020-07-17T00:00\n2020-07-17T02:00\n"}).codes == ["gap-in-time"]


def test_a_period_named_by_its_end_starts_its_own_duration_before(read):
    rules = "index period lasting duration\ntable periods[period]: duration h = 1"
    periods = "period (ending),duration [min]\n2020-07-17T01:00,30\n2020-07-17T02:00,%d\n"
    assert list(read(rules, {"periods.csv": periods % 30})["periods.duration"]) == on("2020-07-17", "00:30 01:30", "T")
    assert "not all of one length" in read.refusal(rules, {"periods.csv": periods % 60})


def test_a_zone_in_a_header_that_is_not_understood_is_pointed_out(read):
    assert "`ept` in the header" in read(HOURS, series("hour (EPT)", ["2020-07-17T00:00"])).said
    assert read(HOURS, series("hour (yyyy-mm-dd hh:mm local)", ["2020-07-17T00:00"])).codes == []


def test_a_mistyped_year_is_named_at_its_row(read):
    labels = [*on("2020-07-17", "00:00 00:05 00:10"), "2120-07-17 00:15"]
    files = {"intervals.csv": series("interval", labels)["hours.csv"]}
    said = read.refusal("table intervals[interval]: load MW", files)
    assert "[too-large]" in said and "intervals.csv:5" in said and "is its year mistyped?" in said
