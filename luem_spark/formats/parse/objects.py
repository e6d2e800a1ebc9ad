"""Graphs that are already in memory: NetworkX, igraph, pandas, Polars, Arrow, SciPy, arrays and lists of edges.

A graph object knows its nodes and edges, and is read on the driver. Anything else is seen as a table, whose two ends
are chosen as for a file, and whose rows are then parsed by tasks. None of the libraries is imported here.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import InputError, excerpt
from ...graph.ids import id_text
from ..chunks import Piece
from ..detect.columns import choose_columns
from ..detect.sample import SAMPLE_ROWS, Sample
from ..detect.shapes import matrix
from ..dialect import Dialect, ReadOptions
from ..values.cells import holds_text, may_hold_ids
from ..values.ids import exact_id_text
from .documents.document import unique_labels
from .frames import comes_from, first_rows, frame_columns, pandas_columns, record_columns, to_arrow
from .tables import value_piece

ACCEPTED_GRAPHS = "a path, a Spark or pandas DataFrame, a GraphFrame, a NetworkX or igraph graph, or an array of edges"

_TABLE_NAME = "The table"  # Messages call it this, as it has no path.
_FIRST_TWO_COLUMNS = (0, 1)
# An array with so few rows and more columns than this is taken for sources, targets and weights laid on their side.
_MOST_ROWS_IF_TRANSPOSED = 3
_MOST_COLUMNS_OF_A_SHORT_ARRAY = 5


def graph_object(graph: Any, options: ReadOptions) -> tuple[Dialect, Callable[[Dialect], Piece], bool] | None:
    """For a NetworkX or igraph graph: its dialect, a reader, and whether its ids are strings. For others, None."""
    attributes = [str(options.weight or "weight"), str(options.time)]
    if comes_from(graph, "networkx") and hasattr(graph, "adjacency"):
        library = "networkx"
        nodes, edges = _networkx_contents(graph, attributes)
    elif comes_from(graph, "igraph") and hasattr(graph, "vcount"):
        library = "igraph"
        nodes, edges = _igraph_contents(graph, attributes)
    else:
        return None

    def read(dialect: Dialect) -> Piece:
        return value_piece(edges, dialect, nodes, points=False)

    ids_are_strings = all(isinstance(node, str) for node in nodes if id_text(node))
    return Dialect(library, options), read, ids_are_strings


def _networkx_contents(graph: Any, attributes: list[str]) -> tuple[list[Any], list[Any]]:
    """The nodes, and for each edge its two ends followed by these attributes."""
    # Equal nodes may print differently, as 1 and 1.0 do, so each is printed once and looked up from then on.
    names = {node: exact_id_text(node) for node in graph}
    printed = list(filter(None, names.values()))
    if len(set(printed)) < len(printed):
        raise InputError("Two nodes of this graph print alike, such as 1 and '1'. Relabel them first.")
    edges = [(names[u], names[v], *map(data.get, attributes)) for u, v, data in graph.edges(data=True)]
    return list(graph), edges


def _igraph_contents(graph: Any, attributes: list[str]) -> tuple[list[Any], list[Any]]:
    """The nodes, and for each edge its two ends followed by these attributes."""
    nodes = _igraph_names(graph)
    if len(set(map(exact_id_text, nodes))) < len(nodes):  # igraph lets two vertices have one name.
        nodes = list(unique_labels(dict(enumerate(nodes))).values())
    columns = [graph.es[name] if name in graph.es.attributes() else [None] * graph.ecount() for name in attributes]
    edges = [(nodes[u], nodes[v], *values) for (u, v), *values in zip(graph.get_edgelist(), *columns, strict=True)]
    return nodes, edges


def _igraph_names(graph: Any) -> list[Any]:
    """The name of each vertex, or else its number."""
    for attribute in ("name", "_nx_name"):  # igraph sets the second when it converts a NetworkX graph.
        if attribute in graph.vs.attributes():
            return list(graph.vs[attribute])
    return list(range(graph.vcount()))


class _EdgeTable(NamedTuple):
    """Any object with a row for each edge, as columns."""

    format: str  # What the user is told that the input was.
    names: list[str]  # It is empty if the columns have none.
    columns: Sequence[Any]
    ends: tuple[int, int] | None = None  # The columns of the two ends, where the kind of object settles them.


def table_object(source: Any, options: ReadOptions) -> tuple[Dialect, pa.Table, bool]:
    """For anything with rows: its dialect, the columns that the dialect uses, and whether its ids are strings."""
    table = _edge_table(source)
    dialect = choose_columns(Dialect(table.format, options), _sample(table), _TABLE_NAME, table.ends)
    arrays = [to_arrow(table.columns[index]) for index in dialect.columns.used]
    ids_are_strings = all(holds_text(array.type) for array in arrays[:2])
    return dialect, pa.table(arrays, list(map(str, range(len(arrays))))), ids_are_strings


def _sample(table: _EdgeTable) -> Sample:
    heads = [to_arrow(first_rows(column, SAMPLE_ROWS)) for column in table.columns]
    # A column whose first rows are all missing has no type yet, and may still hold ids.
    usable = {index: head for index, head in enumerate(heads) if may_hold_ids(head.type) or pa.types.is_null(head.type)}
    is_whole = all(len(column) <= SAMPLE_ROWS for column in table.columns)
    return Sample.of_columns(table.names, len(heads), usable, is_whole)


def _edge_table(source: Any) -> _EdgeTable:
    if comes_from(source, "pandas") and hasattr(source, "index"):
        return _from_pandas(source)
    frame = frame_columns(source)
    if frame is not None:
        return _EdgeTable("arrow", frame.names, frame.columns)
    if comes_from(source, "scipy") and hasattr(source, "tocoo"):
        return _from_sparse_matrix(source)
    if isinstance(source, np.ndarray):
        return _from_array(np.asarray(source))  # This makes a plain array of a subclass such as np.matrix.
    if isinstance(source, Iterable) and not isinstance(source, (dict, bytes)):
        return _from_rows(source)
    raise InputError(f"A {type(source).__name__} is not a graph. Give {ACCEPTED_GRAPHS}.")


def _from_pandas(source: Any) -> _EdgeTable:
    """From a DataFrame or a Series."""
    frame = source if source.ndim == 2 else source.to_frame()
    same_names_on_both_axes = frame.index.equals(frame.columns) and frame.index.inferred_type != "integer"
    if len(frame) > 2 and same_names_on_both_axes:
        raise matrix(_TABLE_NAME)
    names, columns = pandas_columns(frame)
    if source.ndim == 1 and len(columns) == 1:  # Its index holds no end, so each value must be a whole edge.
        return _from_rows(source)
    return _EdgeTable("pandas", names, columns)


def _from_sparse_matrix(adjacency: Any) -> _EdgeTable:
    if adjacency.shape[0] != adjacency.shape[1]:
        raise InputError(f"An adjacency matrix must be square, not {adjacency.shape}.")
    entries = adjacency.tocoo(copy=True)
    entries.sum_duplicates()  # SciPy takes an entry that is stored several times for their sum.
    is_edge = entries.data != 0  # A sparse matrix may store zeros.
    columns = [entries.row[is_edge], entries.col[is_edge], entries.data[is_edge]]
    return _EdgeTable("scipy", [], columns, _FIRST_TWO_COLUMNS)


def _from_array(array: np.ndarray) -> _EdgeTable:
    field_names = array.dtype.names
    if field_names and array.ndim == 1:
        return _EdgeTable("array", list(field_names), [array[name] for name in field_names])
    if array.ndim != 2 or array.size == 0:
        return _from_rows(array)
    height, width = array.shape
    if height <= _MOST_ROWS_IF_TRANSPOSED and width > _MOST_COLUMNS_OF_A_SHORT_ARRAY:
        raise InputError(f"An array of the shape {array.shape} has long rows, not one for each edge. Transpose it.")
    return _EdgeTable("array", [], list(array.T))


def _from_rows(source: Iterable[Any]) -> _EdgeTable:
    """From tuples, named tuples or dicts. As in NetworkX, a tuple may end in a dict of attributes."""
    rows = list(source)
    if not rows:
        raise InputError("There are no edges in this array. Give one row for each edge.")
    if all(isinstance(row, Mapping) for row in rows):
        names, columns = record_columns(rows)
        return _EdgeTable("array", names, columns)

    _check_rows(rows)
    columns = list(zip(*rows, strict=True))
    if len(columns) > 2 and all(isinstance(value, Mapping) for value in columns[-1]):
        attributes = record_columns(columns[-1])
        names = ["source", "target", *attributes.names]
        return _EdgeTable("array", names, [*columns[:2], *attributes.columns], _FIRST_TWO_COLUMNS)

    # A named tuple has `_fields`, and a Spark Row has `__fields__`.
    names = list(getattr(rows[0], "_fields", None) or getattr(rows[0], "__fields__", ()))
    is_edge_view = comes_from(source, "networkx")
    return _EdgeTable("array", names, columns, _FIRST_TWO_COLUMNS if is_edge_view else None)


def _check_rows(rows: list[Any]) -> None:
    """Refuses rows that are not all sequences of one length, with room for two ids."""
    width = len(rows[0]) if hasattr(rows[0], "__len__") else 0
    for row in rows:
        if isinstance(row, (str, bytes)) or not hasattr(row, "__len__") or len(row) != width or width < 2:
            raise InputError(
                f"An array of edges needs rows of one length, with two ids each, not {excerpt(row)}. "
                f"Give {ACCEPTED_GRAPHS}."
            )
