"""From chunks of raw edges to clean blocks: shuffle whole lists, sort and deduplicate."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..kernels import adjacency
from .block import Block, balanced_borders, offsets_of
from .census import Directory, Edges
from .ids import NodeIds, text_buffers
from .packed import Mask, Packed, narrowed
from .shards import Items, Shards, itself, named

BLOCK_ARCS = 16_000_000


@dataclass
class Adjacency:
    """A simple undirected graph. Each block holds a range of nodes; per-node arrays live on the driver."""

    blocks: Items[Block]
    borders: np.ndarray
    degree: np.ndarray
    ids: NodeIds

    @property
    def nodes(self) -> int:
        return len(self.degree)

    @cached_property
    def arcs(self) -> int:
        return int(self.degree.sum(dtype=np.int64))

    def whole(self) -> Block:
        return Block.assemble(self.blocks.stream(named("fetch the core", itself)) if self.nodes else [], self.degree)

    def friend_sums(self, values: np.ndarray, purpose: str = "sum over friends") -> np.ndarray:
        sums = np.empty(self.nodes, np.float64 if values.dtype.kind == "f" else np.int64)
        return filled(sums, self.blocks.collect(named(purpose, _friend_sums), values))


@dataclass
class Graph(Adjacency):
    """One whose blocks can also be cut and shuffled."""

    blocks: Shards[Block]

    def subgraph(self, inside: np.ndarray, degree: np.ndarray) -> "Graph":
        """The graph on the nodes marked `inside`, which have the given degrees there."""
        blocks = self.blocks.flat_map(_restrict, Mask(inside))
        borders = np.unique(offsets_of(inside)[self.borders])
        return Graph(blocks, borders, degree[inside], self.ids.take(np.flatnonzero(inside)))

    def in_one_block(self) -> "Graph":
        return Graph(self.blocks.exchange(_send_block, stack_blocks, 1), self.borders[[0, -1]], self.degree, self.ids)


def _send_block(block: Block) -> Iterator[tuple[int, Block]]:
    yield 0, block


def stack_blocks(address: int, blocks: list[Block]) -> Block:
    return Block.stack(sorted(blocks, key=lambda block: block.nodes[:1].tolist()))


def filled(out: np.ndarray, parts: Iterable[tuple[int, np.ndarray]]) -> np.ndarray:
    """`out`, with the values of every (first node, values) in their place."""
    for first, values in parts:
        out[first : first + len(values)] = values
    return out


def _friend_sums(block: Block, values: np.ndarray) -> tuple[int, np.ndarray]:
    return int(block.nodes[0]), narrowed(block.sums(values))


def _restrict(block: Block, inside: Mask) -> Iterator[Block]:
    places = inside.places
    rows = np.flatnonzero(places[block.nodes] >= 0)
    if len(rows):
        kept = block.take(rows, places)
        yield Block(places[kept.nodes], kept.offsets, kept.targets)


@dataclass
class _Lists:
    """What one chunk knows of one block's nodes."""

    rank: int  # the chunk's first node
    nodes: np.ndarray
    lengths: np.ndarray
    targets: np.ndarray
    read: int  # the chunk's checksum, in one of its messages

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _Lists, (self.rank, Packed(self.nodes, ascending=True), Packed(self.lengths), self.targets, self.read)


class Friendship(NamedTuple):
    """What it takes for a pair's records to make an edge."""

    least: int = 1
    mutual: bool = False

    @property
    def filters(self) -> bool:
        return self.least > 1 or self.mutual


class Built(NamedTuple):
    graph: Graph
    fingerprint: str  # of its content
    dropped: int  # the records of pairs that are no friendship
    read: int  # the sum of the checksums of the chunks that went into it


class _Merged(Block):
    """With figures that only the task that merges needs, so it travels as a plain block."""

    dropped = read = 0


class _Summary(NamedTuple):
    first: int
    degree: np.ndarray
    checksum: int
    dropped: int  # arcs
    read: int


def build_graph(chunks: Shards[Edges], ids: NodeIds, mentions: np.ndarray, parts: int, rule: Friendship) -> Built:
    borders = balanced_borders(mentions, parts * max(1, -(-int(mentions.sum()) // (parts * BLOCK_ARCS))))
    merge = partial(_merge_lists, borders, rule)
    unkept = chunks.exchange(_send_lists, merge, len(borders) - 1, Directory.of(ids.values), borders, rule.mutual)
    blocks, summaries = unkept.keep(_build_blocks)
    degree = filled(np.empty(len(ids), np.int32), (summary[:2] for summary in summaries))
    graph, dropped = Graph(blocks, borders, degree, ids), sum(summary.dropped for summary in summaries) // 2
    read = sum(summary.read for summary in summaries) % 2**64
    if rule.filters and degree.any() and not degree.all():  # as with any filter, who has nothing left is no node
        graph = graph.subgraph(degree > 0, degree)
        try:
            graph.blocks, summaries = graph.blocks.keep(_build_blocks)
        finally:
            blocks.release()
    ids = graph.ids
    digest = hashlib.sha256(f"{ids.values.type} {sum(summary.checksum for summary in summaries) % 2**64}".encode())
    for array in [ids.values.to_numpy()] if ids.integers else text_buffers(ids.values):
        digest.update(array.data)
    return Built(graph, digest.hexdigest()[:32], dropped, read)


def _send_lists(
    chunk: Edges, directory: Directory, borders: np.ndarray, directed: bool
) -> Iterator[tuple[int, _Lists]]:
    if not len(chunk.census.ids):
        return
    node = directory.find(chunk.census)
    order = np.argsort(node, kind="stable")
    nodes, lengths = node[order], chunk.census.mentions[order]
    offsets, starts = offsets_of(lengths), np.empty(len(node), np.int64)
    starts[order] = offsets[:-1]
    targets = (adjacency.scatter_directed if directed else adjacency.scatter_edges)(chunk.ends, node, starts)
    cuts, rank = np.searchsorted(nodes, borders), int(node[chunk.ends[0]]) if len(chunk.ends) else 0
    for address in range(len(borders) - 1):
        first, end = cuts[address : address + 2]
        if first < end:
            own = nodes[first:end], lengths[first:end], targets[offsets[first] : offsets[end]]
            yield address, _Lists(rank, *own, 0 if first else chunk.checksum)


def _merge_lists(borders: np.ndarray, rule: Friendship, address: int, messages: list[_Lists]) -> Block:
    first, end = int(borders[address]), int(borders[address + 1])
    lengths = np.zeros(end - first, np.int64)
    for lists in messages:
        lengths[lists.nodes - first] += lists.lengths
    offsets = offsets_of(lengths)
    free, targets = offsets.copy(), np.empty(offsets[-1], np.uint32)
    for lists in sorted(messages, key=lambda message: message.rank):  # a sorted file then needs no sorting
        rows = (lists.nodes - first).astype(np.uint32)
        adjacency.append_rows(rows, offsets_of(lists.lengths), lists.targets, free, targets)
    adjacency.sort_rows(offsets, targets)
    if rule.filters:
        offsets, dropped = adjacency.keep_friendships(offsets, targets, *rule)
    else:
        offsets, dropped = adjacency.deduplicate(offsets, targets), 0
    kept = targets[: offsets[-1]]
    block = _Merged(np.arange(first, end), offsets, kept if 10 * len(kept) > 9 * len(targets) else kept.copy())
    block.dropped, block.read = dropped, sum(lists.read for lists in messages)
    return block


def _build_blocks(block: Block) -> _Summary:
    merging = (block.dropped, block.read) if isinstance(block, _Merged) else (0, 0)
    return _Summary(int(block.nodes[0]), narrowed(block.lengths), int(adjacency.checksum(*block.arrays)), *merging)
