"""Builds a graph in blocks from chunks of raw edges.

Building takes one shuffle. Each chunk sorts its edges into partial rows, and sends them to the blocks that hold their
nodes. Each block joins the parts of its rows, sorts them and drops repeats. Sending rows in place of single edges
means that a node's number travels once for each chunk, and not once for each edge.
"""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import assembly, hashing
from .block import Block, balanced_borders, offsets_of
from .census import Edges
from .directory import Directory
from .graph import Graph
from .ids import NodeIds, text_buffers
from .packed import Packed, narrowed
from .shards import Shards

BLOCK_ARCS = 16_000_000  # A block is built from about so many arcs at most, which take 64 MB.
CHECKSUM_MODULUS = 2**64
FINGERPRINT_DIGITS = 32
WORTH_COPYING = 0.1  # If dropping arcs frees this share of a block's memory, the rest is copied to give it back.


class Friendship(NamedTuple):
    """What it takes for the records of a pair of nodes to make an edge."""

    least: int = 1  # There must be so many records.
    mutual: bool = False  # There must be a record in each direction.

    @property
    def filters(self) -> bool:
        """Whether a pair can have a record and yet no edge."""
        return self.least > 1 or self.mutual


class Built(NamedTuple):
    """A new graph, and what was learnt in building it."""

    graph: Graph
    fingerprint: str  # It depends on the ids and edges alone.
    dropped: int  # The number of records of pairs that are no friendship.
    read: int  # The sum of the checksums of the chunks that went into it.


@dataclass
class _PartialRows:
    """A message from a chunk to a block: the chunk's arcs from that block's nodes, unsorted and with repeats."""

    first_source: int  # The source of the chunk's first record, by which a block puts its messages in order.
    nodes: np.ndarray
    lengths: np.ndarray
    targets: np.ndarray
    chunk_checksum: int  # It is 0 in all of a chunk's messages but one, so that it is counted once.

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        nodes = Packed(self.nodes, ascending=True)
        return _PartialRows, (self.first_source, nodes, Packed(self.lengths), self.targets, self.chunk_checksum)


class _MergedBlock(Block):
    """A block fresh from merging, with two figures for its `_Summary`. Pickling turns it into a plain block."""

    dropped_arcs = 0
    chunk_checksums = 0


class _Summary(NamedTuple):
    """What the driver learns of a block."""

    first_node: int
    degree: np.ndarray
    arcs_checksum: int
    dropped_arcs: int
    chunk_checksums: int


def build_graph(chunks: Shards[Edges], ids: NodeIds, mentions: np.ndarray, parts: int, rule: Friendship) -> Built:
    """Build the graph of the chunks' edges, and keep its blocks until they are released.

    `ids` and `mentions` are the census of all chunks. `parts` is the number of tasks that can run at once.
    """
    blocks_per_part = max(1, -(-int(mentions.sum()) // (parts * BLOCK_ARCS)))
    borders = balanced_borders(mentions, parts * blocks_per_part)
    merge = partial(_merge_rows, borders, rule)
    shuffled = chunks.exchange(_send_rows, merge, len(borders) - 1, Directory.of(ids.values), borders, rule.mutual)
    blocks, summaries = shuffled.keep(_build_blocks)

    degree = np.empty(len(ids), np.int32)
    for summary in summaries:
        degree[summary.first_node : summary.first_node + len(summary.degree)] = summary.degree
    graph = Graph(blocks, borders, degree, ids)
    dropped_records = sum(summary.dropped_arcs for summary in summaries) // 2
    chunk_checksums = sum(summary.chunk_checksums for summary in summaries) % CHECKSUM_MODULUS

    # As with any filter on the records, somebody who has no edge left is no node.
    if rule.filters and degree.any() and not degree.all():
        graph = graph.subgraph(degree > 0, degree)
        try:
            graph.blocks, summaries = graph.blocks.keep(_build_blocks)
        finally:
            blocks.release()
    return Built(graph, _fingerprint(graph.ids, summaries), dropped_records, chunk_checksums)


def _fingerprint(ids: NodeIds, summaries: Iterable[_Summary]) -> str:
    """A digest of a graph's ids and arcs. Stored folders hold it, so its recipe must never change."""
    arcs_checksum = sum(summary.arcs_checksum for summary in summaries) % CHECKSUM_MODULUS
    digest = hashlib.sha256(f"{ids.values.type} {arcs_checksum}".encode())
    id_arrays = [ids.values.to_numpy()] if ids.integers else text_buffers(ids.values)
    for array in id_arrays:
        digest.update(array.data)
    return digest.hexdigest()[:FINGERPRINT_DIGITS]


def _send_rows(
    chunk: Edges, directory: Directory, borders: np.ndarray, directed: bool
) -> Iterator[tuple[int, _PartialRows]]:
    """Sort a chunk's arcs into rows, in the graph's numbers, and address each block's rows to it."""
    if not len(chunk.census.ids):
        return
    node_of = directory.find(chunk.census)  # This maps the chunk's own numbers to the graph's.
    order = np.argsort(node_of, kind="stable")
    nodes = node_of[order]
    lengths = chunk.census.mentions[order]
    offsets = offsets_of(lengths)
    row_starts = np.empty(len(nodes), np.int64)
    row_starts[order] = offsets[:-1]
    targets = assembly.scatter_edges(chunk.ends, node_of, row_starts, bool(directed))

    first_source = int(node_of[chunk.ends[0]]) if len(chunk.ends) else 0
    cuts = np.searchsorted(nodes, borders)
    for address in range(len(borders) - 1):
        first, end = cuts[address : address + 2]
        if first < end:
            block_targets = targets[offsets[first] : offsets[end]]
            checksum = chunk.checksum if first == 0 else 0
            yield address, _PartialRows(first_source, nodes[first:end], lengths[first:end], block_targets, checksum)


def _merge_rows(borders: np.ndarray, rule: Friendship, address: int, messages: list[_PartialRows]) -> Block:
    """Make block number `address` from the partial rows that the chunks have sent to it."""
    first = int(borders[address])
    end = int(borders[address + 1])
    offsets, targets = _join_rows(messages, first, end)
    assembly.sort_rows(offsets, targets)
    if rule.filters:
        offsets, dropped_arcs = assembly.keep_friendships(offsets, targets, rule.least, rule.mutual)
    else:
        offsets = assembly.deduplicate(offsets, targets)
        dropped_arcs = 0

    kept = targets[: offsets[-1]]
    if len(targets) - len(kept) >= WORTH_COPYING * len(targets):
        kept = kept.copy()
    block = _MergedBlock(np.arange(first, end), offsets, kept)
    block.dropped_arcs = dropped_arcs
    block.chunk_checksums = sum(message.chunk_checksum for message in messages)
    return block


def _join_rows(messages: list[_PartialRows], first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and targets of the rows of the nodes from `first` up to `end`, each with its parts joined."""
    lengths = np.zeros(end - first, np.int64)
    for message in messages:
        lengths[message.nodes - first] += message.lengths
    offsets = offsets_of(lengths)
    targets = np.empty(offsets[-1], np.uint32)
    free = offsets.copy()
    # In this order, the rows of a sorted file come out sorted.
    for message in sorted(messages, key=lambda message: message.first_source):
        rows = (message.nodes - first).astype(np.uint32)
        assembly.append_rows(rows, offsets_of(message.lengths), message.targets, free, targets)
    return offsets, targets


def _build_blocks(block: Block) -> _Summary:
    """Summarise a block as it is kept. The job that builds the blocks has this function's name in Spark's UI."""
    return _Summary(
        first_node=int(block.nodes[0]),
        degree=narrowed(block.lengths),
        arcs_checksum=int(hashing.arcs_checksum(*block.arrays)),
        dropped_arcs=block.dropped_arcs if isinstance(block, _MergedBlock) else 0,
        chunk_checksums=block.chunk_checksums if isinstance(block, _MergedBlock) else 0,
    )
