"""Pajek's .net format: sections of vertices and of edges, each opened by a line such as `*Vertices 9`.

NetworkX has a reader, but it stops at the second list of arcs and does not know `*Edgeslist`.
"""

import re

from ...dialect import Dialect
from .document import Document, check_declared_nodes, decode_lines

# These sections follow the network in a project file, and hold no edges.
_SECTIONS_AFTER_THE_NETWORK = ("*partition", "*vector", "*permutation", "*cluster")
_QUOTED_OR_BARE_WORD = re.compile(r'"([^"]*)"|(\S+)')
# In a network of several relations, a line may start with the number of its relation, as in `2: 5 7`.
_RELATION_PREFIX = re.compile(r"^\s*\d+\s*:")
_DEFAULT_WEIGHT = 1


def read_pajek(content: bytes, dialect: Dialect, path: str) -> Document:
    network = _Network()
    section = ""
    for line in decode_lines(content, dialect):
        words = [quoted or bare for quoted, bare in _QUOTED_OR_BARE_WORD.findall(line)]
        if not words or line.lstrip().startswith("%"):
            continue
        if line.lstrip().startswith("*"):
            section = words[0].lower()
            if section in _SECTIONS_AFTER_THE_NETWORK:
                break
            network.matrix_rows = 0
            if section == "*vertices" and not network.labels:
                check_declared_nodes(int(words[1]), content, path)
                network.declare_vertices(words)
        elif section == "*vertices":
            network.labels[words[0]] = words[1] if len(words) > 1 else None
        elif section == "*matrix":
            network.add_matrix_row(words)
        else:
            network.add_edges(line, words, is_list=section.endswith("list"))
    return Document(network.edges, network.labels, network.bad_lines)


class _Network:
    """What has been read so far. A vertex is known by its number from 1, as text."""

    def __init__(self) -> None:
        self.labels: dict[str, str | None] = {}
        self.edges: list[tuple[str, str, str | int]] = []
        self.bad_lines: list[tuple[str, str]] = []
        self.matrix_rows = 0  # How many the current section has had.
        self._first_mode_size = 0  # It stays 0 unless the network is two-mode, that is, bipartite.

    def declare_vertices(self, words: list[str]) -> None:
        """Takes the line `*Vertices N`, or `*Vertices N M` for a two-mode network whose first mode has M of them."""
        count = int(words[1])
        self.labels = dict.fromkeys(map(str, range(1, count + 1)))
        is_two_mode = len(words) > 2 and words[2].isdecimal()
        # A first mode that has all the vertices is no mode.
        self._first_mode_size = int(words[2]) % count if is_two_mode else 0

    def add_matrix_row(self, weights: list[str]) -> None:
        """In a two-mode network, the rows stand for the vertices of the first mode, and the columns for the others."""
        self.matrix_rows += 1
        if self._first_mode_size + len(weights) != len(self.labels):
            raise ValueError(f"row {self.matrix_rows} of its matrix has {len(weights)} entries")
        source = str(self.matrix_rows)
        for target, weight in enumerate(weights, self._first_mode_size + 1):
            if float(weight) != 0:
                self.edges.append((source, str(target), weight))

    def add_edges(self, line: str, words: list[str], is_list: bool) -> None:
        """Takes `source target [weight]`, or with `is_list` a source followed by any number of targets."""
        source, *rest = _RELATION_PREFIX.sub("", line).split() or words
        targets = rest if is_list else rest[:1]
        lacks_target = not targets and not is_list
        if lacks_target or not all(vertex in self.labels for vertex in [source, *targets]):
            self.bad_lines.append((line, "does not join two declared vertices"))
            return
        weight = rest[1] if len(rest) > 1 and not is_list else _DEFAULT_WEIGHT
        self.edges.extend((source, target, weight) for target in targets)
