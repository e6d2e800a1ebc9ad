"""Checks on how an input was read, which only the whole input can settle.

The dialect is guessed from a sample. Once every record has been read, the ids and the counts may show that a guess was
wrong, and `dialect_corrections` then asks for another reading. Where they only suggest it, `reading_notes` tells the
user what was assumed and which flag would change it.

`tally` is the sum of the readers' counts, by the kinds that `formats/chunks.py` names. Among those, "doubtful" counts
the lines that were taken for comments though they have the shape of edges.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError, excerpt
from ..formats.dialect import Dialect, ReadOptions
from ..formats.values.cells import NEVER_NAMES, NULL_MARKERS
from ..formats.values.lookalikes import notes_on_twins
from ..formats.values.several import find_several_ids
from ..formats.window import NEAR_EPOCH, Span
from ..graph.ids import NodeIds

# New values for some fields of a Dialect, by their names.
DialectChanges = dict[str, Any]

# If no more than this share of the ids are not integers, those may be mistakes in a column of numbers.
MAX_SHARE_OF_SUSPECT_TEXT = 0.7
# If more than this share of the ids are lists of other ids, that is no chance.
MAX_SHARE_OF_LISTS = 0.1

_LIKE_A_DAY = re.compile(r"(19|20)\d{6}")


def record_count(tally: Counter[str]) -> int:
    """Return how many records were read, whatever became of them."""
    return tally["pairs"] + tally["self_loops"] + tally["filtered"] + tally["skipped"]


def dialect_corrections(
    tally: Counter[str], ids: NodeIds, mentions: np.ndarray, dialect: Dialect
) -> DialectChanges | None:
    """Return the changes with which the input must be read again, or None if this reading stands.

    `mentions` says how often each id occurs in the records.
    """
    # If some id starts with a comment marker, then so may an edge.
    if _took_edges_for_comments(tally, dialect) and any(ids.any_starts_with(marker) for marker in dialect.comment):
        return {"marked_ids": True}
    nulls = _ids_that_mean_missing(ids, dialect)
    if nulls:
        return {"nulls": (*dialect.nulls, *nulls)}
    if dialect.first_pair and _is_size_line(dialect.first_pair, tally, ids, mentions):
        note = f"The first line, {excerpt(dialect.first_pair)}, was read as the graph's size; see --header no."
        return {"preamble": (dialect.first_pair,), "first_pair": None, "notes": (*dialect.notes, note)}
    return None


def _took_edges_for_comments(tally: Counter[str], dialect: Dialect) -> bool:
    """Whether lines in the shape of edges were dropped as comments, by a guess and not by the user's --comment."""
    return tally["doubtful"] > 0 and dialect.options.comment is None and not dialect.marked_ids


def _null_markers_among(ids: NodeIds) -> list[str]:
    """Return the ids, such as NA, that often stand for a missing value."""
    if ids.integers:
        return []
    return [marker for marker in NULL_MARKERS if ids.has(marker)]


def _ids_that_mean_missing(ids: NodeIds, dialect: Dialect) -> list[str]:
    """Return the null markers that surely are nobody's id.

    NA may be somebody's name, but not where everybody else has a number, a code or an address.
    """
    markers = _null_markers_among(ids) if dialect.may_lack_ids else []
    if not markers:
        return []
    coded_count = pc.sum(pc.match_substring_regex(ids.values, "[0-9@]")).as_py()
    if coded_count > 0 and coded_count == len(ids) - len(markers):
        return markers
    return [marker for marker in markers if marker in NEVER_NAMES]


def _is_size_line(line: str, tally: Counter[str], ids: NodeIds, mentions: np.ndarray) -> bool:
    """Whether a first line of two numbers, which was read as an edge, gives the counts of nodes and edges instead.

    At least one of its numbers must be in no other line, and the numbers must fit the rest of the input.
    """
    node_count, edge_count = map(int, re.findall("[0-9]+", line))
    numbers = [node_count, edge_count]
    strays = [
        number for number, node in zip(numbers, ids.find(numbers), strict=True) if node >= 0 and mentions[node] == 1
    ]
    if not strays or len(ids) <= 3:
        return False
    real_id_count = len(ids) - len(strays)
    if not ids.integers:
        return real_id_count == node_count

    # The ids are sorted, and at most two are strays, so the largest real id is among the last three.
    largest_id = max(value for value in ids.values[-3:].to_pylist() if value not in strays)
    if max(strays) <= largest_id or node_count < largest_id:
        return False
    # A file may list each edge in one direction or in both.
    other_records = record_count(tally) - 1
    counts_the_edges = other_records in (edge_count, 2 * edge_count)
    # It may number its nodes from 1, from 0, or with gaps.
    counts_the_nodes = edge_count > node_count and node_count in (largest_id, largest_id + 1, real_id_count)
    return counts_the_edges or counts_the_nodes


def check_window(options: ReadOptions, span: Span | None) -> None:
    """Refuse an end such as 20240230, which is no date, unless the log counts seconds from its start."""
    if not options.window or not options.window.small_counts or span is None or span.oldest < NEAR_EPOCH:
        return
    for flag, value in (("--since", options.since), ("--until", options.until)):
        if _LIKE_A_DAY.fullmatch(str(value)):
            raise InputError(f"{flag} {value} was not understood as a date. Write it as in 2024-03-01.")


def check_single_ids(ids: NodeIds, dialect: Dialect, name: str) -> list[str]:
    """Refuse an input whose cells plainly hold several ids, and return a note on one whose cells may."""
    has_cells = dialect.may_lack_ids  # A format that declares its nodes has none.
    several = find_several_ids(ids.values) if has_cells and not ids.integers else None
    if several is None:
        return []
    ends_are_named = dialect.options.source is not None and dialect.options.target is not None
    are_many = several.mark != " " and several.cells > max(1, MAX_SHARE_OF_LISTS * len(ids))
    if (several.are_addresses or are_many) and not ends_are_named:
        raise InputError(
            f"{name} has several ids in one cell, or a mark after an id, such as {excerpt(several.example)}. Split "
            f"them with {several.flag}, or name the columns with --source and --target if each cell is one id."
        )
    return [
        f"Cells such as {excerpt(several.example)} ({several.cells:,} in all) were each read as one person. "
        f"If they hold several ids, use {several.flag}."
    ]


def reading_notes(
    ids: NodeIds, sizes: np.ndarray, size_name: str, tally: Counter[str], dialect: Dialect, file_count: int
) -> Iterator[str]:
    """Yield a sentence or two for each thing about the reading that the user should check.

    `sizes` says how large each node is, such as its degree, and `size_name` is what a note calls that.
    """
    options = dialect.options
    records = record_count(tally)
    if tally["skipped"]:
        yield f"Skipped {tally['skipped']:,} malformed records."

    if tally["zero"]:
        yield f"An entry of zero is no edge. The matrix stores {tally['zero']:,}, which count as filtered."

    declared = dialect.declared_records
    # The declaration and the records may each count an edge in one direction or in both.
    if declared is not None and file_count == 1 and records not in (declared, 2 * declared, declared / 2):
        yield f"The file declares {declared:,} entries but holds {records:,}. Is it complete?"

    # An edge that starts with an integer cannot start with a comment marker.
    edges_start_with_a_number = dialect.integers and 0 in dialect.columns[:2]
    if _took_edges_for_comments(tally, dialect) and not edges_start_with_a_number:
        yield (
            f"{tally['doubtful']:,} lines that start with # or % were read as comments, though they have the "
            "shape of edges. If they are edges, use --comment none."
        )

    # A length of time may well cover the whole log, and so may the history of a forecast.
    has_given_dates = options.since is not None or options.until is not None
    asks_by_dates = has_given_dates and options.last is None and not dialect.keeps_times
    if options.window and asks_by_dates and not tally["early"] and not tally["late"]:
        flags = " and ".join(f"--{name} {time}" for name, time in options.window.describe().items())
        yield f"No record was dropped by {flags}. Check that the times are meant that way."

    if not ids.integers:
        yield from _notes_on_text_ids(ids)
    yield from _notes_on_null_markers(ids, sizes, size_name)

    if dialect.encoding == "cp1252" and options.encoding is None:
        yield "The text is not UTF-8 and was read as Windows-1252. If names look wrong, use --encoding."


def _notes_on_text_ids(ids: NodeIds) -> Iterator[str]:
    is_text = pc.invert(pc.ascii_is_decimal(pc.ascii_ltrim(ids.values, "-")))
    text_count = pc.sum(is_text).as_py()
    if 0 < text_count <= MAX_SHARE_OF_SUSPECT_TEXT * len(ids):
        texts = ids.values.filter(is_text)
        yield (
            f"All ids are read as text, because {len(texts):,} of {len(ids):,} are not integers, "
            f"such as {excerpt(pc.min(texts).as_py())}. Check that those are meant."
        )
    yield from notes_on_twins(ids.values)


def _notes_on_null_markers(ids: NodeIds, sizes: np.ndarray, size_name: str) -> Iterator[str]:
    """A marker that was kept as a user joins people who have nothing in common, so its size is shown."""
    markers = ["-1"] if _minus_one_is_the_only_negative(ids) else _null_markers_among(ids)
    if markers:
        listed = ", ".join(f"{marker} ({size_name} {sizes[ids.node(marker)]:,})" for marker in markers)
        yield f"Read as users: {listed}. If that marks a missing value, empty it and pass --skip-bad-lines."


def _minus_one_is_the_only_negative(ids: NodeIds) -> bool:
    if not ids.integers or len(ids) <= 2:
        return False
    smallest, second_smallest = ids.values[:2].to_pylist()
    return bool(smallest == -1 and second_smallest >= 0)
