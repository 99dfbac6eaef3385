"""Charts, as the data that Plotly draws them from. Series differ in dash, marker or hatching as well as in colour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

COLOURS = ("#17457a", "#e07b00", "#1b9e8a", "#a8327d", "#6fa8dc", "#555555")
"""Neighbours differ in lightness as well as in hue, for readers without full colour vision and for print."""
DASHES = ("solid", "7px,3px", "2px,2px", "10px,3px,2px,3px", "14px,4px")
MARKERS = ("circle", "diamond", "square", "triangle-up", "x", "star", "cross")
HATCHES = ("", "/", ".", "x", "\\")
MOST_POINTS = 4_000
"""In one chart. It is several for each pixel of its width, and keeps a page of any size of case small."""
_AXIS = "#8b949e"
_MOST_TURNS = 150
_LONGEST_LABEL = 34


@dataclass(frozen=True)
class Series:
    """`x` holds numbers, ISO times or names. A `y` that is not a number leaves a gap."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: int | None = None
    """Which colour, dash and marker it takes; by default, those of its place among the series."""


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    wide: bool = False


def line_chart(
    title: str,
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    caption: str = "",
    x_type: str = "linear",
    shape: str = "linear",
    markers: bool = False,
    points: Sequence[Series] = (),
    wide: bool = False,
    legend: bool = False,
) -> Chart:
    """`x_type` is "linear", "date" or "category". A `shape` of "hv" holds each value until the next.

    `points` are marked, in the style of the series at the same place. One series alone has a `legend` only if asked.
    """
    traces: list[dict[str, Any]] = []
    for place, each in enumerate(series):
        style = place if each.style is None else each.style
        x, y = _thinned(np.asarray(each.x), np.asarray(each.y, float), max(MOST_POINTS // len(series), 100))
        # Dashes would break up a line that turns at every pixel, and drop its spikes.
        directions = np.sign(np.diff(y[~np.isnan(y)]))
        is_dense = np.count_nonzero(np.diff(directions[directions != 0])) > _MOST_TURNS
        line = {"color": _nth(COLOURS, style), "dash": "solid" if is_dense else _nth(DASHES, style), "shape": shape}
        traces.append(
            _trace(each.name, x, y)
            | {"mode": "lines+markers" if markers else "lines", "line": line | {"width": 1.1 if is_dense else 2}}
            | {"marker": {"symbol": _nth(MARKERS, style), "size": 7}, "legendrank": style + 1}
        )
    if len(traces) > 1 and len(traces[0]["x"]) > _MOST_TURNS:  # The taller go behind, so that all can be seen.
        traces.sort(key=lambda trace: -sum(abs(y or 0) for y in trace["y"]))
    for place, each in enumerate(points):
        style = place if each.style is None else each.style
        marker = {"symbol": _nth(MARKERS, style), "color": _nth(COLOURS, style), "size": 13 if not style else 11}
        traces.append(
            _trace(each.name, each.x, each.y)
            | {"mode": "markers", "showlegend": False, "cliponaxis": False}
            | {"marker": marker | {"line": {"color": "white", "width": 1.5}}}
        )
    across = _axis(x_title) | {"type": x_type, "showgrid": False, "ticks": "outside", "tickcolor": _AXIS}
    layout = _layout(across, _value_axis(y_title), legend or len(series) > 1)
    return Chart(title, caption, traces, layout | {"hovermode": "closest" if points else "x unified"}, wide)


def bar_chart(
    title: str, series: Sequence[Series], y_title: str, *, caption: str = "", wide: bool = False, legend: bool = False
) -> Chart:
    """Bars side by side for each name in `x`."""
    traces = [
        _trace(each.name, each.x, each.y)
        | {"type": "bar", "marker": _fill(place if each.style is None else each.style)}
        for place, each in enumerate(series)
    ]
    names = [*dict.fromkeys(str(name) for each in series for name in np.asarray(each.x).tolist())]
    ticks = {"tickvals": _plain(names), "ticktext": [_text(_shortened(name, 20)) for name in names]}
    layout = _layout(_axis("") | {"type": "category"} | ticks, _value_axis(y_title), legend or len(series) > 1)
    return Chart(title, caption, traces, layout | {"barmode": "group", "bargap": 0.35}, wide)


def balance_chart(
    title: str, names: Sequence[str], values: Sequence[float], texts: Sequence[str], x_title: str, *, caption: str = ""
) -> Chart:
    """A bar for each name, to the right if it is positive and to the left, hatched, if it is negative."""
    numbers = np.asarray(values, float)
    traces = [
        {"type": "bar", "orientation": "h", "marker": _fill(style), "x": _plain(numbers[rows]), "y": rows.tolist()}
        | {"text": [_text(texts[row]) for row in rows.tolist()], "textposition": "outside", "cliponaxis": False}
        | {"hoverinfo": "skip"}
        for style, rows in enumerate((np.flatnonzero(numbers >= 0), np.flatnonzero(numbers < 0)))
    ]
    low, high = numbers.min(initial=0), numbers.max(initial=0)
    room = (high - low) * 0.2
    across = _value_axis(x_title) | {"range": [low - room * (low < 0), high + room * (high > 0)]}
    down = {"tickvals": list(range(len(names))), "ticktext": [_text(_shortened(name)) + " " for name in names]}
    down_axis = _axis("") | down | {"autorange": "reversed", "showgrid": False, "zeroline": False}
    layout = _layout(across, down_axis, legend=False) | {"height": 70 + 24 * len(names), "barmode": "overlay"}
    return Chart(title, caption, traces, layout, wide=True)


def swatch(style: int) -> dict[str, str]:
    """The SVG attributes of a short line in a series' style."""
    return {"stroke": _nth(COLOURS, style), "stroke-dasharray": _nth(DASHES, style).replace("solid", "none")}


def _thinned(x: NDArray[Any], y: NDArray[np.float64], most: int) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The lowest and highest point of each stretch, so that no spike is lost."""
    if len(x) <= most:
        return x, y
    kept = {0, len(x) - 1}
    for start, end in pairwise(np.linspace(0, len(x), most // 2 + 1).astype(int).tolist()):
        stretch = y[start:end]
        kept |= {start} if np.isnan(stretch).all() else {start + int(f(stretch)) for f in (np.nanargmin, np.nanargmax)}
    return x[sorted(kept)], y[sorted(kept)]


def _trace(name: str, x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    return {"name": _text(_shortened(name, 60)), "x": _plain(x), "y": _plain(y)}


def _plain(values: ArrayLike) -> list[Any]:
    array = np.asarray(values)
    if array.dtype.kind == "f":
        return [float(f"{value:.8g}") if np.isfinite(value) else None for value in array.tolist()]
    return [_text(value) if isinstance(value, str) else value for value in array.tolist()]


def _text(text: str) -> str:
    """Plotly reads some HTML tags in any label, links among them."""
    return escape(text, quote=False)


def _shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _fill(style: int) -> dict[str, Any]:
    pattern = {"shape": _nth(HATCHES, style), "fillmode": "overlay", "fgcolor": "white", "size": 7, "solidity": 0.25}
    return {"color": _nth(COLOURS, style), "pattern": pattern}


def _axis(title: str) -> dict[str, Any]:
    return {
        "title": {"text": _text(title), "standoff": 8, "font": {"size": 12, "color": "#57606a"}},
        "automargin": True,
        "gridcolor": "#e6e9ed",
        "zeroline": False,
    }


def _value_axis(title: str) -> dict[str, Any]:
    zero = {"rangemode": "tozero", "zeroline": True, "zerolinecolor": _AXIS}
    return _axis(title) | zero | {"ticklabelstandoff": 5, "tickformat": ",~r", "hoverformat": ",.6~r"}


def _layout(x_axis: dict[str, Any], y_axis: dict[str, Any], legend: bool) -> dict[str, Any]:
    return {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "height": 260,
        "margin": {"l": 56, "r": 14, "t": 10, "b": 44},
        "font": {
            "family": "Segoe UI, Helvetica Neue, Helvetica, Arial, Liberation Sans, sans-serif",
            "size": 12,
            "color": "#30363d",
        },
        "showlegend": legend,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "itemwidth": 32},
        "hoverlabel": {"namelength": -1},
    }


def _nth(styles: Sequence[str], place: int) -> str:
    return styles[place % len(styles)]
