"""Some days of the RTS-GMLC test system, as the grid tables that the `isone/` and `miso/` rule sets read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from tariffc.dsl.diagnostics import listing
from tariffc.dsl.units import NUMBER
from tariffc.runtime.readers.cells.fields import Field, find_fields
from tariffc.runtime.readers.cells.labels import read_keys
from tariffc.runtime.readers.cells.numbers import read_numbers
from tariffc.runtime.readers.findings import Findings, data_error, quoted
from tariffc.runtime.readers.formats.delimited import read_delimited
from tariffc.runtime.readers.formats.files import reading
from tariffc.runtime.readers.formats.headers import Wanted, folded
from tariffc.runtime.readers.formats.sheet import is_empty
from tariffc.runtime.readers.sources.settings import Dialect, Horizon

_POINTERS = "timeseries_pointers.csv"
_DIALECT = Dialect(missing=("NA",))
_WHEN = ("Year", "Month", "Day", "Period")
_CURVE = tuple((f"Output_pct_{point}", f"HR_incr_{point}") for point in range(1, 5))
_FIGURES = (
    *("PMax MW", "PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min", "Start Time Hot Hr"),
    *("Start Heat Cold MBTU", "Non Fuel Start Cost $", "Fuel Price $/MMBTU", "HR_avg_0", "VOM"),
)
_STORES = ("CSP", "Storage")
"""Their output depends on stored energy, which the grid tables do not have."""
_DATES_HELP = "choose dates with `tariffc import --start --end`, or with `base`, `start` and `end` in a case.toml"


def source_folder(path: Path) -> Path | None:
    """`SourceData`, given that folder, the one that holds it or the whole repository."""
    folders = (path, path / "SourceData", path / "RTS_Data" / "SourceData")
    return next((each for each in folders if (each / _POINTERS).is_file() and (each / "gen.csv").is_file()), None)


@dataclass(frozen=True)
class _Folder:
    """`files` are those that have been read, by their names as seen from `path`."""

    path: Path
    findings: Findings
    files: dict[str, Path] = field(default_factory=dict)

    def find(self, name: str) -> Path:
        """In any letter case, as the pointers say `HYDRO` where the folder is `Hydro`."""
        path = self.path
        for part in name.replace("\\", "/").split("/"):
            with reading(name):
                alike = [] if (path / part).exists() else [p for p in path.iterdir() if p.name.lower() == part.lower()]
            path = alike[0] if alike else path / part
        self.files[name] = path
        return path

    def table(
        self, name: str, texts: Sequence[str], numbers: Sequence[str], sparse: Sequence[str] = ()
    ) -> pd.DataFrame:
        """Only the `sparse` numbers may have empty cells."""
        headers = (*texts, *numbers, *sparse)
        wanted = Wanted(frozenset(map(folded, headers)), frozenset(map(folded, numbers)))
        sheet = read_delimited(self.find(name), name, wanted, Dialect(), self.findings)
        columns = {}
        for header, cells in find_fields(sheet, headers, _DIALECT).items():
            if header not in sparse and (empty := is_empty(cells.cells)).any():
                raise data_error("empty-cell", f"`{header}` is empty", cells.place(int(empty.argmax())))
            columns[header] = _texts(cells) if header in texts else read_numbers(replace(cells, unit=None), NUMBER, ".")
        return pd.DataFrame(columns)

    def series(self, pointers: pd.DataFrame) -> pd.DataFrame:
        """A column for each object, by hour. The files are in MW already, so the scaling factors do not apply."""
        parts = []
        for name, objects in pointers.groupby("Data File")["Object"]:
            table = self.table(str(name), (), (*_WHEN, *objects))
            with np.errstate(all="ignore"):
                digits = (table["Year"] * 10_000 + table["Month"] * 100 + table["Day"]).astype(str)
            days = pd.to_datetime(digits, format="%Y%m%d.0", errors="coerce")
            sound = days.notna() & table["Period"].isin(range(1, 25))
            if not sound.all() or table.duplicated(list(_WHEN)).any():
                row = table[~sound | table.duplicated(list(_WHEN))].iloc[0]
                when = ", ".join(f"{part} {row[part]:g}" for part in _WHEN)
                raise data_error("not-a-time", f"{when} is not an hour, or is given twice", str(name))
            hours = pd.DatetimeIndex(days + pd.to_timedelta(table["Period"] - 1, "h"))
            parts.append(table.drop(columns=list(_WHEN)).set_index(hours))
        return pd.concat(parts, axis=1, sort=False).sort_index() if parts else pd.DataFrame(index=pd.DatetimeIndex([]))


def _texts(cells: Field) -> np.ndarray:
    keys = read_keys(cells, "integer")
    return keys.spread(keys.labels.to_numpy(object), "")


def read(path: Path, horizon: Horizon, findings: Findings) -> tuple[dict[str, pd.DataFrame], dict[str, Path]]:
    """The tables, and the files that they came from."""
    folder = _Folder(path, findings)
    buses = folder.table("bus.csv", ("Bus ID", "Area"), ("MW Load",))
    branches = folder.table("branch.csv", ("UID", "From Bus", "To Bus"), ("X", "Cont Rating"))
    units = folder.table("gen.csv", ("GEN UID", "Bus ID", "Category"), _FIGURES, sum(_CURVE, ()))
    products = folder.table("reserves.csv", ("Eligible Device SubCategories",), ())
    pointers = folder.table(_POINTERS, ("Simulation", "Category", "Object", "Parameter", "Data File"), ())
    pointers = pointers[pointers["Simulation"] == "DAY_AHEAD"].drop_duplicates(["Category", "Object", "Parameter"])
    area_loads = folder.series(pointers[(pointers["Category"] == "Area") & (pointers["Parameter"] == "MW Load")])
    if lacking := sorted(set(buses["Area"]) - set(area_loads.columns)):
        raise data_error("missing-row", f"there is no day-ahead `MW Load` for the area {listing(lacking)}", _POINTERS)
    if len(units) < 2 or area_loads.empty:
        raise data_error("missing-row", "the system needs two generators or more, and an hour of load", str(path))
    hours = _hours(pd.DatetimeIndex(area_loads.index), horizon, findings)
    area_loads = _during(area_loads, hours)
    available = _during(folder.series(pointers[pointers["Parameter"] == "PMax MW"]), hours)

    stores = units["Category"].isin(_STORES)
    units.loc[stores, ["PMax MW", "PMin MW"]] = 0.0
    offers = _offers(units)
    eligible = {kind.strip() for kinds in products.iloc[:, 0] for kind in kinds.strip("()").split(",")}
    resources = _resources(units, eligible, units["GEN UID"].isin(available.columns))
    areas = units["Bus ID"].map(dict(zip(buses["Bus ID"], buses["Area"], strict=True)))
    resources["online"] = _online(resources, offers, areas, area_loads.min())
    first, second = units.loc[~units["GEN UID"].isin(available.columns), "PMax MW"].nlargest(2).tolist()
    shares = (buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")).set_axis(buses["Bus ID"])
    loads = area_loads[buses["Area"]].set_axis(shares.index, axis=1) * shares.to_numpy()
    headers = {"UID": "line", "From Bus": "from_bus", "To Bus": "to_bus", "X": "reactance", "Cont Rating": "limit [MW]"}
    tables = {
        "buses": pd.DataFrame({"bus": buses["Bus ID"], "zone": "area" + buses["Area"]}),
        "periods": pd.DataFrame({"period": hours, "first_contingency [MW]": first, "second_contingency [MW]": second}),
        "resources": resources,
        "offers": offers,
        "loads": _long(loads.loc[:, shares.fillna(0).to_numpy() != 0], "bus", "load [MW]"),
        "lines": branches.rename(columns=headers),
        "status": _long(available, "resource", "eco_max [MW]"),
    }
    _say_what_differs(units.loc[stores, "GEN UID"].tolist(), resources, (first, second), findings)
    return tables, folder.files


def _hours(known: pd.DatetimeIndex, horizon: Horizon, findings: Findings) -> pd.DatetimeIndex:
    """With only one end given, or neither, one day: a year would be a very large market."""
    day = timedelta(days=1)
    start, stop = (each and each.replace(tzinfo=None) for each in (horizon.start, horizon.stop))
    start = start or (stop - day if stop else known[0].to_pydatetime())
    stop = stop or datetime.combine(start, datetime.min.time()) + day
    span = f"{known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}"
    hours = pd.date_range(pd.Timestamp(start).ceil("h"), stop - timedelta(seconds=1), freq="h")
    if hours.empty or hours[0] < known[0] or hours[-1] > known[-1]:
        asked = f"{start:%Y-%m-%d} to {stop - timedelta(seconds=1):%Y-%m-%d}"
        raise data_error(
            "missing-row", f"RTS-GMLC's series run from {span}, so they do not cover {asked}", "", _DATES_HELP
        )
    if not (horizon.start and horizon.stop):
        findings.notice("left-out", f"only {start:%Y-%m-%d} is taken, of {span}", "RTS-GMLC", _DATES_HELP)
    return hours


def _during(series: pd.DataFrame, hours: pd.DatetimeIndex) -> pd.DataFrame:
    series = series.reindex(hours)
    if (gaps := np.argwhere(series.isna().to_numpy())).size:
        hour, name = hours[gaps[0][0]], series.columns[gaps[0][1]]
        message = f"the day-ahead series of {quoted(name)} lacks period {hour.hour + 1} of {hour:%Y-%m-%d}"
        raise data_error("missing-row", message, "RTS-GMLC")
    return series


def _long(series: pd.DataFrame, key: str, value: str) -> pd.DataFrame:
    hours, members = np.repeat(series.index, series.shape[1]), np.tile(series.columns, len(series))
    return pd.DataFrame({"period": hours, key: members, value: series.to_numpy(float).ravel().round(9)})


def _fuel_cost(units: pd.DataFrame, heat_rate: pd.Series) -> pd.Series:
    """In $/MWh, from a heat rate in Btu/kWh."""
    return heat_rate * units["Fuel Price $/MMBTU"] / 1000


def _offers(units: pd.DataFrame) -> pd.DataFrame:
    """A block for each segment of the heat rate curve, the first reaching down to 0 MW. With no fuel, one block."""
    burns, blocks, reached = units["Fuel Price $/MMBTU"] > 0, [], pd.Series(0.0, units.index)
    for block, (share, heat_rate) in enumerate(_CURVE, 1):
        top = units[share].where(burns, 1) * units["PMax MW"]
        price = _fuel_cost(units, units[heat_rate]).where(burns, 0) + units["VOM"]
        columns = {"quantity [MW]": (top - reached).round(6), "price [$/MWh]": price.round(6)}
        blocks.append(pd.DataFrame({"resource": units["GEN UID"], "block": block, **columns}))
        reached = top
    offers = pd.concat(blocks).sort_index(kind="stable")
    return offers[offers["quantity [MW]"] > 0].reset_index(drop=True)


def _resources(units: pd.DataFrame, eligible: set[str], follows_series: pd.Series) -> pd.DataFrame:
    def claim(minutes: int) -> pd.Series:
        reach = (units["Ramp Rate MW/Min"] * (minutes - 60 * units["Start Time Hot Hr"])).clip(0, units["PMax MW"])
        return reach.where((reach >= units["PMin MW"]) & ~follows_series, 0).round(6)

    # What running at the minimum costs beyond the first block's price, so that the curve is met at each of its points.
    no_load = (_fuel_cost(units, units["HR_avg_0"] - units["HR_incr_1"]) * units["PMin MW"]).fillna(0)
    startup = units["Start Heat Cold MBTU"] * units["Fuel Price $/MMBTU"] + units["Non Fuel Start Cost $"]
    columns = {
        "resource": units["GEN UID"],
        "bus": units["Bus ID"],
        "eco_min [MW]": units["PMin MW"],
        "eco_max [MW]": units["PMax MW"],
        "ramp_rate [MW/min]": units["Ramp Rate MW/Min"],
        "claim10 [MW]": claim(10),
        "claim30 [MW]": claim(30),
        "reserve_eligible": units["Category"].isin(eligible),
        "startup_cost [$]": startup.round(6),
        "no_load_cost [$/h]": no_load.round(6),
        "min_run [h]": units["Min Up Time Hr"],
        "min_down [h]": units["Min Down Time Hr"],
    }
    return pd.DataFrame(columns)


def _online(resources: pd.DataFrame, offers: pd.DataFrame, areas: pd.Series, lowest_load: pd.Series) -> pd.Series:
    """A stand-in, as the source has no commitment, and with every unit online the minimums exceed the night's load."""
    energy_cost = (offers["quantity [MW]"] * offers["price [$/MWh]"]).groupby(offers["resource"]).sum()
    average = (resources["resource"].map(energy_cost) + resources["no_load_cost [$/h]"]) / resources["eco_max [MW]"]
    minimums = resources["eco_min [MW]"][average.sort_values(kind="stable").index]
    fits = minimums.groupby(areas).cumsum().sort_index() <= areas.map(lowest_load)
    return fits | (resources["eco_min [MW]"] == 0)


def _say_what_differs(
    stores: Sequence[str], resources: pd.DataFrame, contingencies: tuple[float, float], findings: Findings
) -> None:
    left_out = (
        "left out the real-time series, the system's own reserve products, the DC line, losses, transformer ratios,"
        " warm and hot start-up costs, and hourly minimum outputs, so that hydro and rooftop solar may be curtailed"
    )
    findings.notice("left-out", left_out, "RTS-GMLC")
    if stores:
        findings.notice("left-out", f"left out stored energy, so {listing(stores)} produce nothing", "RTS-GMLC")
    online = resources["online"][resources["eco_min [MW]"] > 0]
    message = (
        f"the source has no commitment, so {online.sum()} of its {len(online)} thermal units are taken as online:"
        " in each area, the cheapest whose minimums fit under the lowest load"
    )
    help = "rules that decide commitment only start from this; for others, give each hour's own as `online` in `status`"
    findings.notice("stand-in", message, "RTS-GMLC", help)
    message = "the contingencies are taken to be the two largest thermal units, of {:g} and {:g} MW"
    findings.notice("stand-in", message.format(*contingencies), "RTS-GMLC")
