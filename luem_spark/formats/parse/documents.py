"""Formats for small graphs, each read whole by one task."""

import io
import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ...errors import InputError, excerpt
from ..chunks import BadLine, Piece
from ..detect.columns import choose_columns, usual_ends
from ..detect.headers import describe_columns, find_header
from ..dialect import Dialect
from .tables import SHEET_ERROR, SHEET_ERRORS, as_text, value_piece

LARGEST_DOCUMENT = 256 << 20


class Document(NamedTuple):
    edges: list[Any]  # source, target, weight
    labels: dict[Any, Any]  # every declared node, with its label or None
    bad_lines: list[tuple[str, str]]


def document_piece(content: bytes, dialect: Dialect, path: str) -> Piece:
    if len(content) > LARGEST_DOCUMENT:
        raise InputError(
            f"{path} is over the limit of 256 MB for {dialect.format}. Save it as an edge list or Parquet."
        )
    try:
        document = _READERS[dialect.format](content, dialect, path)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a broken file
        raise InputError(f"{path} is not valid {dialect.format}: {excerpt(error, 200)}. Export it again.") from None
    if document.bad_lines and not dialect.options.skip_bad_lines:
        raise BadLine(*document.bad_lines[0])
    name = unique_labels(document.labels)
    edges = [(name.get(source, source), name.get(target, target), weight) for source, target, weight in document.edges]
    piece = value_piece(edges, dialect, name.values())
    piece.counts["skipped"] += len(document.bad_lines)
    return piece


def unique_labels(labels: dict[Any, Any]) -> dict[Any, str]:
    """Two nodes with one label stay two nodes: each gets its own id in brackets."""
    shown = {node: as_text(label) or str(node) for node, label in labels.items()}
    uses = Counter(shown.values())
    return {node: label if uses[label] == 1 else f"{label} [{node}]" for node, label in shown.items()}


def _lines(content: bytes, dialect: Dialect) -> list[str]:
    return re.split(r"\r\n|\r|\n", content.decode(dialect.encoding).removeprefix("\ufeff"))


def _from_networkx(graph: Any, dialect: Dialect) -> Document:
    def attribute(data: dict[str, Any], *names: object) -> Any:
        folded = {str(key).lower(): value for key, value in data.items()}
        return next((folded[str(name).lower()] for name in names if str(name).lower() in folded), None)

    weights = [dialect.options.weight] if dialect.options.weight else ["weight", "value"]
    default = attribute(graph.graph.get("edge_default", {}), *weights)
    edges = [
        (u, v, default if (w := attribute(data, *weights)) is None else w) for u, v, data in graph.edges(data=True)
    ]
    return Document(edges, {node: attribute(data, "label", "name") for node, data in graph.nodes(data=True)}, [])


def _gml(content: bytes, dialect: Dialect, path: str) -> Document:
    import networkx

    # NetworkX refuses a repeated edge unless the file declares a multigraph, and few do.
    text = re.sub(r"(?m)^\s*multigraph\s+\d\s*$", "", "\n".join(_lines(content, dialect)))
    text = re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1)
    return _from_networkx(networkx.parse_gml(text, label=None), dialect)


def _xml(content: bytes, dialect: Dialect, path: str) -> Document:
    import networkx

    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([-\w]+)", content, re.I)
    text = content.decode(declared[1].decode() if declared and not dialect.options.encoding else dialect.encoding)
    stream = io.BytesIO(re.sub(r"^\ufeff?\s*(<\?xml[^>]*>)?", "", text).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if dialect.format == "graphml":
            return _from_networkx(networkx.read_graphml(stream, force_multigraph=True), dialect)
        # Only nodes and edges are needed, and they are the same in the versions that NetworkX does not know.
        known = re.sub(rb'xmlns="[^"]*gexf[^"]*"', b'xmlns="http://www.gexf.net/1.2draft"', stream.read(), count=1)
        return _from_networkx(networkx.read_gexf(io.BytesIO(known)), dialect)


def _pajek(content: bytes, dialect: Dialect, path: str) -> Document:
    """NetworkX's reader stops at the second list of arcs, and knows no *Edgeslist."""
    document, section, matrix_row = Document([], {}, []), "", 0
    for line in _lines(content, dialect):
        words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        if not words or line.lstrip().startswith("%"):
            continue
        if line.lstrip().startswith("*"):
            section, matrix_row = words[0].lower(), 0
            if section == "*vertices" and not document.labels:
                if int(words[1]) > LARGEST_DOCUMENT // 16:
                    raise ValueError(f"it declares {words[1]} vertices")
                document.labels.update(dict.fromkeys(map(str, range(1, int(words[1]) + 1))))
            elif section in ("*partition", "*vector", "*permutation", "*cluster"):
                break
        elif section == "*matrix":
            matrix_row += 1
            document.edges.extend((str(matrix_row), str(to), w) for to, w in enumerate(words, 1) if float(w))
        elif section == "*vertices":
            document.labels[words[0]] = words[1] if len(words) > 1 else None
        else:
            listed = section.endswith("list")
            friends = words[1:] if listed else words[1:2]
            if (not friends and not listed) or not all(node in document.labels for node in [words[0], *friends]):
                document.bad_lines.append((line, "does not join two declared vertices"))
            else:
                weight = words[2] if len(words) > 2 and not listed else 1
                document.edges.extend((words[0], friend, weight) for friend in friends)
    return document


def _metis(content: bytes, dialect: Dialect, path: str) -> Document:
    rows = [line.split() for line in _lines(content, dialect) if not line.lstrip().startswith(("%", "#"))]
    while not rows[0]:
        rows.pop(0)
    nodes, edges, code, constraints = map(int, [*rows[0], *["0", "1"][len(rows[0]) - 2 :]])
    skip, stride = code // 100 + code // 10 % 10 * constraints, 1 + code % 10
    lists = [row[skip:] for row in rows[1:]]
    found = [
        (node, int(row[at]), row[at + 1] if stride == 2 else None)
        for node, row in enumerate(lists, 1)
        for at in range(0, len(row), stride)
    ]
    if any(lists[nodes:]) or len(found) != 2 * edges or not all(1 <= friend <= nodes for _, friend, _ in found):
        raise ValueError(f"its lists do not match the {nodes} nodes and {edges} edges that it declares")
    return Document(found, dict.fromkeys(range(1, min(nodes, len(rows)) + 1)), [])


def _adjacency_lists(content: bytes, dialect: Dialect, path: str) -> Document:
    markers = tuple("#%" if dialect.options.comment is None else dialect.options.comment)
    separator = (dialect.options.separator or "").strip(" ") or None
    lines = [line for line in _lines(content, dialect) if not line.lstrip().startswith(markers)]
    rows = [row for line in lines if (row := [word.strip() for word in line.split(separator) if word.strip()])]
    return Document([(row[0], to, None) for row in rows for to in row[1:]], dict.fromkeys(row[0] for row in rows), [])


def _xlsx(content: bytes, dialect: Dialect, path: str) -> Document:
    """The first sheet whose header names the two ends, else the largest."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [list(_sheet_rows(sheet)) for sheet in book.worksheets]
    rows = max(sheets, key=lambda rows: (any(map(usual_ends, rows[:30])), len(rows)))
    if not rows:
        return Document([], {}, [])
    header, start = find_header(rows, dialect.options)
    _, columns, _ = describe_columns([] if header is None else rows[header], rows[start:], dialect.options, path)
    edges = [[row[at] if 0 <= at < len(row) else None for at in columns] for row in rows[start:]]
    bad = [(f"{u}, {v}", SHEET_ERROR) for u, v, _ in edges if u in SHEET_ERRORS or v in SHEET_ERRORS]
    return Document([edge for edge in edges if not set(edge[:2]) & set(SHEET_ERRORS)], {}, bad)


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers record a wrong size, which would cut rows off
    for values in sheet.iter_rows(values_only=True):
        cells = ["" if value is None else str(value).strip(" \t") for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield cells


def _json(content: bytes, dialect: Dialect, path: str) -> Document:
    """A list of edges, as objects or pairs, alone or under "edges" or "links"."""
    top = json.loads(content.decode(dialect.encoding).removeprefix("\ufeff"))
    records = top.get("edges", top.get("links")) if isinstance(top, dict) else top
    if not isinstance(records, list):
        raise ValueError('it has no list of "edges" or "links"')
    if not records:
        return Document([], {}, [])
    names = list(dict.fromkeys(key for record in records if isinstance(record, dict) for key in record))
    rows = [[record.get(name) for name in names] if isinstance(record, dict) else record for record in records]
    columns = choose_columns(names, max(map(len, rows)), dialect.options, path)
    edges = [[row[at] if 0 <= at < len(row) else None for at in columns] for row in rows]
    if any(isinstance(end, (list, dict)) for edge in edges for end in edge[:2]):
        raise ValueError("an endpoint is a list or an object")
    nodes = top.get("nodes", []) if isinstance(top, dict) else []
    declared = {node["id"] for node in nodes if isinstance(node, dict) and "id" in node}
    return Document(edges, dict.fromkeys(declared) if declared & {edges[0][0]} else {}, [])


_READERS: dict[str, Callable[[bytes, Dialect, str], Document]] = {
    "gml": _gml,
    "graphml": _xml,
    "gexf": _xml,
    "pajek": _pajek,
    "metis": _metis,
    "adjlist": _adjacency_lists,
    "xlsx": _xlsx,
    "json": _json,
}
