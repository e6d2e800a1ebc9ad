"""The pictures of a campaign: value against money, segments, backups, and the changes since the previous list."""

from functools import partial
from typing import Any

import numpy as np

from ..records import ChangesRecord, ResultRecord, SeedRecord, SegmentRecord
from .panels import COLOURS, INK, MUTED, TICKS, Panel, count_axis, legend, short
from .plans import NO_SEGMENT, amount, steadiness
from .tables import share

MOST_BARS = 20
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
PALE = "#e9edf2"


def money_panels(data: ResultRecord) -> list[Panel]:
    if "value" not in data and "cost" not in data:
        return []
    title = "Value" if "value" in data else "Engaged users"
    title += " against money spent" if "cost" in data else ", seed by seed"
    caption = "Each step is one more seed. The dashed line is proven: no list within the same limits can pass it."
    return [Panel(title, caption, 3.3, lambda part: _money(part.subplots(), data))]


def campaign_panels(data: ResultRecord) -> list[Panel]:
    panels, measure = [], "value" if "value" in data else "people"
    if segments := data.get("segments", [])[:MOST_BARS]:
        some = f" The largest {MOST_BARS} of {len(data['segments']):,} are drawn." * (segments != data["segments"])
        caption = (
            f"The engaged, within each segment's part of the {'audience' if 'audience' in data['core'] else 'core'}."
        )
        height = 0.9 + 0.3 * len(segments)
        panels.append(Panel("Coverage by segment", caption + some, height, partial(_segments, segments), "Segments"))
    if "backups" in data["parameters"]:
        seeds = sorted(data["seeds"], key=_loss, reverse=True)[:MOST_BARS]
        some = f" The {MOST_BARS} largest losses are drawn." * (len(data["seeds"]) > MOST_BARS)
        caption = f"Each bar is the {measure} that only this seed engages. Its backup wins back the green part.{some}"
        height = 1.2 + 0.3 * len(seeds)
        panels.append(Panel("If a seed declines", caption, height, partial(_backups, seeds, measure), "Backups"))
    if changes := data.get("changes"):
        caption = steadiness(data) or "The seeds of the two lists."
        height = 2.3 if "free" in changes else 1.9
        panels.append(Panel("Since the previous list", caption, height, partial(_changes, data, changes), "Changes"))
    return panels


def _money(axes: Any, data: ResultRecord) -> None:
    seeds, priced, budget = data["seeds"], "cost" in data, data["parameters"].get("budget")
    totals = np.cumsum([0.0, *(seed.get("value", seed["gain"]) for seed in seeds)])
    spent = np.cumsum([0.0, *((seed.get("cost") or 0) if priced else 1 for seed in seeds)])
    bound = data.get("value_bound", data["upper_bound"])
    axes.fill_between(spent, totals, color=PALE, step="post")
    axes.step(spent, totals, where="post", color=BLUE, linewidth=1.6)
    if len(seeds) <= 60:
        axes.plot(spent[1:], totals[1:], "o", color=BLUE, markersize=4, clip_on=False)
    axes.axhline(bound, color=INK, linestyle="--", linewidth=1)
    axes.annotate(f"upper bound\n{amount(bound):,f}", (1.005, bound), xycoords=("axes fraction", "data"), va="center")
    if budget and budget <= 4 * spent[-1]:  # or it would squeeze the steps into a corner
        axes.axvline(budget, color=ORANGE, linewidth=1.2)
        place = {"xycoords": ("data", "axes fraction"), "xytext": (-5, 0), "textcoords": "offset points"}
        axes.annotate(f"budget {amount(budget):,f}", (budget, 0.04), color=ORANGE, ha="right", **place)
    axes.xaxis.get_major_locator().set_params(integer=not priced)
    axes.xaxis.set_major_formatter(TICKS)
    axes.set_xlabel("money spent" if priced else "seeds (b)")
    axes.set_xlim(left=0)
    axes.set_ylim(top=(bound or 1) * 1.12)
    count_axis(axes, "value" if "value" in data else "engaged")


def _rows(axes: Any, labels: list[str], measure: str) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.get_major_locator().set_params(integer=measure != "value", nbins=6)
    axes.xaxis.set_major_formatter(TICKS)
    axes.set_xlabel(measure)
    axes.set_xlim(0, 1.14 * axes.dataLim.x1 or 1)


def _segments(segments: list[SegmentRecord], part: Any) -> None:
    measures: dict[str, list[tuple[float, float]]] = {}
    measures["people"] = [(row["engaged"], row.get("audience", row["core"])) for row in segments]
    if "value" in segments[0]:
        measures["value"] = [(row["value"], row["core_value"]) for row in segments]
    places = range(len(segments))
    names = [NO_SEGMENT if row["segment"] is None else short(row["segment"], 28) for row in segments]
    for (measure, pairs), axes in zip(
        measures.items(), part.subplots(1, len(measures), squeeze=False).flat, strict=True
    ):
        wholes = axes.barh(places, [float(whole) for _, whole in pairs], 0.68, color=PALE)
        axes.barh(places, [float(engaged) for engaged, _ in pairs], 0.68, color=BLUE)
        axes.bar_label(wholes, [share(*pair) for pair in pairs], padding=4, color=MUTED)
        _rows(axes, names if measure == "people" else [""] * len(names), measure)


def _loss(seed: SeedRecord) -> float:
    return seed["backup"].get("value_loss", seed["backup"]["loss"])


def _backups(seeds: list[SeedRecord], measure: str, part: Any) -> None:
    axes, places, backups = part.subplots(), range(len(seeds)), [seed["backup"] for seed in seeds]
    alone = np.array([backup.get("alone_value", backup["alone"]) for backup in backups], float)
    lost = np.maximum(0.0, list(map(_loss, seeds)))
    axes.barh(places, lost, 0.68, color=RED, label="lost even so")
    bars = axes.barh(places, alone - lost, 0.68, left=lost, color=GREEN, label="won back")
    names = ["no backup" if backup["node"] is None else f"→ {short(backup['node'], 16)}" for backup in backups]
    axes.bar_label(bars, names, padding=4, color=MUTED)
    _rows(axes, [short(seed["node"]) for seed in seeds], measure)
    legend(part)


def _changes(data: ResultRecord, changes: ChangesRecord, part: Any) -> None:
    kept, gone, free = len(changes["kept"]), len(changes["not_in_graph"]), changes.get("free")
    lists = {
        "previous list": (kept, 0, len(changes["dropped"]) - gone, gone),
        "this list": (kept, len(changes["added"]), 0, 0),
    }
    if free:
        staying = len(set(free["seeds"]) & {*changes["kept"], *changes["dropped"]})
        lists["free choice"] = (staying, len(free["seeds"]) - staying, 0, 0)
    axes, counts = part.subplots(), np.array(list(lists.values()))
    kinds = {"kept": BLUE, "added": GREEN, "dropped": RED, "left the graph": MUTED}
    for at, (kind, colour) in enumerate(kinds.items()):
        if (own := counts[:, at]).any():
            bars = axes.barh(range(len(own)), own, 0.68, left=counts[:, :at].sum(axis=1), color=colour, label=kind)
            labels = [f"{count:,}" * bool(40 * count > counts.sum(axis=1).max()) for count in own]
            axes.bar_label(bars, labels, label_type="center", color="white")
    for at, figures in enumerate([data, free] if free else [data], 1):
        reached = f"value {amount(figures['value']):,f}" if "value" in figures else f"{figures['engaged']:,} engaged"
        axes.annotate(reached, (counts[at].sum(), at), (5, 0), textcoords="offset points", va="center", color=MUTED)
    _rows(axes, list(lists), "seeds")
    legend(part)
