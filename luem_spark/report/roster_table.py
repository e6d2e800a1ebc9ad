"""The report's table of seeds: a row of reasons for each, which opens to show its people.

It is plain HTML, in which a seed opens without any script. The script of `assets` adds sorting and a search. Each seed
has a tbody of its own, so that its people move with it when the table is sorted.
"""

import itertools
import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ..records import NodeId, Reasons, ResultRecord, SeedReasons, SeedRecord
from .formatting import amounts, counted, named
from .measures import objective_gain
from .people_lists import MOST_LISTED, PeopleLists, Person
from .result_tables import segment_name
from .tables import cell_text, escaped

WIDEST_COLUMN = 32  # This is in characters.
LONG_LIST = 60  # A longer table scrolls by itself, so that the rest of the page stays within reach.

_WHOSE_PEOPLE = {
    "assigned": "the people whom it looks after",
    "group": "its group. Those whom no other seed engages are in bold",
    "first": "the people whom it adds to the seeds before it",
}
# A search says this between a person and their seeds.
_RELATION = {"assigned": "is looked after by", "group": "is engaged by", "first": "is first engaged by"}


class _Column(NamedTuple):
    """A cell for each seed, which is a number, text or None, and what the title means."""

    title: str
    cells: Sequence[object]
    meaning: str = ""

    @property
    def is_numeric(self) -> bool:
        return any(isinstance(cell, (int, Decimal)) for cell in self.cells)


def roster_section(record: ResultRecord, reasons: Reasons | None, lists: PeopleLists | None) -> str:
    """Return the section. A folder from before version 0.3 has no `reasons`, and one without members no `lists`."""
    seeds = record["seeds"]
    if not seeds:
        return ""
    columns = _columns(record, reasons["seeds"] if reasons else None)
    titles = [_title("#", is_numeric=True), _title("seed", is_numeric=False)]
    titles += [_title(column.title, column.is_numeric) for column in columns]
    is_numeric = [column.is_numeric for column in columns]
    bodies = []
    for position, seed in enumerate(seeds):
        people = _people_html(lists.by_seed[position]) if lists else ""
        cells = [_cell(position + 1, "", is_numeric=True), _seed_cell(seed, _remark(seed, record), opens=bool(people))]
        for column, numeric in zip(columns, is_numeric, strict=True):
            cells.append(_cell(column.cells[position], column.title, numeric))
        people_row = f'<tr class="people"><td colspan="{len(titles)}">{people}</td></tr>' if people else ""
        bodies.append(f'<tbody id="seed-{position + 1}"><tr>{"".join(cells)}</tr>{people_row}</tbody>')

    legend = "".join(f"<b>{column.title}</b>: {column.meaning}. " for column in columns if column.meaning)
    relation = _RELATION[lists.extent if lists else "group"]
    return (
        f'<section id="roster" data-relation="{relation}"><h2>Seeds</h2><p class="quiet">{legend}</p>'
        f'<p class="quiet screen">{_about_the_lists(lists)}</p>{_search_box(lists)}'
        f'<div{" class=long" if len(seeds) > LONG_LIST else ""}><table class="roster">'
        f"<thead><tr>{''.join(titles)}</tr></thead>{''.join(bodies)}</table></div></section>"
    )


def _columns(record: ResultRecord, reasons: list[SeedReasons] | None) -> list[_Column]:
    seeds = record["seeds"]
    has_segments = reasons is not None and "segment" in reasons[0]
    columns = []
    if reasons and has_segments:
        columns.append(_Column("segment", [segment_name(reason["segment"]) for reason in reasons]))
    if reasons:
        columns.append(_Column("friends", [reason["friends"] for reason in reasons]))
    columns.append(_Column("group", [seed["group_size"] for seed in seeds], _group_meaning(record)))
    columns.append(_Column("gain", [seed["gain"] for seed in seeds], "those whom it adds to the seeds before it"))
    if reasons:
        columns.append(_Column("alone", [reason["alone"] for reason in reasons], "those whom no other seed engages"))
    if "assignment" in record:
        columns.append(_Column("load", [seed["load"] for seed in seeds], "those whom it looks after, itself included"))
    if "value" in record:
        columns.append(_Column("value", amounts([seed.get("value") for seed in seeds]), "what its gain is worth"))
    if "cost" in record:
        columns.append(_Column("cost", amounts([seed.get("cost") for seed in seeds])))
    if reasons and has_segments:
        columns.append(_Column("reaches", list(map(_reach_text, reasons)), "the largest segments in its group"))
    if "backups" in record["parameters"]:
        backups = [seed["backup"] for seed in seeds]
        names = [None if backup["node"] is None else named(backup["node"], backup.get("label")) for backup in backups]
        columns.append(_Column("backup", names, "who should take its place if it declines"))
    return columns


def _group_meaning(record: ResultRecord) -> str:
    return (
        "everybody whom it reaches, in the audience or not" if "audience" in record["core"] else "all whom it engages"
    )


def _remark(seed: SeedRecord, record: ResultRecord) -> str:
    """Return why a seed is on the list, if that is not for what it adds."""
    if seed.get("kept"):
        return "signed already"
    if seed.get("filled"):
        return "fills a seat"
    is_for_a_minimum = "min_per_segment" in record["parameters"] and "forecast" not in record
    return "meets a minimum" if is_for_a_minimum and not objective_gain(seed) else ""


def _reach_text(reason: SeedReasons) -> str | None:
    parts = [f"{segment_name(segment)} ({count:,})" for segment, count in reason["reaches"]]
    others = reason["segments_reached"] - len(parts)
    return ", ".join(parts) + (f" and {others:,} more" if others else "") or None


def _title(title: str, is_numeric: bool) -> str:
    return f'<th scope="col"{" class=number" if is_numeric else ""}>{title}</th>'


def _cell(cell: object, title: str, is_numeric: bool) -> str:
    """On a phone the table has no head, so each cell carries its column's title."""
    return f'<td data-title="{title}"{" class=number" if is_numeric else ""}>{escaped(cell_text(cell))}</td>'


def _seed_cell(seed: SeedRecord, remark: str, opens: bool) -> str:
    name = f'<span class="name">{_name_html(seed["node"], seed.get("label"))}</span>'
    content = f"{name} <em>{remark}</em>" if remark else name
    return f'<th scope="row">{f"<details><summary>{content}</summary></details>" if opens else content}</th>'


def _name_html(node: NodeId, label: str | None) -> str:
    return f"<bdi>{escaped(label)}</bdi> <small>{escaped(node)}</small>" if label else escaped(node)


def _people_html(people: list[Person]) -> str:
    """Return a list for each distance from the seed, in the order of the names. The seed itself is left out."""
    others = sorted((person for person in people if person.hops), key=_by_hops_and_name)
    # The columns are as wide as a usual name, and a longer one wraps.
    lengths = [len(f"{person.label or ''} {person.node}") for person in others]
    width = min(WIDEST_COLUMN, 2 + int(statistics.median(lengths))) if others else 0
    parts = []
    for hops, ring in itertools.groupby(others, key=lambda person: person.hops):
        items = [
            f"<li{' class=alone' if person.alone else ''}>{_name_html(person.node, person.label)}</li>"
            for person in ring
        ]
        heading = counted(len(items), "friend") if hops == 1 else f"{len(items):,} at {hops} hops"
        parts.append(f'<h3>{heading}</h3><ul style="columns:{width}ch">{"".join(items)}</ul>')
    return "".join(parts)


def _by_hops_and_name(person: Person) -> tuple[int, bool, str]:
    return person.hops, person.label is None, (person.label or "").casefold()


def _about_the_lists(lists: PeopleLists | None) -> str:
    if lists is None:
        return "The seeds' people are not listed, because the result's members could not be read."
    text = f"Open a seed to see {_WHOSE_PEOPLE[lists.extent]}."
    if lists.most_each is not None:
        text += (
            f" A report lists up to {MOST_LISTED:,} people, so each seed shows only its nearest {lists.most_each:,}, "
            "and the search finds only those. The result's folder has everybody."
        )
    return text


def _search_box(lists: PeopleLists | None) -> str:
    """The box is hidden until the script runs."""
    is_complete = lists is not None and lists.most_each is None
    nobody = "Nobody of that name or id is engaged." if is_complete else "Nobody of that name or id is listed here."
    return (
        '<div id="finder" class="screen" hidden><input type="search" placeholder="Find a person by name or id" '
        f'aria-label="Find a person by name or id"><ul aria-live="polite" data-nobody="{nobody}"></ul></div>'
    )
