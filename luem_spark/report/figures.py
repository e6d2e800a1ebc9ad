"""The pictures of a result or a comparison. Each panel draws on a figure or a part of one."""

import io
import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final, Literal, NamedTuple

import numpy as np

from ..errors import import_extra, printable
from ..records import ComparisonRecord, ComparisonRow, Drawing, NodeId, Picture, ResultRecord, Run, SeedRecord
from .summary import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 11.0
INK, MUTED, FAINT = "#1f2933", "#6b7785", "#dde2e8"
COLOURS = ["#2563b8", "#e07b1a", "#1f9d6b", "#c93b5c", "#7b57c2", "#0f9db5", "#a8761d", "#d964b0", "#6f9420", "#44546a"]
COLOURS += ["#d9b310", "#8c3b2e"]
STYLE = {
    "font.size": 10,
    "font.family": "sans-serif",
    "text.parse_math": False,  # an id may hold dollar signs
    "svg.fonttype": "none",
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": FAINT,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": "#edf0f3",
    "figure.constrained_layout.h_pad": 0.09,
    "figure.constrained_layout.w_pad": 0.08,
    "legend.frameon": False,
}
STAGES = {"start": "start Spark", "load": "read and clean", "core": "k-core", "anv": "HyperANF", "rank": "rank nodes"}


GRID: Final = ("k", "r", "b")
Measure = Literal["engaged", "seconds"]


class Panel(NamedTuple):
    title: str
    caption: str
    height: float
    draw: Callable[[Any], None]


def render(panels: list[Panel], titled: bool) -> "Figure":
    matplotlib = import_extra("matplotlib", "plot")
    from matplotlib.figure import Figure

    class ShownFigure(Figure):
        def _repr_png_(self) -> bytes:  # shown in a notebook without pyplot
            self.savefig(image := io.BytesIO(), format="png")
            return image.getvalue()

    with matplotlib.rc_context(STYLE):
        heights = [panel.height + 0.4 * titled for panel in panels]
        figure = ShownFigure(figsize=(WIDTH, sum(heights)), layout="constrained")
        for panel, part in zip(
            panels, figure.subfigures(len(panels), squeeze=False, height_ratios=heights).flat, strict=True
        ):
            panel.draw(part)
            if titled:
                part.suptitle(panel.title, x=0.005, ha="left", fontweight="bold", fontsize=12)
    return figure


def result_panels(data: ResultRecord, drawing: Drawing) -> list[Panel]:
    reach = Panel(
        "Engaged users, seed by seed",
        "Each bar is what one more seed adds. The dashed line is proven: no list of this size can pass it.",
        3.3,
        lambda part: _reach(part.subplots(), data),
    )
    return [*([reach] if data["seeds"] else []), *group_panels(data, drawing), time_panel(data)]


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
        for stage in [*STAGES, "select", "bound", "refine"]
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


def comparison_panels(data: ComparisonRecord) -> list[Panel]:
    rows = data["rows"]
    ks, rs, bs = (sorted({row[key] for row in rows}) for key in GRID)
    names = list(dict.fromkeys(row["algorithm"] for row in rows))
    colours = dict(zip(names, itertools.cycle(COLOURS)))

    def over_k(key: Measure) -> Callable[[Any], None]:
        def draw(part: Any) -> None:
            for r, axes in zip(rs, _facets(part, len(rs)), strict=True):
                _bars_over_k(axes, [row for row in rows if (row["r"], row["b"]) == (r, bs[-1])], ks, colours, key)
                axes.set_title(f"r = {r}, b = {bs[-1]}")
            _legend(part)

        return draw

    def over_b(part: Any) -> None:
        for (r, k), axes in zip(itertools.product(rs, ks), _facets(part, len(rs) * len(ks)), strict=True):
            _lines_over_b(axes, [row for row in rows if (row["r"], row["k"]) == (r, k)], colours)
            axes.set_title(f"k = {k}, r = {r}")
        _legend(part)

    height = 0.5 + 2.9 * math.ceil(len(rs) / 3)
    return [
        Panel("Algorithms side by side", "No list can pass the dashed line above its bars.", height, over_k("engaged")),
        Panel(
            "Engaged users against the budget",
            "Each line follows a list seed by seed. Dashes mark the proven bound at the budgets compared.",
            0.5 + 2.6 * math.ceil(len(rs) * len(ks) / 3),
            over_b,
        ),
        Panel(
            "Time per algorithm", "From the k-core on, with ranking and the online bound.", height, over_k("seconds")
        ),
    ]


def _short(node: NodeId, limit: int = 22) -> str:
    name = printable(node)
    return name if len(name) <= limit else name[: limit - 1] + "…"


def _count_axis(axes: Any, label: str) -> None:
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")


def _facets(part: Any, count: int, columns: int = 3) -> list[Any]:
    return [part.add_subplot(math.ceil(count / columns), min(count, columns), at + 1) for at in range(count)]


def _legend(part: Any) -> None:
    entries = {label: mark for axes in part.axes for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    part.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 7))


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
    _count_axis(axes, "engaged")


def _groups(part: Any, seeds: list[SeedRecord], pictures: list[Picture]) -> None:
    import networkx
    from matplotlib.collections import LineCollection

    for place, (axes, picture) in enumerate(zip(_facets(part, len(pictures), 4), pictures, strict=True)):
        seed, drawn = seeds[place], len(picture["hops"])
        size = counted(seed["group_size"], "member") + (f", {drawn} drawn" if drawn < seed["group_size"] else "")
        axes.set_title(f"#{place + 1}  {_short(seed['node'])}", color=COLOURS[place], fontweight="bold", pad=16)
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
    axes.set_yticks(np.arange(count) + 0.5, [f"#{at + 1}  {_short(seeds[at]['node'])}" for at in range(count)])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)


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
    bounds = {ks.index(row["k"]): row["upper_bound"] for row in rows}
    middles = np.array(list(bounds))
    axes.hlines(list(bounds.values()), middles - 0.42, middles + 0.42, INK, "--", linewidth=1, label="upper bound")
    _count_axis(axes, key)


def _lines_over_b(axes: Any, rows: list[ComparisonRow], colours: dict[str, str]) -> None:
    for name, row in reversed({row["algorithm"]: row for row in rows}.items()):
        kept = sum(pick.get("kept", False) for pick in row["picks"])
        totals = np.cumsum([0, *(pick["gain"] for pick in row["picks"])])[kept:]
        axes.plot(range(len(totals)), totals, color=colours[name], label=name, linewidth=1.7)
    bounds = {row["b"]: row["upper_bound"] for row in rows}
    axes.plot(
        list(bounds), list(bounds.values()), "_", color=INK, markersize=14, markeredgewidth=1.5, label="upper bound"
    )
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_xlabel("seeds (b)")
    _count_axis(axes, "engaged")
