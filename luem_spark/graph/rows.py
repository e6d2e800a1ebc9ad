"""The one shuffle that turns chunks of records into the rows of blocks, for a graph or for a log of events.

Each chunk sorts its records into partial rows, and sends them to the blocks that hold their nodes. Each block joins
the parts of its rows. Sending rows in place of single records means that a node's number travels once for each chunk,
and not once for each record.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import assembly
from .block import balanced_borders, offsets_of
from .census import Edges
from .directory import Directory
from .ids import NodeIds
from .packed import BitPacked, Packed
from .shards import Made, Shards

# scatter(chunk, node_of, row_starts) returns an entry for both arcs of each record, in rows. `node_of` maps the chunk's
# own numbers to the graph's, and `row_starts` says where the row of each of the chunk's numbers begins.
Scatter = Callable[[Edges, np.ndarray, np.ndarray], np.ndarray]


class Rows(NamedTuple):
    """The rows of a range of nodes in CSR form, unsorted and with repeats."""

    nodes: np.ndarray
    offsets: np.ndarray
    entries: np.ndarray
    chunk_checksums: int  # Over all blocks, these add up to the checksums of all chunks.


@dataclass
class _PartialRows:
    """A message from a chunk to a block: the chunk's arcs from that block's nodes."""

    first_source: int  # The source of the chunk's first record, by which a block puts its messages in order.
    nodes: np.ndarray
    lengths: np.ndarray
    entries: BitPacked
    chunk_checksum: int  # It is 0 in all of a chunk's messages but one, so that it is counted once.

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        nodes = Packed(self.nodes, ascending=True)
        return _PartialRows, (self.first_source, nodes, Packed(self.lengths), self.entries, self.chunk_checksum)


def block_borders(mentions: np.ndarray, parts: int, most_arcs: int) -> np.ndarray:
    """Cut the nodes into a multiple of `parts` ranges, with equally many arcs and up to about `most_arcs` each."""
    blocks_per_part = max(1, -(-int(mentions.sum()) // (parts * most_arcs)))
    return balanced_borders(mentions, parts * blocks_per_part)


def shuffle_rows(
    chunks: Shards[Edges], ids: NodeIds, borders: np.ndarray, scatter: Scatter, finish: Callable[[Rows], Made]
) -> Shards[Made]:
    """What `finish` makes of the rows of each range of nodes. It uses up the chunks."""
    receive = partial(_receive_rows, borders, finish)
    directory = Directory.of(ids.values)
    return chunks.for_last_use().exchange(_send_rows, receive, len(borders) - 1, directory, borders, scatter)


def _send_rows(
    chunk: Edges, directory: Directory, borders: np.ndarray, scatter: Scatter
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
    entries = scatter(chunk, node_of, row_starts)

    first_source = int(node_of[chunk.ends[0]]) if len(chunk.ends) else 0
    cuts = np.searchsorted(nodes, borders)
    for address in range(len(borders) - 1):
        first, end = cuts[address : address + 2]
        if first < end:
            block_entries = BitPacked.of(entries[offsets[first] : offsets[end]])
            checksum = chunk.checksum if first == 0 else 0
            yield address, _PartialRows(first_source, nodes[first:end], lengths[first:end], block_entries, checksum)


def _receive_rows(
    borders: np.ndarray, finish: Callable[[Rows], Made], address: int, messages: list[_PartialRows]
) -> Made:
    """Join the partial rows that the chunks have sent to block number `address`."""
    first = int(borders[address])
    end = int(borders[address + 1])
    lengths = np.zeros(end - first, np.int64)
    for message in messages:
        lengths[message.nodes - first] += message.lengths
    offsets = offsets_of(lengths)
    entries = np.empty(offsets[-1], messages[0].entries.dtype)
    free = offsets.copy()
    # In this order, the rows of a sorted file come out sorted.
    for message in sorted(messages, key=lambda message: message.first_source):
        rows = (message.nodes - first).astype(np.uint32)
        assembly.append_rows(rows, offsets_of(message.lengths), message.entries.unpacked(), free, entries)
    checksums = sum(message.chunk_checksum for message in messages)
    return finish(Rows(np.arange(first, end), offsets, entries, checksums))
