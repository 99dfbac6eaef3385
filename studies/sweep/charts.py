"""What moves across a sweep, as charts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tariffc.studies.batch.curves import grid_chart
from tariffc.studies.report.charts import Chart
from tariffc.studies.sweep.summary import leading_measures, moving_parties

if TYPE_CHECKING:
    from tariffc.studies.sweep.sweep import Sweep

MOST_MEASURES = 10
MOST_PARTIES = 6


def charts(sweep: Sweep) -> dict[str, list[Chart]]:
    grid = sweep.study.grid
    measures = list(leading_measures(sweep).items())[:MOST_MEASURES]
    parties = list(moving_parties(sweep).items())[:MOST_PARTIES]
    return {
        "Prices, payments and other outputs": [
            grid_chart(grid, str(each), each.unit, {"": figures}, wide=len(measures) == 1) for each, figures in measures
        ],
        "Net receipts of the parties that are most affected": [
            grid_chart(grid, name, "$", {"": figures}) for name, figures in parties
        ],
    }
