#!/usr/bin/env python3
"""Draw the manual's two pictures: docs/group.png, which shows what a group is, and the tutorial's docs/result.png."""

from pathlib import Path

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import luem_spark as luem
from luem_spark.report.figures import result_panels
from luem_spark.report.panels import render

ROOT = Path(__file__).resolve().parents[2]
K = 3
R = 2

# A node lies about as far from the middle as it has hops from the seed, so that a circle can stand for the ball.
SEED = "s"
PLACES = {
    "s": (0.0, 0.0),
    "a": (-1.0, 0.45),
    "b": (-0.25, 1.05),
    "c": (0.8, 0.75),
    "d": (0.95, -0.45),
    "e": (-0.65, -0.85),
    "f": (-1.2, 1.55),
    "g": (0.6, 1.85),
    "h": (1.9, 0.35),
    "i": (1.45, -1.35),
    "j": (-1.9, -0.5),
    "k": (0.0, -1.95),
    "l": (2.75, -0.85),
    "m": (1.3, -2.55),
    "n": (-2.8, 0.45),
    "o": (-1.8, -2.15),
}
FRIENDSHIPS = "sa sb sc sd se ab bc cd af bf fg bg cg ch dh gh di hi ej aj ek ki il im hl lm km jn fn no jo ko"

BLUE, ORANGE, RED, PALE, GREY, INK = "#2563b8", "#d9730d", "#c9365a", "#e8f0fb", "#c5cad1", "#1f2933"
LABEL = {"weight": "bold", "size": 11, "ha": "center", "va": "center_baseline"}


def peel(ball: nx.Graph) -> dict[str, int]:
    """Return the nodes that peeling removes, each with the number of friends that it had left."""
    left = ball.copy()
    removed: dict[str, int] = {}
    while too_few := {node: friends for node, friends in left.degree if friends < K}:
        removed |= too_few
        left.remove_nodes_from(too_few)
    return removed


def draw_step(axes: Axes, graph: nx.Graph, kept: dict[str, int], peeled: dict[str, int]) -> None:
    """Draw the nodes of `kept` in blue and those of `peeled` in red, with their numbers of friends."""
    axes.add_patch(Circle((0, 0), R + 0.38, color=PALE, zorder=0))
    for ends in graph.edges:
        if all(end in kept for end in ends):
            style = {"color": BLUE, "linewidth": 1.8}
        elif all(end in kept | peeled for end in ends):
            style = {"color": RED, "linewidth": 1.2, "linestyle": (0, (3, 2))}
        else:
            style = {"color": GREY, "linewidth": 1}
        axes.plot(*zip(*(PLACES[end] for end in ends), strict=True), zorder=1, **style)

    numbers = kept | peeled
    for node, place in PLACES.items():
        if node in numbers:
            colour = ORANGE if node == SEED else RED if node in peeled else BLUE
            axes.add_patch(Circle(place, 0.25, color=colour, zorder=2))
            axes.text(*place, str(numbers[node]), color="white", **LABEL)
        else:
            axes.add_patch(Circle(place, 0.14, color=GREY, zorder=2))
    axes.text(0.12, -0.52, "seed", color=ORANGE, **LABEL)
    axes.set(xlim=(-3.05, 3.05), ylim=(-2.75, 2.45), aspect="equal")
    axes.axis("off")


def group_picture() -> Figure:
    graph = nx.Graph(tuple(pair) for pair in FRIENDSHIPS.split())
    ball = nx.ego_graph(graph, SEED, R)
    peeled = peel(ball)
    group = ball.subgraph(luem.load(graph, engine="local").group(SEED, K, R).node)
    if set(group) != set(ball) - set(peeled):
        raise SystemExit("The picture would not show the group that luem finds.")

    steps = [
        ("1. The ball", f"Take everybody within r = {R} hops.", ball, {}),
        ("2. Peeling", f"Remove whoever has fewer than\nk = {K} friends left, and repeat.", group, peeled),
        ("3. The group", f"The seed engages these {len(group)} people.", group, {}),
    ]
    figure = Figure(figsize=(10, 3.75))
    figure.subplots_adjust(left=0, right=1, bottom=0.06, top=0.79, wspace=0.02)
    for axes, (title, sentence, kept, removed) in zip(figure.subplots(1, 3), steps, strict=True):
        draw_step(axes, graph, dict(kept.degree), removed)
        above = {"transform": axes.transAxes, "color": INK, "ha": "center", "va": "top"}
        axes.text(0.5, 1.26, title, size=13, weight="bold", **above)
        axes.text(0.5, 1.16, sentence, size=11, **above)
    legend = "A number counts a person's friends who are still in the ball. Red ones are counted as that person leaves."
    figure.text(0.5, 0.02, legend, color=INK, ha="center")
    return figure


def result_picture() -> Figure:
    """Return the first two pictures of the tutorial's report: the gains, and the groups."""
    network = luem.load(ROOT / "examples" / "friends.txt", engine="local")
    result = network.select(k=3, r=2, b=5, refine=True)
    return render(result_panels(result._record, result._origin.drawing)[:2], titled=True)


if __name__ == "__main__":
    group_picture().savefig(ROOT / "docs" / "group.png", dpi=150)
    result_picture().savefig(ROOT / "docs" / "result.png", dpi=100)
