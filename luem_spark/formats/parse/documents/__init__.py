"""Formats for small graphs, which cannot be split: one task reads each file whole.

A reader is a function from a file's bytes to a `Document`. To add a format, write one and list it in `_READERS`.
Labels, filters and the wording of errors are the same for all, and are dealt with here.
"""

from collections.abc import Callable
from typing import Any

from ....errors import InputError, excerpt
from ...chunks import BadLine, Piece
from ...dialect import Dialect
from ..tables import value_piece
from .adjacency import read_adjacency_lists, read_metis
from .document import Document, unique_labels
from .gml import read_gml
from .json import read_json
from .pajek import read_pajek
from .xlsx import read_xlsx
from .xml import read_xml

LARGEST_DOCUMENT = 256 << 20

# A reader takes the content, the dialect and the path.
_READERS: dict[str, Callable[[bytes, Dialect, str], Document]] = {
    "gml": read_gml,
    "graphml": read_xml,
    "gexf": read_xml,
    "pajek": read_pajek,
    "metis": read_metis,
    "adjlist": read_adjacency_lists,
    "xlsx": read_xlsx,
    "json": read_json,
}
_FORMATS_WITHOUT_TIMES = ("pajek", "metis", "adjlist")


def document_piece(content: bytes, dialect: Dialect, path: str) -> Piece:
    """All the edges and declared nodes of a file. A node that has a label goes by that, and not by its id."""
    document = _read(content, dialect, path)
    if document.bad_lines and not dialect.options.skip_bad_lines:
        line, cause = document.bad_lines[0]
        raise BadLine(line, cause)
    names = unique_labels(document.labels)

    def named(end: Any) -> Any:
        return list(map(named, end)) if isinstance(end, list) else names.get(end, end)

    edges = [(named(source), named(target), *rest) for source, target, *rest in document.edges]
    piece = value_piece(edges, dialect, names.values())
    piece.counts["skipped"] += len(document.bad_lines)
    return piece._replace(found=document.dialect)


def _read(content: bytes, dialect: Dialect, path: str) -> Document:
    if len(content) > LARGEST_DOCUMENT:
        raise InputError(
            f"{path} is over the limit of 256 MB for {dialect.format}. Save it as an edge list or Parquet."
        )
    if dialect.needs_times and dialect.format in _FORMATS_WITHOUT_TIMES:
        raise InputError(f"{path} is {dialect.format}, which has no times. Leave out --time and what depends on it.")
    try:
        return _READERS[dialect.format](content, dialect, path)
    except InputError:
        raise
    except Exception as error:  # The libraries raise many kinds of exception for a broken file.
        raise InputError(f"{path} is not valid {dialect.format}: {excerpt(error, 200)}. Export it again.") from None
