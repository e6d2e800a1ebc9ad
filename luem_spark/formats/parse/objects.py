"""Graphs that are already in memory: NetworkX, igraph, pandas, Arrow, SciPy, arrays and lists of pairs."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InputError, excerpt
from ..chunks import Piece
from ..detect.columns import choose_columns
from ..dialect import Dialect, ReadOptions
from .documents import unique_labels
from .tables import as_text, holds_text, value_piece

ACCEPTED = "a path, a Spark or pandas DataFrame, a GraphFrame, a NetworkX or igraph graph, or an array of edges"


def comes_from(value: Any, package: str) -> bool:
    """Without importing the package, which may not be installed."""
    return any(kind.__module__.split(".")[0] == package for kind in type(value).__mro__)


def graph_object(graph: Any, options: ReadOptions) -> tuple[Dialect, Callable[[Dialect], Piece], bool] | None:
    """For a NetworkX or igraph graph: its dialect, a reader, and whether its ids are strings."""
    weight = str(options.weight or "weight")
    if comes_from(graph, "networkx"):
        kind, nodes, edges = "networkx", list(graph), list(graph.edges(data=weight))
        if len(set(map(as_text, nodes))) < len(nodes):
            raise InputError("Two nodes of this graph print alike, such as 1 and '1'. Relabel them first.")
    elif comes_from(graph, "igraph"):
        named = "name" in graph.vs.attributes()
        kind, nodes = "igraph", graph.vs["name"] if named else list(range(graph.vcount()))
        if len(set(map(as_text, nodes))) < len(nodes):
            nodes = list(unique_labels(dict(enumerate(nodes))).values())
        weights = graph.es[weight] if weight in graph.es.attributes() else [None] * graph.ecount()
        edges = [(nodes[u], nodes[v], w) for (u, v), w in zip(graph.get_edgelist(), weights, strict=True)]
    else:
        return None
    quoted = all(isinstance(node, str) for node in nodes)
    return Dialect(kind, options), lambda dialect: value_piece(edges, dialect, nodes, points=False), quoted


def table_object(source: Any, options: ReadOptions) -> tuple[Dialect, pa.Table, bool]:
    """For anything with rows: its dialect, the columns to read, and whether its ids are strings."""
    names: list[str] = []
    if comes_from(source, "pandas") and source.ndim == 2:
        kind, columns = "pandas", [source.iloc[:, at] for at in range(source.shape[1])]
        names = list(map(str, source.columns)) if all(isinstance(name, str) for name in source.columns) else []
    elif hasattr(source, "__arrow_c_stream__") and not comes_from(source, "pandas"):
        table = pa.table(source)
        kind, columns, names = "arrow", table.columns, table.column_names
    elif comes_from(source, "scipy") and hasattr(source, "tocoo"):
        if source.shape[0] != source.shape[1]:
            raise InputError(f"An adjacency matrix must be square, not {source.shape}.")
        matrix = source.tocoo()
        kind, columns = "scipy", [values[matrix.data != 0] for values in (matrix.row, matrix.col, matrix.data)]
    else:
        kind, columns = "array", _array_columns(source)
    chosen = choose_columns(names, len(columns), options, "The table")
    arrays = [_arrow(columns[at]) for at in chosen if at >= 0]
    dialect = replace(Dialect(kind, options), names=tuple(names), columns=chosen)
    quoted = all(holds_text(array.type) for array in arrays[:2])
    return dialect, pa.table(arrays, ["source", "target", "weight"][: len(arrays)]), quoted


def _array_columns(source: Any) -> list[Any]:
    if not isinstance(source, Iterable) or isinstance(source, (dict, bytes)):
        raise InputError(f"A {type(source).__name__} is not a graph. Give {ACCEPTED}.")
    array = np.asarray(source) if isinstance(source, np.ndarray) else np.array(list(source), object)
    if not array.size:
        raise InputError("There are no edges in this array. Give one row for each edge.")
    if array.ndim != 2 or not 2 <= array.shape[1] <= 3:
        raise InputError(
            f"An array of edges needs rows of two ids and perhaps a weight, not the shape {array.shape} "
            f"starting {excerpt(array.flat[0])}. Transpose it, or give {ACCEPTED}."
        )
    return list(array.T)


def _arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    if isinstance(column, pa.ChunkedArray):
        return column
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed types, or integers beyond 64 bits
        return pa.array([as_text(value) for value in column], pa.large_string())
