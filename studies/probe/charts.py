"""Gains, and rounds of best responses, as charts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tariffc.runtime.sections import Figure
from tariffc.studies.batch.curves import MOST_LINES, grid_chart
from tariffc.studies.probe.search import Rounds
from tariffc.studies.probe.summary import at_point, ranked
from tariffc.studies.report.charts import Chart, Series, balance_chart, line_chart

if TYPE_CHECKING:
    from tariffc.studies.probe.probe import Probe

_MOST_BARS = 14


def charts(probe: Probe) -> dict[str, list[Chart]]:
    grid, title = probe.study.grid, "Gain over honest offers, while the others are honest"
    responses = [response for _, response in ranked(probe)]
    if len(grid.points) == 1:
        names, gains = zip(*((each.owner, each.gain) for each in responses[:_MOST_BARS]), strict=True)
        chart = balance_chart(title, names, gains, [str(Figure(each, "$")) for each in gains], "gain, $")
    else:
        owners = list(dict.fromkeys(each.owner for each in responses))[:MOST_LINES]
        figures = {owner: np.full(len(grid.points), np.nan) for owner in owners}
        for point, response in probe.responses:
            if response.owner in figures:
                figures[response.owner][point] = response.gain
        chart = grid_chart(grid, title, "$", figures, wide=True)
    iterations = list(probe.iterations.items())[:MOST_LINES]
    return {"Gains": [chart], "Rounds of best responses": [_rounds_chart(probe, *each) for each in iterations]}


def _rounds_chart(probe: Probe, point: int, iteration: Rounds) -> Chart:
    first = iteration.rounds[0][0]
    trials = [first.trial(first.start), *(turns[-1].trial(turns[-1].best) for turns in iteration.rounds)]
    owners = [each.owner for each in iteration.rounds[0]][:MOST_LINES]
    names = ["honest", *map(str, range(1, len(trials)))]
    series = [Series(owner, names, [trial.profits[owner] for trial in trials]) for owner in owners]
    title = f"Profit after each round{at_point(probe, point)}"
    return line_chart(title, series, "round", "$", x_type="category", markers=True, wide=len(probe.iterations) == 1)
