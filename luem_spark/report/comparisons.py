"""The pictures of a comparison: what each algorithm reaches at each k, how it gets there, and how long it takes."""

import itertools
import math
from functools import partial
from typing import Literal

import numpy as np

from ..records import ComparisonRecord, ComparisonRow
from .measures import objective_bound, objective_gain
from .panels import COLOURS, FACET_COLUMNS, INK, Axes, Panel, SubFigure, add_legend, facets, style_y_axis

# A key of a comparison's rows that can be drawn.
Measure = Literal["engaged", "value", "seconds"]

# The bars of all algorithms at one k share this width, where 1 is the distance to the next k.
CLUSTER_WIDTH = 0.8
# The line of the bound is a little wider, and reaches this far to each side.
BOUND_HALF_WIDTH = 0.42


class _Grid:
    """The runs of a comparison, with the values of k and r that occur, and one colour for each algorithm throughout."""

    def __init__(self, runs: list[ComparisonRow]) -> None:
        self.runs = runs
        self.ks = sorted({run["k"] for run in runs})
        self.rs = sorted({run["r"] for run in runs})
        self.largest_b = max(runs, key=_list_length)["b"]
        algorithms = dict.fromkeys(run["algorithm"] for run in runs)
        self.colours = dict(zip(algorithms, itertools.cycle(COLOURS)))


def comparison_panels(record: ComparisonRecord) -> list[Panel]:
    """Return all pictures of a comparison as a whole, in the order of the report."""
    grid = _Grid(record["rows"])
    measure: Measure = "value" if "value" in record["featured"] else "engaged"
    reached = "Value" if measure == "value" else "Engaged users"
    bars_height = 0.5 + 2.9 * math.ceil(len(grid.rs) / FACET_COLUMNS)
    curves_height = 0.5 + 2.6 * math.ceil(len(grid.rs) * len(grid.ks) / FACET_COLUMNS)
    return [
        Panel(
            title="Algorithms side by side",
            caption="No list can pass the dashed line above its bars.",
            height=bars_height,
            draw=partial(_draw_bar_charts, grid, measure),
        ),
        Panel(
            title=f"{reached}, seed by seed",
            caption="Each line follows a list seed by seed. Dashes mark the proven bound at each b compared.",
            height=curves_height,
            draw=partial(_draw_curve_charts, grid, measure),
        ),
        Panel(
            title="Time per algorithm",
            caption="From the k-core on, with ranking and the online bound.",
            height=bars_height,
            draw=partial(_draw_bar_charts, grid, "seconds"),
        ),
    ]


def _list_length(run: ComparisonRow) -> int:
    """Return b, or the number of seeds where only a budget limited the list."""
    return run["b"] or run["seeds"]


def _draw_bar_charts(grid: _Grid, measure: Measure, subfigure: SubFigure) -> None:
    """Draw a chart for each r, of the runs with the largest b."""
    b = grid.largest_b
    for r, axes in zip(grid.rs, facets(subfigure, len(grid.rs)), strict=True):
        runs = [run for run in grid.runs if run["r"] == r and run["b"] == b]
        _draw_bars(axes, grid, runs, measure)
        if measure == "seconds":
            axes.set_ylabel(measure)
            axes.grid(axis="y")
        else:
            _draw_bounds_over_bars(axes, grid, runs)
            style_y_axis(axes, measure)
        axes.set_title(f"r = {r}, b = {b}" if b else f"r = {r}")
    add_legend(subfigure)


def _draw_bars(axes: Axes, grid: _Grid, runs: list[ComparisonRow], measure: Measure) -> None:
    """Draw a cluster of bars for each k, in which each algorithm has its own slot."""
    slot_width = CLUSTER_WIDTH / len(grid.colours)
    for slot, (algorithm, colour) in enumerate(grid.colours.items()):
        its_runs = [run for run in runs if run["algorithm"] == algorithm]
        cluster_starts = [grid.ks.index(run["k"]) - CLUSTER_WIDTH / 2 for run in its_runs]
        centres = [start + (slot + 0.5) * slot_width for start in cluster_starts]
        heights = [run[measure] for run in its_runs]
        axes.bar(centres, heights, width=0.9 * slot_width, color=colour, label=algorithm)
    axes.set_xticks(range(len(grid.ks)), [f"k = {k}" for k in grid.ks])


def _draw_bounds_over_bars(axes: Axes, grid: _Grid, runs: list[ComparisonRow]) -> None:
    """All runs with the same k, r and b have the same bound, so each cluster gets one line."""
    bound_by_cluster = {grid.ks.index(run["k"]): objective_bound(run) for run in runs}
    centres = np.array(list(bound_by_cluster))
    axes.hlines(
        y=list(bound_by_cluster.values()),
        xmin=centres - BOUND_HALF_WIDTH,
        xmax=centres + BOUND_HALF_WIDTH,
        colors=INK,
        linestyles="--",
        linewidth=1,
        label="upper bound",
    )


def _draw_curve_charts(grid: _Grid, measure: Measure, subfigure: SubFigure) -> None:
    """Draw a chart for each r and k."""
    questions = list(itertools.product(grid.rs, grid.ks))
    for (r, k), axes in zip(questions, facets(subfigure, len(questions)), strict=True):
        runs = [run for run in grid.runs if run["r"] == r and run["k"] == k]
        _draw_curves(axes, grid, runs)
        _draw_bounds_at_each_b(axes, runs)
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set_xlabel("seeds (b)")
        style_y_axis(axes, measure)
        axes.set_title(f"k = {k}, r = {r}")
    add_legend(subfigure)


def _draw_curves(axes: Axes, grid: _Grid, runs: list[ComparisonRow]) -> None:
    """Draw the running total of each algorithm's last run. The first algorithm is drawn last, so it lies on top."""
    last_runs = {run["algorithm"]: run for run in runs}
    for algorithm, run in reversed(last_runs.items()):
        totals = np.cumsum([0, *map(objective_gain, run["picks"])])
        # Seeds from --keep do not count towards b, so the curve starts after them.
        kept_count = sum(1 for pick in run["picks"] if pick.get("kept"))
        totals = totals[kept_count:]
        axes.plot(range(len(totals)), totals, color=grid.colours[algorithm], label=algorithm, linewidth=1.7)


def _draw_bounds_at_each_b(axes: Axes, runs: list[ComparisonRow]) -> None:
    """Under a budget alone there is no b, and the bound is marked at the end of the longest list."""
    longest_list = max(map(_list_length, runs), default=0)
    bound_by_b = {run["b"] or longest_list: objective_bound(run) for run in runs}
    axes.plot(
        list(bound_by_b),
        list(bound_by_b.values()),
        "_",
        color=INK,
        markersize=14,
        markeredgewidth=1.5,
        label="upper bound",
    )
