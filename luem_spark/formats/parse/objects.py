"""Graphs that are already in memory: NetworkX, igraph, pandas, Arrow, SciPy, arrays and lists of edges."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import InputError, excerpt
from ...graph.ids import id_text
from ..chunks import Piece
from ..detect.columns import choose_columns
from ..detect.sample import SAMPLE_ROWS
from ..detect.shapes import matrix
from ..dialect import Dialect, ReadOptions
from .cells import holds_text, may_hold_ids, sample_of, text_of
from .documents import unique_labels
from .tables import value_piece

ACCEPTED = "a path, a Spark or pandas DataFrame, a GraphFrame, a NetworkX or igraph graph, or an array of edges"


class Held(NamedTuple):
    """A table in memory. A column is turned into Arrow only as far as it is needed."""

    kind: str
    names: list[str]
    columns: Sequence[Any]
    ends: tuple[int, int] | None = None  # if they are known


def comes_from(value: Any, package: str) -> bool:
    """Without importing the package, which may not be installed."""
    return any(kind.__module__.split(".")[0] == package for kind in type(value).__mro__)


def graph_object(graph: Any, options: ReadOptions) -> tuple[Dialect, Callable[[Dialect], Piece], bool] | None:
    """For a NetworkX or igraph graph: its dialect, a reader, and whether its ids are strings."""
    keys = str(options.weight or "weight"), str(options.time)
    if comes_from(graph, "networkx") and hasattr(graph, "adjacency"):
        # Equal nodes may print differently, as 1 and 1.0 do, so each is printed once.
        kind, nodes, name = "networkx", list(graph), {node: text_of(node) for node in graph}
        names = list(filter(None, name.values()))
        if len(set(names)) < len(names):
            raise InputError("Two nodes of this graph print alike, such as 1 and '1'. Relabel them first.")
        edges = [(name[u], name[v], *map(data.get, keys)) for u, v, data in graph.edges(data=True)]
    elif comes_from(graph, "igraph") and hasattr(graph, "vcount"):
        label = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
        kind, nodes = "igraph", graph.vs[label] if label else list(range(graph.vcount()))
        if len(set(map(text_of, nodes))) < len(nodes):
            nodes = list(unique_labels(dict(enumerate(nodes))).values())
        values = (graph.es[key] if key in graph.es.attributes() else [None] * graph.ecount() for key in keys)
        edges = [(nodes[u], nodes[v], *rest) for (u, v), *rest in zip(graph.get_edgelist(), *values, strict=True)]
    else:
        return None
    quoted = all(isinstance(node, str) for node in nodes if id_text(node))
    return Dialect(kind, options), lambda dialect: value_piece(edges, dialect, nodes, points=False), quoted


def table_object(source: Any, options: ReadOptions, where: str = "The table") -> tuple[Dialect, pa.Table, bool]:
    """For anything with rows: its dialect, the columns to read, and whether its ids are strings."""
    held = source if isinstance(source, Held) else _held(source)
    heads = {at: arrow_column(_head(column)) for at, column in enumerate(held.columns)}
    usable = {at: head for at, head in heads.items() if may_hold_ids(head.type) or pa.types.is_null(head.type)}
    sample = sample_of(held.names, len(heads), usable, all(len(column) <= SAMPLE_ROWS for column in held.columns[:1]))
    dialect = choose_columns(Dialect(held.kind, options), sample, where, held.ends)
    arrays = [arrow_column(held.columns[at]) for at in dialect.columns.used]
    quoted = all(holds_text(array.type) for array in arrays[:2])
    return dialect, pa.table(arrays, list(map(str, range(len(arrays))))), quoted


def _head(column: Any) -> Any:
    return getattr(column, "iloc", column)[:SAMPLE_ROWS]


def _held(source: Any) -> Held:
    if comes_from(source, "pandas") and hasattr(source, "index"):
        frame = source if source.ndim == 2 else source.to_frame()
        if len(frame) > 2 and frame.index.equals(frame.columns) and frame.index.inferred_type != "integer":
            raise matrix("The table")
        held = pandas_table(frame)
        if source.ndim == 2 or len(held.columns) > 1:
            return held
    elif hasattr(source, "__arrow_c_stream__"):
        return arrow_table(source)
    elif comes_from(source, "scipy") and hasattr(source, "tocoo"):
        if source.shape[0] != source.shape[1]:
            raise InputError(f"An adjacency matrix must be square, not {source.shape}.")
        entries = source.tocoo()
        return Held("scipy", [], [at[entries.data != 0] for at in (entries.row, entries.col, entries.data)], (0, 1))
    if not isinstance(source, Iterable) or isinstance(source, (dict, bytes)):
        raise InputError(f"A {type(source).__name__} is not a graph. Give {ACCEPTED}.")
    return _array(np.asarray(source)) if isinstance(source, np.ndarray) else _rows(source)


def arrow_table(source: Any) -> Held:
    # pa.table would export Arrow's own objects and import them again, and PyArrow 18.0 crashes exporting string views.
    if isinstance(source, pa.RecordBatchReader):
        source = source.read_all()
    table = source if isinstance(source, (pa.Table, pa.RecordBatch)) else pa.table(source)
    return Held("arrow", table.column_names, table.columns)


def pandas_table(frame: Any) -> Held:
    """An index that is more than row numbers follows the columns, which so keep their numbers."""
    names = ["_".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in frame.columns]
    numbered = names == list(map(str, range(len(names)))) and not all(isinstance(name, str) for name in frame.columns)
    columns, index = [frame.iloc[:, at] for at in range(frame.shape[1])], frame.index
    levels = [
        level
        for level in map(index.get_level_values, range(index.nlevels))
        if index.nlevels > 1 or ((level.name is not None or level.inferred_type != "integer") and len(level))
        if level.name not in names
    ]
    labels = ["index" if level.name is None else str(level.name) for level in levels]
    return Held("pandas", [] if numbered and not levels else names + labels, columns + levels)


def numbered_frame(frame: Any, what: str) -> Any:
    """A Spark DataFrame that can be collected, with columns named by their places, as a name may hold a dot."""
    if frame.isStreaming:
        raise InputError(f"A {what} cannot be a streaming DataFrame. Read the same table with spark.read.")
    return frame.toDF(*(f"column{at}" for at in range(len(frame.columns))))


def spark_columns(frame: Any, chosen: list[int], rows: int | None) -> list[Any]:
    """Numbers stay numbers, and all else becomes text."""
    numbered = numbered_frame(frame, "table of people")
    numeric = [bool(re.match(r"(tiny|small|big)?int$|double|decimal", kind)) for _, kind in frame.dtypes]
    frame = numbered.select(*(numbered[at] if numeric[at] else numbered[at].cast("string") for at in chosen))
    if rows is None and hasattr(type(frame), "toArrow"):  # since Spark 4
        return list(frame.toArrow().columns)
    found = frame.collect() if rows is None else frame.take(rows)
    return [[row[at] for row in found] for at in range(len(chosen))]


def _array(array: np.ndarray) -> Held:
    if array.dtype.names and array.ndim == 1:
        return Held("array", list(array.dtype.names), [array[name] for name in array.dtype.names])
    if array.ndim != 2 or not array.size:
        return _rows(array)
    if array.shape[1] > max(5, len(array)) and len(array) <= 3:
        raise InputError(f"An array of the shape {array.shape} has long rows, not one for each edge. Transpose it.")
    return Held("array", [], list(array.T))


def _rows(source: Iterable[Any]) -> Held:
    """Tuples, named tuples or dicts. As in NetworkX, a tuple may end in a dict of attributes."""
    rows = list(source)
    if not rows:
        raise InputError("There are no edges in this array. Give one row for each edge.")
    names = list(getattr(rows[0], "_fields", None) or getattr(rows[0], "__fields__", ()))
    if all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return Held("array", list(map(str, keys)), [[row.get(key) for row in rows] for key in keys])
    width = len(rows[0]) if hasattr(rows[0], "__len__") else 0
    for row in rows:
        if isinstance(row, (str, bytes)) or not hasattr(row, "__len__") or len(row) != width or width < 2:
            raise InputError(
                f"An array of edges needs rows of one length, with two ids each, not {excerpt(row)}. Give {ACCEPTED}."
            )
    columns = list(zip(*rows, strict=True))
    if width > 2 and all(isinstance(data, Mapping) for data in columns[-1]):
        attributes = _rows(columns[-1])
        return Held("array", ["source", "target", *attributes.names], [*columns[:2], *attributes.columns], (0, 1))
    return Held("array", names, columns, (0, 1) if comes_from(source, "networkx") else None)


def arrow_column(column: Any) -> pa.Array | pa.ChunkedArray:
    if isinstance(column, (pa.Array, pa.ChunkedArray)):
        return column
    try:
        array = pa.array(column, from_pandas=True)
        if not pa.types.is_nested(array.type) or not any(isinstance(value, tuple) for value in _head(column)):
            return array
    except (pa.ArrowException, OverflowError, TypeError):  # mixed types, or integers beyond 64 bits
        pass
    return pa.array([id_text(value) for value in column], pa.large_string())
