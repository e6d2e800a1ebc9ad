"""GML, the Graph Modelling Language. NetworkX parses it, once the header is adjusted so that no edge is refused."""

import re

from ....checks import shallow
from ...dialect import Dialect
from .document import Document, decode_lines, document_of_attributes


def read_gml(content: bytes, dialect: Dialect, path: str) -> Document:
    import networkx

    text = shallow(path, "\n".join(decode_lines(content, dialect)))
    graph = networkx.parse_gml(_as_multigraph(text, dialect.options.mutual), label=None)
    return document_of_attributes(graph.nodes(data=True), graph.edges(data=True), dialect)


def _as_multigraph(text: str, keep_direction: bool) -> str:
    """The text, declared to be a multigraph. NetworkX otherwise refuses a repeated edge, and few files declare one.

    With `keep_direction`, a graph that does not say whether it is directed is declared to be, because NetworkX
    forgets which way an undirected edge was written.
    """
    text = re.sub(r"(?m)^\s*multigraph\s+\d\s*$", "", text)
    declare_directed = keep_direction and not re.search(r"(?m)^\s*directed\s", text)
    directed = "directed 1" if declare_directed else ""
    return re.sub(r"(?m)^\s*graph\s*\[", f"graph [ multigraph 1 {directed} ", text, count=1)
