"""The pictures of a campaign: value against money, segments, backups, and the changes since the previous list."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..records import ChangesRecord, FreeChoice, ResultRecord, SeedRecord, SegmentRecord
from .formatting import amount_text, share
from .measures import all_segments, objective_bound, objective_gain, population_name
from .panels import (
    BLUE,
    GREEN,
    MUTED,
    ORANGE,
    PALE,
    RED,
    TICK_FORMAT,
    Axes,
    Panel,
    SubFigure,
    add_legend,
    draw_upper_bound,
    short_name,
    shortened,
    style_y_axis,
)
from .result_tables import BACKUPS, CHANGES, SEGMENTS, segment_name
from .sentences import cost_of_steadiness

# Only this many segments or backups are drawn. Their tables have all.
MAX_BARS = 20
# A bar takes this share of the height of its row, and a row takes this many inches.
BAR_THICKNESS = 0.68
ROW_HEIGHT = 0.3

# A longer list has no dot for each seed, as the dots would merge.
MAX_DOTS = 60
# A budget of more than this many times the money spent is not drawn, as it would squeeze the steps into a corner.
MAX_DRAWN_BUDGET_RATIO = 4
# A piece of a stacked bar has room for its number only if the longest bar is less than this many times as long.
MAX_LABELLED_RATIO = 40


def money_panels(record: ResultRecord) -> list[Panel]:
    """Return a picture of what the list reaches for what it spends, if it has a value or a cost."""
    if "value" not in record and "cost" not in record:
        return []
    reached = "Value" if "value" in record else "Engaged users"
    title = f"{reached} against money spent" if "cost" in record else f"{reached}, seed by seed"
    caption = "Each step is one more seed. The dashed line is proven: no list within the same limits can pass it."
    return [Panel(title, caption, height=3.3, draw=partial(_draw_money, record))]


def _draw_money(record: ResultRecord, subfigure: SubFigure) -> None:
    """Draw the running total against the money spent, or without costs against the number of seeds."""
    axes = subfigure.subplots()
    seeds = record["seeds"]
    has_costs = "cost" in record
    prices = [seed.get("cost") or 0 for seed in seeds] if has_costs else [1] * len(seeds)
    spent = np.cumsum([0.0, *prices])
    totals = np.cumsum([0.0, *map(objective_gain, seeds)])

    axes.fill_between(spent, totals, color=PALE, step="post")
    axes.step(spent, totals, where="post", color=BLUE, linewidth=1.6)
    if len(seeds) <= MAX_DOTS:
        axes.plot(spent[1:], totals[1:], "o", color=BLUE, markersize=4, clip_on=False)
    draw_upper_bound(axes, objective_bound(record))
    budget = record["parameters"].get("budget")
    if budget and budget <= MAX_DRAWN_BUDGET_RATIO * spent[-1]:
        _draw_budget(axes, budget)

    axes.xaxis.get_major_locator().set_params(integer=not has_costs)
    axes.xaxis.set_major_formatter(TICK_FORMAT)
    axes.set_xlabel("money spent" if has_costs else "seeds (b)")
    axes.set_xlim(left=0)
    style_y_axis(axes, "value" if "value" in record else "engaged")


def _draw_budget(axes: Axes, budget: float) -> None:
    axes.axvline(budget, color=ORANGE, linewidth=1.2)
    axes.annotate(
        f"budget {amount_text(budget)}",
        xy=(budget, 0.04),
        xycoords=("data", "axes fraction"),
        xytext=(-5, 0),
        textcoords="offset points",
        color=ORANGE,
        ha="right",
    )


def campaign_panels(record: ResultRecord) -> list[Panel]:
    """Return the pictures that --segment, --backups and --previous have asked for."""
    panels = []
    if all_segments(record):
        panels.append(_segments_panel(record))
    if "backups" in record["parameters"]:
        panels.append(_backups_panel(record))
    if record.get("changes"):
        panels.append(_changes_panel(record))
    return panels


def _segments_panel(record: ResultRecord) -> Panel:
    segments = all_segments(record)
    whole = "headcount" if "people" in segments[0] else f"part of the {population_name(record)}"
    caption = f"The engaged, within each segment's {whole}."
    if len(segments) > MAX_BARS:
        caption += f" The largest {MAX_BARS} of {len(segments):,} are drawn."
    drawn = segments[:MAX_BARS]
    height = 0.9 + ROW_HEIGHT * len(drawn)
    return Panel("Coverage by segment", caption, height, partial(_draw_segments, drawn), table=SEGMENTS)


def _draw_segments(segments: list[SegmentRecord], subfigure: SubFigure) -> None:
    """Draw each segment's coverage in people, and beside it in value if there is one."""
    has_value = "value" in segments[0]
    all_axes = subfigure.subplots(1, 2 if has_value else 1, squeeze=False)[0]
    names = [shortened(segment_name(row["segment"]), 28) for row in segments]
    _draw_coverage(
        all_axes[0],
        reached=[row["engaged"] for row in segments],
        totals=[row.get("people", row.get("audience", row["core"])) for row in segments],
    )
    _style_bar_rows(all_axes[0], names, "people")
    if has_value:
        _draw_coverage(
            all_axes[1], reached=[row["value"] for row in segments], totals=[row["core_value"] for row in segments]
        )
        _style_bar_rows(all_axes[1], [""] * len(names), "value")


def _draw_coverage(axes: Axes, reached: list[float], totals: list[float]) -> None:
    """Draw a pale bar for each total, with the part that was reached over it and that share beside it."""
    rows = range(len(totals))
    total_bars = axes.barh(rows, list(map(float, totals)), BAR_THICKNESS, color=PALE)
    axes.barh(rows, list(map(float, reached)), BAR_THICKNESS, color=BLUE)
    axes.bar_label(total_bars, list(map(share, reached, totals)), padding=4, color=MUTED)


def _backups_panel(record: ResultRecord) -> Panel:
    measure = "value" if "value" in record else "people"
    caption = f"Each bar is the {measure} that only this seed engages. Its backup wins back the green part."
    if len(record["seeds"]) > MAX_BARS:
        caption += f" The {MAX_BARS} largest losses are drawn."
    drawn = sorted(record["seeds"], key=_loss, reverse=True)[:MAX_BARS]
    height = 1.2 + ROW_HEIGHT * len(drawn)
    return Panel("If a seed declines", caption, height, partial(_draw_backups, drawn, measure), table=BACKUPS)


def _loss(seed: SeedRecord) -> float:
    """Return what is lost if the seed's backup takes its place, in value if there is one. It may be negative."""
    return seed["backup"].get("value_loss", seed["backup"]["loss"])


def _draw_backups(seeds: list[SeedRecord], measure: str, subfigure: SubFigure) -> None:
    axes = subfigure.subplots()
    rows = range(len(seeds))
    backups = [seed["backup"] for seed in seeds]
    at_stake = np.array([backup.get("alone_value", backup["alone"]) for backup in backups], float)
    lost = np.maximum(0.0, [_loss(seed) for seed in seeds])

    axes.barh(rows, lost, BAR_THICKNESS, color=RED, label="lost even so")
    won_back_bars = axes.barh(rows, at_stake - lost, BAR_THICKNESS, left=lost, color=GREEN, label="won back")
    names = ["no backup" if backup["node"] is None else f"→ {short_name(backup, 16)}" for backup in backups]
    axes.bar_label(won_back_bars, names, padding=4, color=MUTED)
    _style_bar_rows(axes, list(map(short_name, seeds)), measure)
    add_legend(subfigure)


class _SeedCounts(NamedTuple):
    """The pieces of one list's stacked bar, in the order of _PIECE_COLOURS."""

    kept: int
    added: int = 0
    dropped: int = 0
    left_the_graph: int = 0


_PIECE_COLOURS = {"kept": BLUE, "added": GREEN, "dropped": RED, "left the graph": MUTED}


def _changes_panel(record: ResultRecord) -> Panel:
    caption = cost_of_steadiness(record) or "The seeds of the two lists."
    height = 2.3 if "free" in record["changes"] else 1.9
    return Panel("Since the previous list", caption, height, partial(_draw_changes, record), table=CHANGES)


def _draw_changes(record: ResultRecord, subfigure: SubFigure) -> None:
    """Draw a stacked bar for the previous list, for this one, and for a free choice if there was a limit."""
    axes = subfigure.subplots()
    counts_by_list = _seed_counts(record["changes"])
    counts = np.array(list(counts_by_list.values()))
    _draw_stacked_bars(axes, counts)

    # What the previous list reaches in this graph is not known, so the labels start at the second row.
    scored_lists: list[ResultRecord | FreeChoice] = [record]
    if "free" in record["changes"]:
        scored_lists.append(record["changes"]["free"])
    for row, scored in enumerate(scored_lists, start=1):
        label = f"value {amount_text(scored['value'])}" if "value" in scored else f"{scored['engaged']:,} engaged"
        end_of_bar = (counts[row].sum(), row)
        axes.annotate(label, end_of_bar, xytext=(5, 0), textcoords="offset points", va="center", color=MUTED)
    _style_bar_rows(axes, list(counts_by_list), "seeds")
    add_legend(subfigure)


def _seed_counts(changes: ChangesRecord) -> dict[str, _SeedCounts]:
    kept = len(changes["kept"])
    departed = len(changes["not_in_graph"])
    counts = {
        "previous list": _SeedCounts(kept, dropped=len(changes["dropped"]) - departed, left_the_graph=departed),
        "this list": _SeedCounts(kept, added=len(changes["added"])),
    }
    if "free" in changes:
        free_seeds = changes["free"]["seeds"]
        previous_seeds = {*changes["kept"], *changes["dropped"]}
        kept_freely = len(previous_seeds.intersection(free_seeds))
        counts["free choice"] = _SeedCounts(kept_freely, added=len(free_seeds) - kept_freely)
    return counts


def _draw_stacked_bars(axes: Axes, counts: np.ndarray) -> None:
    """`counts` has a row for each bar, and a column for each kind of piece."""
    rows = range(len(counts))
    longest_bar = counts.sum(axis=1).max()
    for column, (kind, colour) in enumerate(_PIECE_COLOURS.items()):
        lengths = counts[:, column]
        if not lengths.any():  # This keeps the kind out of the legend.
            continue
        starts = counts[:, :column].sum(axis=1)
        bars = axes.barh(rows, lengths, BAR_THICKNESS, left=starts, color=colour, label=kind)
        labels = [f"{length:,}" if MAX_LABELLED_RATIO * length > longest_bar else "" for length in lengths]
        axes.bar_label(bars, labels, label_type="center", color="white")


def _style_bar_rows(axes: Axes, labels: list[str], measure: str) -> None:
    """Label horizontal bars from the top down, and leave room for text at the end of the longest."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.get_major_locator().set_params(integer=measure != "value", nbins=6)
    axes.xaxis.set_major_formatter(TICK_FORMAT)
    axes.set_xlabel(measure)
    longest_bar = axes.dataLim.x1
    axes.set_xlim(0, 1.14 * longest_bar if longest_bar else 1)
