"""A JSON document of edges, in the shapes that NetworkX, D3 and pandas write.

Each shape is first brought to one table of edges, whose columns are then chosen as for any other table.
"""

from typing import Any

from ...detect.headers import user_columns
from ...detect.sample import SAMPLE_ROWS, Sample
from ...dialect import Dialect
from ...values.json import is_nested, parse_json
from ..json_tables import JsonTable, json_table, table_of_records
from ..tables import is_ids
from .document import Document, decode_text, document_of_table


def read_json(content: bytes, dialect: Dialect, path: str) -> Document:
    table, nodes = _edges_and_nodes(parse_json(decode_text(content, dialect), path), dialect)
    if not table.rows:
        return Document([], {})
    is_whole = len(table.rows) <= SAMPLE_ROWS
    sample = Sample.of_values(table.names, table.rows[:SAMPLE_ROWS], is_whole)
    document = document_of_table(sample, table.rows, dialect, path)

    ends = [end for edge in document.edges for end in edge[:2] if end is not None]
    if not all(is_ids(end, dialect) for end in ends):
        raise ValueError("an endpoint is a list or an object, and --split-ids ',' splits only a list of ids")
    single_ends = {end for end in ends if not is_nested(end)}
    return document._replace(labels=_node_labels(nodes, single_ends))


def _edges_and_nodes(root: Any, dialect: Dialect) -> tuple[JsonTable, list[Any]]:
    """The table of edges, and the list of nodes that stood beside it."""
    # The node-link form of NetworkX and D3 is {"nodes": [...], "links": [...]}.
    records = root.get("edges", root.get("links")) if isinstance(root, dict) else root
    if isinstance(records, list):
        table = table_of_records(records)
        if table is None:
            raise ValueError("it is not a list of edges, each an object or an array")
        nodes = root.get("nodes") if isinstance(root, dict) else None
        return table, nodes if isinstance(nodes, list) else []

    table = json_table(root, user_columns(dialect.options))
    if table is None or _may_be_adjacency_lists(table):
        raise ValueError('it has no list of "edges" or "links"')
    return table, []


def _may_be_adjacency_lists(table: JsonTable) -> bool:
    """Whether the names of the columns are among the values, as in {"a": ["b", "c"], "b": ["a", "c"]}."""
    values = {str(value) for row in table.rows[:SAMPLE_ROWS] for value in row}
    return table.labels is None and not values.isdisjoint(table.names)


def _node_labels(nodes: list[Any], ends: set[Any]) -> dict[Any, Any]:
    """The label of each listed node, or None, under the key by which the edges refer to it.

    Edges may refer to a node by its id, its name or its label, or as in D3 by its position in the list. The values at
    their `ends` show which. If none of those fits, the list is ignored.
    """
    candidates = [_node_values(nodes, key) for key in ("id", "name", "label")]
    may_be_positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    for values in candidates:
        spellings = set(map(str, values))
        matches_every_end = all(str(end) in spellings for end in ends)
        matches_some_end = not ends.isdisjoint(values)
        if matches_every_end or (matches_some_end and not may_be_positions):
            return dict.fromkeys(value for value in values if value is not None)
    if not may_be_positions:
        return {}
    for values in candidates:
        if None not in values:
            return dict(enumerate(values))
    return dict.fromkeys(range(len(nodes)))


def _node_values(nodes: list[Any], key: str) -> list[Any]:
    """Each node's value under this key, or None if that is missing or nested. A node may also be a bare value."""
    values = (node.get(key) if isinstance(node, dict) else node for node in nodes)
    return [None if is_nested(value) else value for value in values]
