"""What all pictures share: their style, and the `Panel` that each of them is described by.

A panel draws on whatever part of a figure it is handed. So the report can make an image of each, and `plot()` can stack
the same ones on a single figure. Matplotlib is optional, and is imported only when something is drawn.
"""

import io
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ..errors import import_extra, printable
from ..records import BackupRecord, SeedRecord
from .formatting import amount_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These stand for Matplotlib's classes of the same names, which cannot be imported here.
Axes: TypeAlias = Any
SubFigure: TypeAlias = Any

# Sizes are in inches.
FIGURE_WIDTH = 11.0
TITLE_HEIGHT = 0.4

FACET_COLUMNS = 3
MAX_LEGEND_COLUMNS = 7
# This gives ticks thousands separators, and keeps large ones out of scientific notation.
TICK_FORMAT = "{x:,.15g}"
# An axis runs this far past the upper bound, so that the bound's line stands clear of the edge.
_HEADROOM = 1.12

INK = "#1f2933"
MUTED = "#6b7785"
FAINT = "#dde2e8"
PALE = "#e9edf2"
BLUE = "#2563b8"
ORANGE = "#e07b1a"
GREEN = "#1f9d6b"
RED = "#c93b5c"
SLATE = "#44546a"
# There is one colour for each of the seeds whose groups are drawn, so this must be as long as drawing.DRAWN_SEEDS.
COLOURS = [BLUE, ORANGE, GREEN, RED, "#7b57c2", "#0f9db5", "#a8761d", "#d964b0", "#6f9420", SLATE, "#d9b310", "#8c3b2e"]

STYLE = {
    "font.size": 10,
    "font.family": "sans-serif",
    "text.parse_math": False,  # An id may hold dollar signs.
    "svg.fonttype": "none",  # Text stays text, which the browser draws.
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
    """One picture that has yet to be drawn. It is FIGURE_WIDTH wide, and `height` is in inches too."""

    title: str
    caption: str
    height: float
    draw: Callable[[SubFigure], None]
    table: str = ""  # The title of the table that has the same figures, which the report puts below the picture.


def render(panels: list[Panel], titled: bool) -> "Figure":
    """Return a figure with the panels one below the other, and with their titles if `titled`."""
    matplotlib = import_extra("matplotlib", "plot")
    from matplotlib.figure import Figure

    class ShownFigure(Figure):
        """A figure that a notebook can show even though pyplot does not know of it."""

        def _repr_png_(self) -> bytes:
            image = io.BytesIO()
            self.savefig(image, format="png")
            return image.getvalue()

    title_height = TITLE_HEIGHT if titled else 0.0
    heights = [panel.height + title_height for panel in panels]
    with matplotlib.rc_context(STYLE):
        figure = ShownFigure(figsize=(FIGURE_WIDTH, sum(heights)), layout="constrained")
        subfigures = figure.subfigures(len(panels), squeeze=False, height_ratios=heights).flat
        for panel, subfigure in zip(panels, subfigures, strict=True):
            panel.draw(subfigure)
            if titled:
                subfigure.suptitle(panel.title, x=0.005, ha="left", fontweight="bold", fontsize=12)
    return figure


def shortened(value: object, limit: int = 22) -> str:
    """Return an id or a name as a label of at most `limit` characters."""
    label = printable(value)
    return label if len(label) <= limit else label[: limit - 1] + "…"


def short_name(person: SeedRecord | BackupRecord, limit: int = 22) -> str:
    """Return the label of a seed or a backup, or else its id, as `shortened` does."""
    return shortened(person.get("label") or person["node"], limit)


def facets(subfigure: SubFigure, count: int, columns: int = FACET_COLUMNS) -> list[Axes]:
    """Return `count` new axes in a grid, row by row."""
    rows = math.ceil(count / columns)
    return [subfigure.add_subplot(rows, min(count, columns), position) for position in range(1, count + 1)]


def style_y_axis(axes: Axes, label: str) -> None:
    """Start the y axis at 0, with a grid. `label` is "value" or "engaged", and the second gets only whole ticks."""
    axes.yaxis.get_major_locator().set_params(integer=label == "engaged")
    axes.yaxis.set_major_formatter(TICK_FORMAT)
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")


def draw_upper_bound(axes: Axes, bound: float) -> None:
    """Draw the proven bound as a dashed line with a label at its right end, and end the y axis a little above it."""
    axes.axhline(bound, color=INK, linestyle="--", linewidth=1)
    axes.annotate(f"upper bound\n{amount_text(bound)}", (1.005, bound), xycoords=("axes fraction", "data"), va="center")
    highest = bound or 1  # An axis cannot end where it starts.
    axes.set_ylim(top=highest * _HEADROOM)


def add_legend(subfigure: SubFigure) -> None:
    """Put one legend below all axes, in which each label appears once."""
    handles_by_label: dict[str, object] = {}
    for axes in subfigure.axes:
        handles, labels = axes.get_legend_handles_labels()
        handles_by_label.update(zip(labels, handles, strict=True))
    columns = min(len(handles_by_label), MAX_LEGEND_COLUMNS)
    subfigure.legend(handles_by_label.values(), handles_by_label.keys(), loc="outside lower center", ncols=columns)
