"""Recognises the text formats that show what they are by how they start: a banner, a tag, a keyword or a brace.

Formats that are not read here are recognised too, and refused by name, because their lines could pass for edges.
"""

import json
import re

from ...errors import InputError, excerpt
from ..dialect import DEFAULT_COMMENT
from ..values.json import is_nested, parse_json
from .sample import SAMPLE_ROWS

UNKNOWN_FORMAT_REMEDY = "Give an edge list (one edge a line, such as '1 2'), or name the format with --format."

# A file's opening is so many lines that are not comments, from among so many of its first lines.
_OPENING_LINES = 20
_SEARCHED_LINES = 1000

# How each format opens.
_UNSUPPORTED_FORMATS = {
    "Graphviz DOT": r"(strict\s+)?(di)?graph\b[^\n]*\s*\{",
    "UCINET DL": r"dl[\s,]+n[rcm]?\s*=|dl\s*\n\s*(format|n)\b",
    "LEDA": r"LEDA\.GRAPH",
    "GDF": r"nodedef>",
    "Netdraw VNA": r"\*node (data|properties)|\*tie data",
    "Network Workbench": r"\*nodes\b",
    "Tulip": r"\(tlp ",
    "graph6": r">>(graph6|sparse6|digraph6)<<",
}
_NODE_AND_COLON = re.compile(r"[^\s:]+:(\s|$)")


def marked_format(text: str, lines: list[str], path: str) -> str | None:
    """Returns the format that the start of the text shows, or None if it shows none. `lines` are the text's lines."""
    if re.match(r"\s*%+\s*MatrixMarket", text, re.I):
        return "mtx"
    opening = _opening(lines)
    if re.match(r"<(\?xml|!--|!doctype|html|graphml|gexf|svg)", opening, re.I):
        return _xml_format(text, path)
    _refuse_unsupported(opening, lines, path)
    if re.match(r"\*(vertices|network)\b", opening, re.I):
        return "pajek"
    if re.search(r"^\s*graph\s*\[", opening, re.M):  # Lines such as "Creator" may come before it.
        return "gml"
    if re.match(r'\{\s*"|\[\s*[\[{]', opening):
        return _json_format(opening, path)
    opening_lines = opening.split("\n")
    if len(opening_lines) > 2 and all(map(_NODE_AND_COLON.match, opening_lines)):
        return "adjlist"  # Each line is like "ann: bo cy".
    return None


def _opening(lines: list[str]) -> str:
    content = [line for line in lines[:_SEARCHED_LINES] if line.strip() and line.lstrip()[0] not in DEFAULT_COMMENT]
    return "\n".join(content[:_OPENING_LINES]).lstrip()


def _xml_format(text: str, path: str) -> str:
    root_tag = re.search(r"<(?:\w+:)?(graphml|gexf)\b", text)
    if not root_tag:
        raise InputError(f"{path} is a web page or XML, but not GraphML or GEXF. {UNKNOWN_FORMAT_REMEDY}")
    return root_tag[1]


def _refuse_unsupported(opening: str, lines: list[str], path: str) -> None:
    graph_format = _unsupported_graph_format(opening, lines)
    if graph_format:
        raise InputError(
            f"{path} is a graph in {graph_format}, which is not read here. Save it as an edge list or GraphML."
        )
    # A clone without Git LFS has a pointer in place of each large file, and each of its lines has two words.
    if lines[0].startswith(("%PDF", "version https://git-lfs")):
        raise InputError(
            f"{path} is not in a format that holds a graph here: it starts {excerpt(lines[0])}. {UNKNOWN_FORMAT_REMEDY}"
        )


def _unsupported_graph_format(opening: str, lines: list[str]) -> str | None:
    for name, pattern in _UNSUPPORTED_FORMATS.items():
        if re.match(pattern, opening, re.I):
            return name
    return "Trivial Graph Format" if _is_trivial_graph_format(lines) else None


def _is_trivial_graph_format(lines: list[str]) -> bool:
    """Whether the lines are nodes, each listed once, then a lone #, and then edges between those nodes."""
    if "#" not in lines[2:SAMPLE_ROWS]:
        return False
    if not lines[0] or lines[0][0] in DEFAULT_COMMENT:
        return False  # The lone # is then part of a comment.
    divider = lines.index("#")
    nodes = [line.split()[0] for line in lines[:divider] if line.strip()]
    first_edges = [line.split() for line in lines[divider + 1 : divider + _OPENING_LINES] if line.strip()]
    node_ids = set(nodes)
    if len(node_ids) < len(nodes) or not first_edges:
        return False
    return all(len(words) >= 2 and node_ids.issuperset(words[:2]) for words in first_edges)


def _json_format(opening: str, path: str) -> str:
    """Returns "jsonl" if each line is the object of one edge, and "json" if the file is one document."""
    first_line, _, further_lines = opening.partition("\n")
    try:
        record = parse_json(first_line, path)
    except json.JSONDecodeError:
        return "json"  # The value goes on in further lines.
    if not isinstance(record, dict) or any(isinstance(record.get(key), list) for key in ("links", "edges")):
        return "json"
    # A single line with nested values is a whole table, as pandas writes it, and not one edge.
    if not further_lines and any(map(is_nested, record.values())):
        return "json"
    return "jsonl"
