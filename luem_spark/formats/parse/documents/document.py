"""What a reader of a whole file returns, and the steps that several readers share."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ....errors import InputError
from ....graph.ids import id_text
from ...detect.columns import choose_columns
from ...detect.sample import Sample
from ...dialect import Dialect
from ...values.cells import BLANKS

# How many nodes a header may declare beyond those that its file has room to list. Each takes memory, so without a
# limit a file of two lines could fill it.
UNLISTED_NODES = 1_000_000
# To list a node takes at least a digit and a separator.
_LEAST_BYTES_PER_NODE = 2

Attributes = Mapping[str, Any]


class Document(NamedTuple):
    """A parsed file, in Python values and before any filter. Its edges name the nodes by the keys of `labels`."""

    edges: list[Any]  # Each is (source, target, weight, time). A format without times leaves the last out.
    labels: dict[Any, Any]  # Every node that the file declares, with its label or None.
    bad_lines: Sequence[tuple[str, str]] = ()  # Each line that gave no edge, and the cause.
    dialect: Dialect | None = None  # If the file is a table, the dialect with the columns that were chosen.


def unique_labels(labels: dict[Any, Any]) -> dict[Any, str]:
    """A distinct name for each node: its label, or its id if it has none.

    Two nodes with one label must stay two nodes, so each gets its id added in brackets.
    """
    names = {node: (id_text(label) or "").strip(BLANKS) or str(node) for node, label in labels.items()}
    uses = Counter(names.values())
    return {node: name if uses[name] == 1 else f"{name} [{node}]" for node, name in names.items()}


def decode_text(content: bytes, dialect: Dialect) -> str:
    """The text, without a byte order mark."""
    return content.decode(dialect.encoding).removeprefix("\ufeff")


def decode_lines(content: bytes, dialect: Dialect) -> list[str]:
    """The lines, empty ones included. `str.splitlines` would also cut at characters that a label may hold."""
    return re.split(r"\r\n|\r|\n", decode_text(content, dialect))


def check_declared_nodes(count: int, content: bytes, path: str) -> None:
    """Refuses a header that declares far more nodes than its file could list."""
    if count > UNLISTED_NODES + len(content) // _LEAST_BYTES_PER_NODE:
        raise InputError(
            f"{path} declares {count:,} nodes, which is past the limit of {UNLISTED_NODES:,} more than it has room to "
            "list. Correct that number, or save the edges as an edge list."
        )


def document_of_attributes(
    nodes: Iterable[tuple[Any, Attributes]], edges: Iterable[tuple[Any, Any, Attributes]], dialect: Dialect
) -> Document:
    """For formats whose nodes and edges have named attributes, among which are labels, weights and times."""
    weight_names = [dialect.options.weight] if dialect.options.weight else ["weight", "value"]
    time_name = dialect.options.time
    rows = []
    for source, target, attributes in edges:
        weight = _first_attribute(attributes, weight_names)
        time = time_name and _first_attribute(attributes, [time_name])
        rows.append((source, target, weight, time))
    labels = {node: _first_attribute(attributes, ["label", "name"]) for node, attributes in nodes}
    return Document(rows, labels)


def _first_attribute(attributes: Attributes, names: Sequence[object]) -> Any:
    """The value under the first of these names that is there, in upper or lower case. None if there is none."""
    by_lower_case = {str(key).lower(): value for key, value in attributes.items()}
    for name in names:
        key = str(name).lower()
        if key in by_lower_case:
            return by_lower_case[key]
    return None


def document_of_table(sample: Sample, rows: list[Any], dialect: Dialect, path: str) -> Document:
    """For formats that hold a table. Only this task sees its rows, so the columns are chosen here, from `sample`."""
    dialect = choose_columns(dialect, sample, path)
    edges = [[row[index] if 0 <= index < len(row) else None for index in dialect.columns] for row in rows]
    return Document(edges, {}, dialect=dialect)
