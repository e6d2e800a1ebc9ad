"""The pictures of a result."""

import itertools
import math
from typing import Any

import numpy as np

from ..records import Drawing, Picture, ResultRecord, Run, SeedRecord
from .campaigns import campaign_panels, money_panels
from .panels import COLOURS, INK, MUTED, Panel, count_axis, facets, short
from .tables import counted

STAGES = {"start": "start Spark", "load": "read and clean", "people": "read people", "core": "k-core"}
STAGES |= {"anv": "HyperANF", "rank": "rank nodes"}


def result_panels(data: ResultRecord, drawing: Drawing) -> list[Panel]:
    reach = Panel(
        "Engaged users, seed by seed",
        "Each bar is what one more seed adds. The dashed line is proven: no list within the same limits can pass it.",
        3.3,
        lambda part: _reach(part.subplots(), data),
    )
    own = [*money_panels(data), reach, *campaign_panels(data)] if data["seeds"] else []
    return [*own, *group_panels(data, drawing), time_panel(data)]


def group_panels(data: ResultRecord, drawing: Drawing) -> list[Panel]:
    count = len(drawing["groups"])
    if not count:
        return []
    first = f"The first {count} seeds are drawn. " if count < len(data["seeds"]) else ""
    groups = Panel(
        "Each seed's group",
        f"{first}The star is the seed. A member has the colour of the first seed to engage it, so another colour shows "
        "an overlap. A large group is shown by a random connected sample that favours members near the seed.",
        (2.9 if count > 3 else 3.9) * math.ceil(count / 4),
        lambda part: _groups(part, data["seeds"], drawing["groups"]),
    )
    overlaps = Panel(
        "Overlap between groups",
        "The share of each row's group that also belongs to the column's, counted over whole groups.",
        1.1 + 0.3 * count,
        lambda part: _overlaps(part.subplots(), data["seeds"], np.array(drawing["overlaps"])),
    )
    return [groups, overlaps] if count > 1 else [groups]


def time_panel(data: Run) -> Panel:
    stages = {
        STAGES.get(stage, stage): data["seconds"][stage]
        for stage in [*STAGES, "select", "bound", "refine", "backups"]
        if stage in data["seconds"]
    }

    def draw(part: Any) -> None:
        axes = part.subplots()
        axes.bar_label(
            axes.barh(list(stages), list(stages.values()), 0.62, color=COLOURS[9]), fmt="{:,.2f} s", padding=4
        )
        axes.invert_yaxis()
        axes.set_xlabel("seconds")
        axes.margins(x=0.08)

    return Panel("Time per stage", f"{data['seconds']['total']:,.1f} s in all.", 0.7 + 0.3 * len(stages), draw)


def _reach(axes: Any, data: ResultRecord) -> None:
    gains = np.array([seed["gain"] for seed in data["seeds"]])
    totals, places, bound = gains.cumsum(), np.arange(1, len(gains) + 1), data["upper_bound"]
    if len(gains) <= 30:
        axes.bar(places, totals - gains, 0.72, color="#e9edf2")
        colours = [*COLOURS, *[MUTED] * len(gains)][: len(gains)]
        bars = axes.bar(places, gains, 0.72, bottom=totals - gains, color=colours)
        axes.set_xticks(places)
        if len(gains) <= 15:
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
            axes.bar_label(bars, [f"+{gain:,}" for gain in gains], padding=3, bbox=backing, zorder=4)
    else:
        axes.fill_between(places, totals, color="#e9edf2")
        axes.plot(places, totals, color=COLOURS[0])
    axes.axhline(bound, color=INK, linestyle="--", linewidth=1)
    axes.annotate(f"upper bound\n{bound:,}", (1.005, bound), xycoords=("axes fraction", "data"), va="center")
    axes.set_xlabel("seeds (b)")
    axes.set_ylim(top=max(bound, 1) * 1.12)
    count_axis(axes, "engaged")


def _groups(part: Any, seeds: list[SeedRecord], pictures: list[Picture]) -> None:
    import networkx
    from matplotlib.collections import LineCollection

    for place, (axes, picture) in enumerate(zip(facets(part, len(pictures), 4), pictures, strict=True)):
        seed, drawn = seeds[place], len(picture["hops"])
        size = counted(seed["group_size"], "member") + (f", {drawn} drawn" if drawn < seed["group_size"] else "")
        axes.set_title(f"#{place + 1}  {short(seed['node'])}", color=COLOURS[place], fontweight="bold", pad=16)
        axes.text(0.5, 1.02, size, transform=axes.transAxes, ha="center", color=MUTED, fontsize=9)
        axes.set(aspect="equal", xlim=(-1.08, 1.08), ylim=(-1.08, 1.08))
        axes.set_axis_off()
        if not drawn:
            continue
        graph = networkx.empty_graph(drawn)
        graph.add_edges_from(picture["edges"])
        points = np.array(
            list(networkx.spring_layout(graph, k=1.6 / math.sqrt(drawn), iterations=120, seed=1).values())
        )
        axes.add_collection(
            LineCollection(list(points[picture["edges"]]), colors="#8793a1", linewidths=0.45, alpha=0.55)
        )
        colours = [COLOURS[first] for first in picture["first"]]
        axes.scatter(
            *points.T, s=np.clip(2400 / drawn, 16, 70), c=colours, edgecolors="white", linewidths=0.4, zorder=2
        )
        axes.scatter(*points[picture["hops"].index(0)], s=230, marker="*", c=COLOURS[place], edgecolors=INK, zorder=3)


def _overlaps(axes: Any, seeds: list[SeedRecord], shared: np.ndarray) -> None:
    shares, count = shared / np.maximum(shared.diagonal(), 1)[:, None], len(shared)
    axes.pcolormesh(np.where(np.eye(count), np.nan, shares), cmap="Blues", vmin=0, vmax=1, edgecolors="white")
    for row, column in itertools.permutations(range(count), 2):
        share = shares[row, column]
        text = "<1%" if 0 < share < 0.005 else f"{share:.0%}"
        axes.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", color="white" if share > 0.55 else INK, fontsize=9
        )
    axes.set_xticks(np.arange(count) + 0.5, [f"#{at + 1}" for at in range(count)])
    axes.set_yticks(np.arange(count) + 0.5, [f"#{at + 1}  {short(seeds[at]['node'])}" for at in range(count)])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
