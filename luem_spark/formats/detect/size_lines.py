"""Recognises the lines at the top of an edge list that give the graph's size, and that would otherwise pass for edges.

A line "nodes edges" above rows of two cells is not decided here, as it looks just like an edge. It is kept as the
dialect's `first_pair`, and judged once the whole graph has been read.
"""

import itertools
import re

from ...errors import InputError
from ..dialect import ReadOptions

COUNT = re.compile("[0-9]{1,18}")  # A whole number that fits 64 bits.
_MOST_SIZE_LINES = 5


def check_banner(first_line: str, options: ReadOptions, path: str) -> None:
    """Raises an InputError if the first line says that the numbers below it are not the edges of one graph."""
    if re.match(r"\s*%+\s*MatrixMarket\s+matrix\s+array", first_line, re.I):
        raise InputError(f"{path} is a dense Matrix Market array. Save it in coordinate format.")
    if re.match(r"%\s*bip\b", first_line) and options.format is None:
        raise InputError(
            f"{path} is a bipartite KONECT graph, whose two columns number different things. "
            "Give them distinct ids, or pass --format edgelist if they already are."
        )


def has_matrix_values(first_line: str) -> bool:
    """Whether this is the banner of a Matrix Market file that gives a number for each entry."""
    return bool(re.match(r"\s*%+\s*MatrixMarket\s+matrix\s+coordinate\s+(real|integer|double)", first_line, re.I))


def matrix_market_entries(rows: list[list[str]], first_line: str, whole: bool, path: str) -> int | None:
    """Returns the number of entries if the first row is Matrix Market's "rows columns entries", and otherwise None."""
    if len(rows[0]) != 3 or not all(map(COUNT.fullmatch, rows[0])):
        return None
    height, width, entries = map(int, rows[0])
    has_banner = "matrixmarket" in first_line.lower()
    if not has_banner and not _fits_size(rows[1:], height, width, entries, whole):
        return None
    if height != width:
        raise InputError(
            f"{path} is a {height} × {width} matrix, whose rows and columns number different things. "
            "A graph needs a square one."
        )
    return entries


def _fits_size(data: list[list[str]], height: int, width: int, entries: int, whole: bool) -> bool:
    """Whether three numbers without a banner above them are a matrix's size, and not an edge with its weight."""
    if not all(COUNT.fullmatch(end) and int(end) <= max(height, width) for row in data for end in row[:2]):
        return False
    count_agrees = entries == len(data) if whole else entries >= len(data)
    data_has_no_weights = bool(data) and all(len(row) == 2 for row in data)
    # As an edge, "n n entries" would be a self-loop, which is rare. So a square size needs only one further sign.
    if height == width:
        return count_agrees or data_has_no_weights
    return count_agrees and data_has_no_weights


def count_size_lines(rows: list[list[str]], whole: bool) -> int:
    """Returns how many rows at the top are too short for edges, and hold the number of nodes, of edges, or both.

    The usual forms are "9" alone, "9" and "15" on two lines, and "9 15" above edges with weights.
    """
    counts_above_tags = _counts_above_tags(rows)
    if counts_above_tags:
        return counts_above_tags
    shortest_edge = min(map(len, rows[2:]), default=0)
    short_rows = []
    for row in rows[:2]:
        if len(row) >= min(shortest_edge, 3):
            break
        short_rows.append(row)
    cells = [cell for row in short_rows for cell in row]
    if len(cells) not in (1, 2) or not all(map(COUNT.fullmatch, cells)):
        return 0

    # A lone number may count either the nodes or the edges. A file may list each edge in both directions.
    nodes = int(cells[0])
    edges = int(cells[-1])
    data = rows[len(short_rows) :]
    counts_edges = len(data) in (edges, 2 * edges) if whole else len(data) <= 2 * edges
    if counts_edges:
        return len(short_rows)
    # Two numbers on one line may be an edge that lacks its weight, so for them it is not enough to bound the ids.
    has_one_number_a_line = len(cells) == len(short_rows)
    bounds_ids = all(int(end) <= nodes for row in data for end in row[:2] if COUNT.fullmatch(end))
    return len(short_rows) if has_one_number_a_line and bounds_ids else 0


def _counts_above_tags(rows: list[list[str]]) -> int:
    """Returns how many rows of counts stand above rows that all start with one word, as "e 1 2" does."""
    counts = len(list(itertools.takewhile(lambda row: all(map(COUNT.fullmatch, row)), rows[:_MOST_SIZE_LINES])))
    tags = {row[0] if len(row) > 2 else "" for row in rows[counts:]}
    return counts if len(rows) > counts + 1 and len(tags) == 1 and tags.pop().isalpha() else 0
