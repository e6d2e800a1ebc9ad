"""Tells METIS files and adjacency lists from edge lists. All three are just rows of numbers, without any mark.

An adjacency list has a node and then its friends in each row. A METIS file starts with "nodes edges", and its row i
lists the friends of node i. The rows of both vary in length, and those of an edge list do not. A METIS file can also be
checked against its header, which says how many numbers must follow.
"""

import re
from typing import NamedTuple

from .sample import SAMPLE_ROWS

Rows = list[list[str]]

_PREAMBLE_LINES = 100  # The quick test for an edge list skips so many lines, which may be comments.
_ONLY_NUMBERS = re.compile(r"[0-9. \t]*")
_METIS_FORMAT_CODES = (0, 1, 10, 11, 100, 101, 110, 111)


class _MetisHeader(NamedTuple):
    """The first row of a METIS file, of which the last two numbers may be left out."""

    nodes: int
    edges: int
    # The three digits of this say whether each node has a size, whether it has weights, and whether edges have one.
    format_code: int = 0
    weights_per_node: int = 1

    @property
    def numbers_to_follow(self) -> int:
        """How many numbers the other rows hold. Each edge is listed at both of its ends."""
        sizes_per_node = self.format_code // 100
        node_weights = self.weights_per_node if self.format_code // 10 % 10 else 0
        weights_per_edge = self.format_code % 10
        return self.nodes * (sizes_per_node + node_weights) + 2 * self.edges * (1 + weights_per_edge)


def adjacency_format(lines: list[str], whole: bool, file_name: str) -> str | None:
    """Returns "metis", "adjlist", or None for anything else. With `whole`, the file has no further lines."""
    if _is_long_edge_list(lines):
        return None
    lines = [line for line in lines if not line.lstrip().startswith(("#", "%"))]
    if not all(map(_ONLY_NUMBERS.fullmatch, lines)):
        return None
    # Empty rows below the first are kept, as in METIS they stand for nodes without friends.
    rows = [line.split() for line in lines]
    while rows and not rows[0]:
        rows.pop(0)
    if not rows:
        return None

    has_decimals = any("." in line for line in lines)
    if _is_metis(rows, has_decimals, whole, file_name):
        return "metis"
    # In an adjacency list, each node starts one row at most, and there are no weights.
    first_cells = [row[0] for row in rows if row]
    if _is_ragged(_row_lengths(rows)) and not has_decimals and len(set(first_cells)) == len(first_cells):
        return "adjlist"
    return None


def _is_long_edge_list(lines: list[str]) -> bool:
    """Whether thousands of rows all have two cells, or all three. That is the usual case, and saves a closer look."""
    if len(lines) <= SAMPLE_ROWS:
        return False
    lengths = {len(line.split()) for line in lines[_PREAMBLE_LINES:SAMPLE_ROWS]}
    return lengths in ({2}, {3})


def _row_lengths(rows: Rows) -> list[int]:
    return [len(row) for row in rows if row]


def _is_ragged(lengths: list[int]) -> bool:
    """Whether rows vary more in length than an optional weight, or a few malformed lines, would make them."""
    long_rows = sum(length > 2 for length in lengths)
    return len(set(lengths)) > 2 and long_rows > max(2, len(lengths) // 10)


def _is_metis(rows: Rows, has_decimals: bool, whole: bool, file_name: str) -> bool:
    lengths = _row_lengths(rows)
    header = _metis_header(rows[0])
    if header is None or len(lengths) < 2:
        return False
    # Decimals can only be weights, which the format code must then announce.
    is_valid = header.format_code in _METIS_FORMAT_CODES and (header.format_code > 0 or not has_decimals)
    is_ragged = _is_ragged(lengths)

    # With METIS's usual ending, the shape of the rows is enough, so that a wrong header is reported as such. A row of
    # one number is a node with one friend there, and in an edge list it would be malformed.
    has_many_leaves = lengths.count(1) > max(1, len(lengths) // 10)
    if file_name.endswith(".graph") and (is_ragged or (is_valid and has_many_leaves)):
        return True
    if not is_valid:
        return False

    numbers_seen = sum(lengths[1:])
    if not whole:
        return is_ragged and len(lengths) <= header.nodes and numbers_seen <= header.numbers_to_follow
    has_a_row_for_each_node = len(lengths) - 1 <= header.nodes <= len(rows)
    if not has_a_row_for_each_node or numbers_seen != header.numbers_to_follow:
        return False
    # A cycle's edge list under a size line adds up too, but only in METIS does each friend list the node in return.
    if header.format_code == 0 and set(lengths[1:]) == {2}:
        return _friends_are_mutual(rows)
    return True


def _metis_header(row: list[str]) -> _MetisHeader | None:
    if 2 <= len(row) <= 4 and re.fullmatch("[0-9]{2,40}", "".join(row)):
        return _MetisHeader(*map(int, row))
    return None


def _friends_are_mutual(rows: Rows) -> bool:
    """Whether row i names j whenever row j names i. Row 0 is the header, as METIS numbers its nodes from 1."""
    for node, friends in enumerate(rows[1:], start=1):
        for friend in map(int, friends):
            if friend < len(rows) and str(node) not in rows[friend]:
                return False
    return True
