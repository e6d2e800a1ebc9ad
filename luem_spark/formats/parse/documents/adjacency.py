"""Formats with one line for each node, which lists its neighbours: plain adjacency lists, and METIS."""

import re
from typing import NamedTuple

from ...dialect import Dialect
from .document import Document, check_declared_nodes, decode_lines

_BLANK_OR_NODE_WITH_COLON = re.compile(r"\s*$|[^\s:]+:(\s|$)")
_PUNCTUATION_OF_LISTS = re.compile(r":(?=\s|$)|[][{},]")


def read_adjacency_lists(content: bytes, dialect: Dialect, path: str) -> Document:
    """Each line is a node followed by its neighbours, as in `1 2 3` or `1: [2, 3]`."""
    options = dialect.options
    comment_markers = tuple("#%" if options.comment is None else options.comment)
    lines = [line for line in decode_lines(content, dialect) if not line.lstrip().startswith(comment_markers)]

    # With None for a separator, `str.split` cuts at any run of blanks.
    separator = None if options.separator == " " else options.separator
    if all(map(_BLANK_OR_NODE_WITH_COLON.match, lines)):
        lines = [_PUNCTUATION_OF_LISTS.sub(" ", line) for line in lines]
        separator = None

    edges: list[tuple[str, str, None]] = []
    nodes = []
    for line in lines:
        words = [word.strip() for word in line.split(separator) if word.strip()]
        if words:
            node, *neighbours = words
            nodes.append(node)
            edges.extend((node, neighbour, None) for neighbour in neighbours)
    return Document(edges, dict.fromkeys(nodes))


class _MetisHeader(NamedTuple):
    """The first line of a METIS file: `nodes edges [fmt [ncon]]`."""

    nodes: int
    edges: int
    leading_fields: int  # How many numbers describe the node itself, before its neighbours.
    has_edge_weights: bool
    fields_per_neighbour: int


def _metis_header(words: list[str]) -> _MetisHeader:
    # The third and fourth numbers may be left out, and are then 0 and 1.
    defaults = ["0", "1"][len(words) - 2 :]
    nodes, edges, format_code, weights_per_node = map(int, [*words, *defaults])
    # The code's three digits say whether nodes have sizes, whether nodes have weights, and whether edges have weights.
    size_digit = format_code // 100
    node_weight_digit = format_code // 10 % 10
    edge_weight_digit = format_code % 10
    leading_fields = size_digit + node_weight_digit * weights_per_node
    return _MetisHeader(nodes, edges, leading_fields, edge_weight_digit == 1, 1 + edge_weight_digit)


def read_metis(content: bytes, dialect: Dialect, path: str) -> Document:
    """After the header, line i lists the neighbours of node i. So an empty line counts, as a node without any."""
    rows = [line.split() for line in decode_lines(content, dialect) if not line.lstrip().startswith(("%", "#"))]
    while not rows[0]:
        rows.pop(0)
    header = _metis_header(rows[0])
    check_declared_nodes(header.nodes, content, path)

    neighbour_lists = [row[header.leading_fields :] for row in rows[1:]]
    arcs = []
    for node, fields in enumerate(neighbour_lists, 1):
        for index in range(0, len(fields), header.fields_per_neighbour):
            neighbour = int(fields[index])
            weight = fields[index + 1] if header.has_edge_weights else None
            arcs.append((node, neighbour, weight))

    has_surplus_lines = any(neighbour_lists[header.nodes :])
    lists_each_edge_twice = len(arcs) == 2 * header.edges
    neighbours_exist = all(1 <= neighbour <= header.nodes for _, neighbour, _ in arcs)
    if has_surplus_lines or not lists_each_edge_twice or not neighbours_exist:
        raise ValueError(f"its lists do not match the {header.nodes} nodes and {header.edges} edges that it declares")
    # A node counts only if it has a line, though the last line may be missing if it would be empty.
    last_node = min(header.nodes, len(neighbour_lists) + 1)
    return Document(arcs, dict.fromkeys(range(1, last_node + 1)))
