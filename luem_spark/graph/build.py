"""From chunks of raw edges to clean blocks: number the nodes, shuffle whole lists, sort and deduplicate."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..kernels import adjacency
from .block import Block, balanced_borders, offsets_of
from .ids import NodeIds, positions, text_buffers
from .shards import Shards, itself

MAX_NODES = 100_000_000
BLOCK_ARCS = 16_000_000


@dataclass
class Graph:
    """A simple undirected graph. Each block holds a range of nodes; per-node arrays live on the driver."""

    blocks: Shards
    borders: np.ndarray
    degree: np.ndarray
    ids: NodeIds

    @property
    def nodes(self) -> int:
        return len(self.degree)

    @property
    def arcs(self) -> int:
        return int(self.degree.sum(dtype=np.int64))

    def whole(self) -> Block:
        return Block.assemble(self.blocks.stream(itself) if self.nodes else [], self.degree)

    def friend_sums(self, values: np.ndarray) -> np.ndarray:
        return in_node_order(self.blocks.collect(_friend_sums, values))

    def subgraph(self, inside: np.ndarray, degree: np.ndarray) -> "Graph":
        """The graph on the nodes marked `inside`, which have the given degrees there."""
        before = offsets_of(inside)
        renumber = np.where(inside, before[:-1], -1).astype(np.int32)
        blocks = self.blocks.flat_map(_restrict, renumber)
        return Graph(blocks, np.unique(before[self.borders]), degree[inside], self.ids.take(np.flatnonzero(inside)))


def in_node_order(parts: list[tuple[int, np.ndarray]]) -> np.ndarray:
    """Join (first node, values) from every block."""
    return np.concatenate([values for _, values in sorted(parts, key=lambda part: part[0])])


def _friend_sums(block: Block, values: np.ndarray) -> tuple[int, np.ndarray]:
    return block.nodes[0], block.sums(values)


def _restrict(block: Block, renumber: np.ndarray) -> Iterator[Block]:
    rows = np.flatnonzero(renumber[block.nodes] >= 0)
    if len(rows):
        kept = block.take(rows, renumber)
        yield Block(renumber[kept.nodes], kept.offsets, kept.targets)


def check_node_count(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(
            f"The graph has more than {MAX_NODES:,} nodes, the most whose state fits one process. "
            "Filter it first, for example to one region or with --min-weight."
        )


def build_graph(chunks: Shards, ids: NodeIds, mentions: np.ndarray, parts: int) -> tuple[Graph, str]:
    """The graph and a fingerprint of its content. A chunk has `ids`, and `ends` that index them in pairs."""
    borders = balanced_borders(mentions, max(parts, -(-int(mentions.sum()) // BLOCK_ARCS)))
    blocks = chunks.exchange(_send_lists, _merge_lists, len(borders) - 1, ids.values, borders).keep()
    try:
        summaries = blocks.collect(_summarize)
    except BaseException:
        blocks.release()
        raise
    degree = in_node_order([(first, degree) for first, degree, _ in summaries])
    digest = hashlib.sha256(f"{ids.values.type} {sum(checksum for *_, checksum in summaries) % 2**64}".encode())
    for array in [ids.values.to_numpy()] if ids.integers else text_buffers(ids.values):
        digest.update(array.data)
    return Graph(blocks, borders, degree, ids), digest.hexdigest()[:32]


def _send_lists(chunk: Any, ids: pa.Array, borders: np.ndarray) -> Iterator[tuple[int, tuple[int, Block]]]:
    if not len(chunk.ids):
        return
    node = positions(chunk.ids, ids)
    if node.min() < 0:
        raise InputError("The input changed while it was being read. Run again once it is complete.")
    lengths = np.zeros(len(ids), np.int64)
    lengths[node] = chunk.mentions
    offsets = offsets_of(lengths)
    ends = node.astype(np.uint32).take(chunk.ends)
    listed = np.flatnonzero(lengths)
    lists = Block(listed, np.append(offsets[listed], offsets[-1]), adjacency.scatter_edges(ends, offsets))
    cuts = np.searchsorted(listed, borders)
    for address in range(len(borders) - 1):
        yield address, (int(ends[0]) if len(ends) else 0, lists.rows(cuts[address], cuts[address + 1]))


def _merge_lists(address: int, messages: list[tuple[int, Block]], ids: pa.Array, borders: np.ndarray) -> Block:
    first, end = int(borders[address]), int(borders[address + 1])
    lengths = np.zeros(end - first, np.int64)
    for _, lists in messages:
        lengths[lists.nodes - first] += lists.lengths
    offsets = offsets_of(lengths)
    free, targets = offsets.copy(), np.empty(offsets[-1], np.uint32)
    for _, lists in sorted(messages, key=lambda message: message[0]):  # a sorted file then needs no sorting
        adjacency.append_rows(lists.nodes - np.uint32(first), lists.offsets, lists.targets, free, targets)
    offsets = adjacency.sort_and_deduplicate(offsets, targets)
    return Block(np.arange(first, end), offsets, targets[: offsets[-1]].copy())


def _summarize(block: Block) -> tuple[int, np.ndarray, int]:
    return block.nodes[0], block.lengths.astype(np.int32), int(adjacency.checksum(*block.arrays))
