"""GraphML and GEXF, which are alike enough for one reader.

Attributes stay text whatever type they are declared with, so one that nobody asks for cannot fail the file.
"""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...dialect import Dialect
from .document import Attributes, Document, document_of_attributes

# The XML attributes of a GEXF node or edge that give the graph's structure. Any other is data, such as a weight.
_GEXF_STRUCTURE = ("id", "source", "target")


def read_xml(content: bytes, dialect: Dialect, path: str) -> Document:
    root = _parse(content, dialect)
    graph = root.find("graph")
    if graph is None:
        raise ValueError("it has no <graph>")
    if graph.find(".//hyperedge") is not None:
        raise ValueError("it has hyperedges, where each edge needs two ends")

    schema = _AttributeSchema(root, graph)
    declared_nodes = {node.attrib["id"]: schema.attributes_of(node) for node in graph.iter("node")}
    edges = [(edge.get("source"), edge.get("target"), schema.attributes_of(edge)) for edge in graph.iter("edge")]
    # An edge may name a node that is not declared.
    mentioned_nodes: dict[str, Attributes] = {end: {} for edge in edges for end in edge[:2] if end}
    nodes = mentioned_nodes | declared_nodes
    return document_of_attributes(nodes.items(), edges, dialect)


def _parse(content: bytes, dialect: Dialect) -> Element:
    """The root element, with the namespaces taken off all tags, as they differ between versions of the formats."""
    encoding = dialect.encoding
    declaration = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([-\w]+)", content, re.I)
    if declaration and not dialect.options.encoding:
        encoding = declaration[1].decode()
    without_declaration = re.sub(r"^\ufeff?\s*(<\?xml[^>]*>)?", "", content.decode(encoding))
    root = ElementTree.fromstring(without_declaration)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


class _AttributeSchema:
    """The attributes that a file declares: the name behind each key, and the default values for edges.

    Nodes get no defaults, because only their labels are used, and a default label tells no node from another.
    """

    def __init__(self, root: Element, graph: Element) -> None:
        self._is_gexf = root.tag == "gexf"
        self._names: dict[tuple[str, str | None], str] = {}  # By "node" or "edge", and the key.
        self._edge_defaults: dict[str, object] = {}
        for owner in ("node", "edge"):
            for declaration in _declarations(root, graph, owner):
                name = declaration.get("attr.name") or declaration.get("title") or declaration.get("id", "")
                self._names[owner, declaration.get("id")] = name
                default = declaration.findtext("default")
                if owner == "edge" and default is not None:
                    self._edge_defaults[name] = default

    def attributes_of(self, element: Element) -> Attributes:
        """The attributes of a <node> or an <edge>, by name."""
        attributes = dict(self._edge_defaults) if element.tag == "edge" else {}
        for value in element.iterfind("attvalues/attvalue"):  # These are GEXF's.
            key = value.get("for", value.get("id"))
            attributes[self._name(element, key)] = value.get("value")
        for value in element.iterfind("data"):  # These are GraphML's.
            drawn_label = value.findtext(".//NodeLabel")  # The editor yEd keeps a label inside a node's drawing.
            if drawn_label:
                attributes["label"] = drawn_label
            else:
                attributes[self._name(element, value.get("key"))] = value.text
        if self._is_gexf:
            attributes |= {name: text for name, text in element.items() if name not in _GEXF_STRUCTURE}
        return attributes

    def _name(self, element: Element, key: str | None) -> str:
        return self._names.get((element.tag, key), "")


def _declarations(root: Element, graph: Element, owner: str) -> Iterator[Element]:
    """The elements that declare attributes for "node" or "edge": <key> in GraphML, and <attribute> in GEXF."""
    for key in root.iterfind("key"):
        if key.get("for", "all") in (owner, "all"):
            yield key
    yield from graph.iterfind(f"attributes[@class='{owner}']/attribute")
