"""What all pictures share: a panel draws on a figure or a part of one."""

import io
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import import_extra, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 11.0
TICKS = "{x:,.15g}"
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


class Panel(NamedTuple):
    title: str
    caption: str
    height: float
    draw: Callable[[Any], None]
    table: str = ""  # the title of the table that has its figures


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


def short(node: object, limit: int = 22) -> str:
    name = printable(node)
    return name if len(name) <= limit else name[: limit - 1] + "…"


def count_axis(axes: Any, label: str) -> None:
    axes.yaxis.get_major_locator().set_params(integer=label == "engaged")
    axes.yaxis.set_major_formatter(TICKS)
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")


def facets(part: Any, count: int, columns: int = 3) -> list[Any]:
    return [part.add_subplot(math.ceil(count / columns), min(count, columns), at + 1) for at in range(count)]


def legend(part: Any) -> None:
    entries = {label: mark for axes in part.axes for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    part.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 7))
