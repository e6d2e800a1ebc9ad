"""The pictures of a comparison."""

import itertools
import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..records import ComparisonRecord, ComparisonRow
from .panels import COLOURS, INK, Panel, count_axis, facets, legend

Measure = Literal["engaged", "value", "seconds"]


def comparison_panels(data: ComparisonRecord) -> list[Panel]:
    rows = data["rows"]
    ks, rs, b = sorted({row["k"] for row in rows}), sorted({row["r"] for row in rows}), max(rows, key=_seats)["b"]
    measure: Measure = "value" if "value" in data["featured"] else "engaged"
    names = list(dict.fromkeys(row["algorithm"] for row in rows))
    colours = dict(zip(names, itertools.cycle(COLOURS)))

    def over_k(key: Measure) -> Callable[[Any], None]:
        def draw(part: Any) -> None:
            for r, axes in zip(rs, facets(part, len(rs)), strict=True):
                _bars_over_k(axes, [row for row in rows if (row["r"], row["b"]) == (r, b)], ks, colours, key)
                axes.set_title(f"r = {r}" + f", b = {b}" * bool(b))
            legend(part)

        return draw

    def over_b(part: Any) -> None:
        for (r, k), axes in zip(itertools.product(rs, ks), facets(part, len(rs) * len(ks)), strict=True):
            _lines_over_b(axes, [row for row in rows if (row["r"], row["k"]) == (r, k)], colours, measure)
            axes.set_title(f"k = {k}, r = {r}")
        legend(part)

    height = 0.5 + 2.9 * math.ceil(len(rs) / 3)
    return [
        Panel("Algorithms side by side", "No list can pass the dashed line above its bars.", height, over_k(measure)),
        Panel(
            f"{'Value' if measure == 'value' else 'Engaged users'}, seed by seed",
            "Each line follows a list seed by seed. Dashes mark the proven bound at each b compared.",
            0.5 + 2.6 * math.ceil(len(rs) * len(ks) / 3),
            over_b,
        ),
        Panel(
            "Time per algorithm", "From the k-core on, with ranking and the online bound.", height, over_k("seconds")
        ),
    ]


def _seats(row: ComparisonRow) -> int:
    return row["b"] or row["seeds"]


def _bound(row: ComparisonRow) -> float:
    return row.get("value_bound", row["upper_bound"])


def _bars_over_k(axes: Any, rows: list[ComparisonRow], ks: list[int], colours: dict[str, str], key: Measure) -> None:
    width = 0.8 / len(colours)
    for place, (name, colour) in enumerate(colours.items()):
        own = [row for row in rows if row["algorithm"] == name]
        places = [ks.index(row["k"]) - 0.4 + (place + 0.5) * width for row in own]
        axes.bar(places, [row[key] for row in own], 0.9 * width, color=colour, label=name)
    axes.set_xticks(range(len(ks)), [f"k = {k}" for k in ks])
    if key == "seconds":
        axes.set_ylabel(key)
        axes.grid(axis="y")
        return
    bounds = {ks.index(row["k"]): _bound(row) for row in rows}
    middles = np.array(list(bounds))
    axes.hlines(list(bounds.values()), middles - 0.42, middles + 0.42, INK, "--", linewidth=1, label="upper bound")
    count_axis(axes, key)


def _lines_over_b(axes: Any, rows: list[ComparisonRow], colours: dict[str, str], measure: Measure) -> None:
    for name, row in reversed({row["algorithm"]: row for row in rows}.items()):
        kept = sum(pick.get("kept", False) for pick in row["picks"])
        totals = np.cumsum([0, *(pick.get("value", pick["gain"]) for pick in row["picks"])])[kept:]
        axes.plot(range(len(totals)), totals, color=colours[name], label=name, linewidth=1.7)
    bounds = {row["b"] or max(map(_seats, rows)): _bound(row) for row in rows}
    axes.plot(
        list(bounds), list(bounds.values()), "_", color=INK, markersize=14, markeredgewidth=1.5, label="upper bound"
    )
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_xlabel("seeds (b)")
    count_axis(axes, measure)
