"""The pictures of any result: what each seed adds, the seeds' groups, their overlap, and the time of each stage."""

import itertools
import math
from functools import partial

import numpy as np

from ..records import Drawing, Picture, ResultRecord, Run, SeedRecord
from .campaigns import campaign_panels, money_panels
from .formatting import counted
from .panels import (
    BLUE,
    COLOURS,
    INK,
    MUTED,
    PALE,
    SLATE,
    Axes,
    Panel,
    SubFigure,
    draw_upper_bound,
    facets,
    short_name,
    style_y_axis,
)

# The stages of a run in their order, by their keys in a record's "seconds".
STAGE_LABELS = {
    "start": "start Spark",
    "load": "read and clean",
    "people": "read people",
    "core": "k-core",
    "anv": "HyperANF",
    "rank": "rank nodes",
    "sample": "sample futures",
    "select": "select",
    "bound": "bound",
    "refine": "refine",
    "backups": "backups",
    "assign": "assign",
}

# A longer list is drawn as a curve, and not as a bar for each seed.
MAX_BARS = 30
# With more bars than this, there is no room for a number above each.
MAX_LABELLED_BARS = 15
GROUPS_PER_ROW = 4


def result_panels(record: ResultRecord, drawing: Drawing) -> list[Panel]:
    """Return all pictures of a result, in the order of the report."""
    panels = []
    if record["seeds"]:
        panels += [*money_panels(record), _gains_panel(record), *campaign_panels(record)]
    panels += group_panels(record, drawing)
    panels.append(time_panel(record))
    return panels


def _gains_panel(record: ResultRecord) -> Panel:
    return Panel(
        title="Engaged users, seed by seed",
        caption=(
            "Each bar is what one more seed adds. "
            "The dashed line is proven: no list within the same limits can pass it."
        ),
        height=3.3,
        draw=partial(_draw_gains, record),
    )


def _draw_gains(record: ResultRecord, subfigure: SubFigure) -> None:
    axes = subfigure.subplots()
    gains = np.array([seed["gain"] for seed in record["seeds"]])
    ranks = np.arange(1, len(gains) + 1)
    if len(gains) <= MAX_BARS:
        _draw_waterfall(axes, ranks, gains)
    else:
        totals = gains.cumsum()
        axes.fill_between(ranks, totals, color=PALE)
        axes.plot(ranks, totals, color=BLUE)
    draw_upper_bound(axes, record["upper_bound"])
    axes.set_xlabel("seeds (b)")
    style_y_axis(axes, "engaged")


def _draw_waterfall(axes: Axes, ranks: np.ndarray, gains: np.ndarray) -> None:
    """Draw each seed's gain on top of a pale bar for the seeds before it, in the colour that its group has below."""
    bar_width = 0.72
    engaged_before = gains.cumsum() - gains
    colours = [COLOURS[position] if position < len(COLOURS) else MUTED for position in range(len(gains))]
    axes.bar(ranks, engaged_before, bar_width, color=PALE)
    bars = axes.bar(ranks, gains, bar_width, bottom=engaged_before, color=colours)
    axes.set_xticks(ranks)
    if len(gains) <= MAX_LABELLED_BARS:
        # The white backing keeps a label legible where the bound's line crosses it.
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
        axes.bar_label(bars, [f"+{gain:,}" for gain in gains], padding=3, bbox=backing, zorder=4)


def group_panels(record: ResultRecord, drawing: Drawing) -> list[Panel]:
    """Return a picture of the groups in `drawing`, if it has any, and one of their overlap, if it has several."""
    count = len(drawing["groups"])
    if not count:
        return []
    seeds = record["seeds"][:count]
    caption = (
        "The star is the seed. A member has the colour of the first seed to engage it, so another colour shows "
        "an overlap. A large group is shown by a random connected sample that favours members near the seed."
    )
    if count < len(record["seeds"]):
        caption = f"The first {count} seeds are drawn. {caption}"
    row_height = 3.9 if count < GROUPS_PER_ROW else 2.9  # Fewer groups in a row are each drawn larger.
    groups = Panel(
        title="Each seed's group",
        caption=caption,
        height=row_height * math.ceil(count / GROUPS_PER_ROW),
        draw=partial(_draw_groups, seeds, drawing["groups"]),
    )
    if count == 1:
        return [groups]
    overlaps = Panel(
        title="Overlap between groups",
        caption="The share of each row's group that also belongs to the column's, counted over whole groups.",
        height=1.1 + 0.3 * count,
        draw=partial(_draw_overlaps, seeds, np.array(drawing["overlaps"])),
    )
    return [groups, overlaps]


def _seed_title(position: int, seed: SeedRecord) -> str:
    return f"#{position + 1}  {short_name(seed)}"


def _draw_groups(seeds: list[SeedRecord], pictures: list[Picture], subfigure: SubFigure) -> None:
    grid = facets(subfigure, len(pictures), GROUPS_PER_ROW)
    for position, (axes, seed, picture) in enumerate(zip(grid, seeds, pictures, strict=True)):
        drawn_count = len(picture["hops"])
        subtitle = counted(seed["group_size"], "member")
        if drawn_count < seed["group_size"]:
            subtitle += f", {drawn_count} drawn"
        axes.set_title(_seed_title(position, seed), color=COLOURS[position], fontweight="bold", pad=16)
        axes.text(0.5, 1.02, subtitle, transform=axes.transAxes, ha="center", color=MUTED, fontsize=9)
        axes.set(aspect="equal", xlim=(-1.08, 1.08), ylim=(-1.08, 1.08))
        axes.set_axis_off()
        if drawn_count:
            _draw_network(axes, picture, seed_colour=COLOURS[position])


def _draw_network(axes: Axes, picture: Picture, seed_colour: str) -> None:
    points = _force_directed_layout(picture)
    # All edges are one line, with a gap after each. An element for each edge would take megabytes in a report.
    ends = points[np.array(picture["edges"], np.int64).reshape(-1, 2)]
    with_gaps = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*with_gaps.T, color="#8793a1", linewidth=0.35, alpha=0.5, zorder=1)

    colours = [COLOURS[first_seed] for first_seed in picture["first"]]
    dot_area = np.clip(2400 / len(points), 16, 70)  # The more members there are, the smaller is each dot.
    axes.scatter(*points.T, s=dot_area, c=colours, edgecolors="white", linewidths=0.4, zorder=2)

    seed_point = points[picture["hops"].index(0)]
    axes.scatter(*seed_point, s=230, marker="*", c=seed_colour, edgecolors=INK, zorder=3)


def _force_directed_layout(picture: Picture) -> np.ndarray:
    """Return an x and a y between -1 and 1 for each member, by Fruchterman-Reingold. It is the same on every run."""
    import networkx

    member_count = len(picture["hops"])
    graph = networkx.empty_graph(member_count)
    graph.add_edges_from(picture["edges"])
    positions = networkx.spring_layout(graph, k=1.6 / math.sqrt(member_count), iterations=120, seed=1)
    return np.array(list(positions.values()))


def _draw_overlaps(seeds: list[SeedRecord], overlaps: np.ndarray, subfigure: SubFigure) -> None:
    """Draw a heat map. The diagonal of `overlaps` holds the size of each group, and is left blank."""
    axes = subfigure.subplots()
    count = len(overlaps)
    group_sizes = np.maximum(overlaps.diagonal(), 1)
    shares = overlaps / group_sizes[:, None]
    axes.pcolormesh(np.where(np.eye(count), np.nan, shares), cmap="Blues", vmin=0, vmax=1, edgecolors="white")
    for row, column in itertools.permutations(range(count), 2):
        share = shares[row, column]
        rounds_to_nothing = 0 < share < 0.005
        is_dark_cell = share > 0.55
        label = "<1%" if rounds_to_nothing else f"{share:.0%}"
        colour = "white" if is_dark_cell else INK
        axes.text(column + 0.5, row + 0.5, label, ha="center", va="center", color=colour, fontsize=9)

    centres = np.arange(count) + 0.5
    axes.set_xticks(centres, [f"#{position + 1}" for position in range(count)])
    axes.set_yticks(centres, [_seed_title(position, seed) for position, seed in enumerate(seeds)])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)


def time_panel(record: Run) -> Panel:
    seconds = record["seconds"]
    seconds_by_label = {label: seconds[stage] for stage, label in STAGE_LABELS.items() if stage in seconds}
    return Panel(
        title="Time per stage",
        caption=f"{seconds['total']:,.1f} s in all.",
        height=0.7 + 0.3 * len(seconds_by_label),
        draw=partial(_draw_times, seconds_by_label),
    )


def _draw_times(seconds_by_label: dict[str, float], subfigure: SubFigure) -> None:
    axes = subfigure.subplots()
    bars = axes.barh(list(seconds_by_label), list(seconds_by_label.values()), height=0.62, color=SLATE)
    axes.bar_label(bars, fmt="{:,.2f} s", padding=4)
    axes.invert_yaxis()
    axes.set_xlabel("seconds")
    axes.margins(x=0.08)
