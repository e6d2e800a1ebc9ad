"""Brings the shapes in which JSON holds a table to rows, for edges, lists and tables of people alike.

Those shapes are a list of records, and all that pandas writes with `to_json`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..detect.names import count_named
from ..values.json import is_nested


class JsonTable(NamedTuple):
    """A table that was parsed from JSON."""

    names: list[str]  # It is empty if the columns have none.
    rows: list[list[Any]]  # A row may end early.
    labels: list[Any] | None = None  # The label of each row, if the table has an index as in pandas.


def json_table(root: Any, wanted_names: Sequence[str]) -> JsonTable | None:
    """Returns the table that a parsed document is, or None if it is none. `wanted_names` are some of its columns."""
    if not isinstance(root, dict):
        return table_of_records(root)
    # With orient="split", pandas writes {"columns": [...], "data": [...]}. With "table", the data are records.
    table = table_of_records(root.get("data"))
    if table is not None:
        labels = root.get("index")
        has_labels = isinstance(labels, list) and len(labels) == len(table.rows)
        return JsonTable(
            table.names or list(map(str, root.get("columns", ()))), table.rows, labels if has_labels else None
        )

    parts = list(root.values())
    if parts and all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return JsonTable(list(root), list(map(list, zip(*parts, strict=True))))
    if not parts or not all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        return None
    # By default pandas writes {column: {label: value}}, and with orient="index" {label: {column: value}}.
    outer_keys = list(root)
    inner_keys = list(parts[0])
    if _looks_like_header(inner_keys, wanted_names) > _looks_like_header(outer_keys, wanted_names):
        return JsonTable(inner_keys, [[part[key] for key in inner_keys] for part in parts], outer_keys)
    return JsonTable(outer_keys, [[part[key] for part in parts] for key in inner_keys], inner_keys)


def table_of_records(records: Any) -> JsonTable | None:
    """From a list with an object or an array for each row. A key that any object has becomes a column."""
    if not isinstance(records, list) or not all(map(is_nested, records)):
        return None
    names = list(dict.fromkeys(key for record in records if isinstance(record, dict) for key in record))
    rows = [[record.get(name) for name in names] if isinstance(record, dict) else record for record in records]
    return JsonTable(names, rows)


def _looks_like_header(keys: list[str], wanted_names: Sequence[str]) -> tuple[int, bool, int]:
    """A higher score says that these are the names of columns, and not the labels of rows."""
    return count_named(keys, wanted_names), not all(map(str.isdecimal, keys)), -len(keys)
