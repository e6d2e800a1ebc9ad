"""The pictures of a backtest: each method beside the people with most friends, and period by period."""

import math
from functools import partial

from ..records import METHODS, OBVIOUS, BacktestRecord
from .backtests import setting_of
from .formatting import date_text
from .panels import (
    BLUE,
    COLOURS,
    FACET_COLUMNS,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    RED,
    Panel,
    SubFigure,
    add_legend,
    facets,
    style_y_axis,
)

METHOD_COLOURS = dict(zip(METHODS, [BLUE, RED, ORANGE, GREEN, COLOURS[4], MUTED, INK], strict=True))
MOST_DATES_ON_AN_AXIS = 6
# Random lists and hindsight lie so far out that the other differences could not be seen beside them.
COMPARED = [method for method in METHODS if method not in (OBVIOUS, "random", "hindsight")]


def backtest_panels(record: BacktestRecord) -> list[Panel]:
    """Return all pictures of a backtest, in the order of the report. Each has a chart for every k, r and b."""
    settings = list(dict.fromkeys(map(setting_of, record["summary"])))
    chart_rows = math.ceil(len(settings) / FACET_COLUMNS)
    return [
        Panel(
            title="Beside the people with most friends",
            caption="How many more people a method engages in a period. A whisker is one standard error each way.",
            height=0.3 + 2.2 * chart_rows,
            draw=partial(_draw_differences, record, settings),
        ),
        Panel(
            title="Period by period",
            caption="Each list was chosen at the date below it, and counted in the period that begins there.",
            height=0.6 + 3.0 * chart_rows,
            draw=partial(_draw_periods, record, settings),
        ),
    ]


def _draw_differences(record: BacktestRecord, settings: list[str], subfigure: SubFigure) -> None:
    for setting, axes in zip(settings, facets(subfigure, len(settings)), strict=True):
        lines = [line for line in record["summary"] if setting_of(line) == setting and line["method"] in COMPARED]
        axes.barh(
            [line["method"] for line in lines],
            [line["difference"] for line in lines],
            xerr=[line["standard_error"] or 0 for line in lines],
            color=[METHOD_COLOURS[line["method"]] for line in lines],
            height=0.6,
            error_kw={"ecolor": INK, "elinewidth": 1, "capsize": 3},
        )
        axes.axvline(0, color=INK, linewidth=1)
        axes.invert_yaxis()
        axes.grid(axis="x")
        axes.set_xlabel("people a period, beside most-friends")
        axes.set_title(setting)


def _draw_periods(record: BacktestRecord, settings: list[str], subfigure: SubFigure) -> None:
    dates = list(dict.fromkeys(date_text(row["cutoff"]) for row in record["rows"]))
    step = math.ceil(len(dates) / MOST_DATES_ON_AN_AXIS)
    for setting, axes in zip(settings, facets(subfigure, len(settings)), strict=True):
        for method, colour in METHOD_COLOURS.items():
            rows = [row for row in record["rows"] if setting_of(row) == setting and row["method"] == method]
            axes.plot(
                [row["engaged"] for row in rows],
                color=colour,
                label=method,
                linestyle="--" if method == "hindsight" else "-",
                linewidth=2.4 if method == "forecast" else 1.2,
                marker=".",
            )
        axes.set_xticks(range(0, len(dates), step), dates[::step], rotation=30, ha="right")
        style_y_axis(axes, "engaged")
        axes.set_title(setting)
    add_legend(subfigure)
