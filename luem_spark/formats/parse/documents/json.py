"""A JSON document of edges, in the shapes that NetworkX, D3 and pandas write.

Each shape is first brought to one table of edges, whose columns are then chosen as for any other table.
"""

import json
from typing import Any, NamedTuple

from ....checks import shallow
from ...detect.names import usual_pairs
from ...detect.sample import SAMPLE_ROWS, Sample
from ...dialect import Dialect
from .document import Document, decode_text, document_of_table


class _EdgeTable(NamedTuple):
    """The edges of a document as rows, and the list of nodes that stood beside them."""

    names: list[str]  # It is empty if the columns have none.
    rows: list[list[Any]]
    nodes: list[Any]


def read_json(content: bytes, dialect: Dialect, path: str) -> Document:
    table = _edge_table(json.loads(shallow(path, decode_text(content, dialect))))
    if not table.rows:
        return Document([], {})
    is_whole = len(table.rows) <= SAMPLE_ROWS
    sample = Sample.of_values(table.names, table.rows[:SAMPLE_ROWS], is_whole)
    document = document_of_table(sample, table.rows, dialect, path)

    ends = [end for edge in document.edges for end in edge[:2] if end is not None]
    if any(map(_is_nested, ends)):
        raise ValueError("an endpoint is a list or an object")
    return document._replace(labels=_node_labels(table.nodes, set(ends)))


def _is_nested(value: Any) -> bool:
    return isinstance(value, (list, dict))


def _edge_table(root: Any) -> _EdgeTable:
    if not isinstance(root, dict):
        return _table_of_records(root, nodes=[])

    # The node-link form of NetworkX and D3 is {"nodes": [...], "links": [...]}.
    records = root.get("edges", root.get("links"))
    if isinstance(records, list):
        nodes = root.get("nodes")
        return _table_of_records(records, nodes if isinstance(nodes, list) else [])

    # With orient="split", pandas writes {"columns": [...], "data": [...]}.
    if isinstance(root.get("data"), list):
        table = _table_of_records(root["data"], nodes=[])
        return table._replace(names=table.names or list(map(str, root.get("columns", ()))))

    # By default, pandas writes {"source": {"0": ...}, "target": {"0": ...}}.
    if _is_object_of_columns(root):
        columns = [column.values() if isinstance(column, dict) else column for column in root.values()]
        rows = [list(row) for row in zip(*columns, strict=True)]
        return _EdgeTable(list(root), rows, nodes=[])
    raise ValueError('it has no list of "edges" or "links"')


def _is_object_of_columns(root: dict[str, Any]) -> bool:
    names = list(root)
    pairs = usual_pairs(names)
    if not pairs:
        return False
    # Keys of one letter, such as u and v, are more likely the nodes of adjacency lists.
    source_name = names[pairs[0][0]]
    return len(source_name) > 1 and all(map(_is_nested, root.values()))


def _table_of_records(records: Any, nodes: list[Any]) -> _EdgeTable:
    """From a list with an object or an array for each edge. A key that any object has becomes a column."""
    if not isinstance(records, list) or not all(map(_is_nested, records)):
        raise ValueError("it is not a list of edges, each an object or an array")
    names = list(dict.fromkeys(key for record in records if isinstance(record, dict) for key in record))
    rows = [[record.get(name) for name in names] if isinstance(record, dict) else record for record in records]
    return _EdgeTable(names, rows, nodes)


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
    return [None if _is_nested(value) else value for value in values]
