"""A figure at each point of a grid, as lines along one of its axes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffc.studies.batch.grid import Grid, spread
from tariffc.studies.report.charts import Chart, Series, line_chart

MOST_LINES = 6


def grid_chart(grid: Grid, title: str, unit: str, figures: Mapping[str, NDArray[Any]], wide: bool = False) -> Chart:
    """A line for each named figure and each combination of the other axes. A point with no figure leaves a gap."""
    sizes = [len(axis.labels) for axis in grid.axes]
    along = max(range(len(sizes)), key=lambda each: (sizes[each] > 1, bool(grid.axes[each].numbers), sizes[each]))
    axis, others = grid.axes[along], [each for each in grid.telling if each != along and sizes[each] > 1]
    order = np.argsort(axis.numbers) if axis.numbers else np.arange(sizes[along])
    x = np.array(axis.numbers or axis.labels)[order]
    runs = np.moveaxis(np.arange(len(grid.points)).reshape(sizes), along, -1).reshape(-1, sizes[along])[:, order]
    lines = [(name, points) for name in figures for points in runs]
    series = [
        Series(", ".join(filter(None, (name, grid.text(points[0], others)))) or title, x, figures[name][points])
        for name, points in (lines[place] for place in spread(len(lines), MOST_LINES))
    ]
    return line_chart(
        title,
        series,
        axis.title,
        unit,
        caption=f"{len(series)} of {len(lines):,} lines, evenly chosen." if len(series) < len(lines) else "",
        x_type="linear" if axis.numbers else "category",
        markers=len(x) <= 40,
        wide=wide,
    )
