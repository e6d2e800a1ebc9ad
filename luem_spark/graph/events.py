"""A log of events in blocks: a multigraph in which every arc has its time.

One shuffle puts all records of a node into its row. The graph of any period, and any sample of a period to come, is
then cut from the blocks where they are, without another shuffle. `kernels/events.py` has the layout of a row.

Time is counted back from the log's end, in periods of one length. Period 0 is the last, period 1 the one before it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import assembly, events, hashing
from .block import Block, frozen
from .build import CHECKSUM_MODULUS, Friendship, fingerprint_of
from .census import Edges
from .graph import Graph
from .ids import NodeIds
from .packed import narrowed
from .rows import Rows, block_borders, shuffle_rows
from .shards import Shards

TICKS = 256  # A period has this many ticks. Its ends are exact, and the times between them are rounded to ticks.
BLOCK_EVENTS = 3_000_000  # A block of 24 MB can reuse the memory that chunks leave, where a larger one gets new pages.

Ticks = tuple[int, int]


def ticks_of(newest_period: int, count: int = 1) -> Ticks:
    """The range of ticks of this many periods, counted back from `newest_period`."""
    return newest_period * TICKS, (newest_period + count) * TICKS


class Clock(NamedTuple):
    """How a log's times become ticks. All three are in microseconds, and the first two since 1970."""

    since: int
    until: int
    period_length: int

    def ticks(self, times: np.ndarray) -> np.ndarray:
        """The age of each time. One before `since` is older than any range that is asked for."""
        # A period holds its first moment and not its last, so ages are counted from just before `until`.
        periods, rest = np.divmod(self.until - 1 - times, self.period_length)
        ages = periods * TICKS + rest * TICKS // self.period_length
        return np.where(times < self.since, events.OLDEST_TICK, ages)

    def end_of(self, periods_ago: int) -> int:
        return self.until - periods_ago * self.period_length


class EventBlock(NamedTuple):
    """The sorted rows of a range of nodes."""

    first_node: int
    offsets: np.ndarray
    events: np.ndarray
    chunk_checksums: int

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The offsets and the events as kernels take them: always read-only, so that each is compiled once."""
        return frozen(self.offsets), frozen(self.events.view(np.int64))

    @property
    def nodes(self) -> np.ndarray:
        return np.arange(self.first_node, self.first_node + len(self.offsets) - 1)


class Period(NamedTuple):
    """The graph of one period. It has every node of the log, and those who were absent have no edges."""

    graph: Graph
    records: np.ndarray  # For each node, this counts the records behind its edges.
    fingerprint: str


@dataclass
class EventLog:
    """The records within a `clock`'s times, in blocks between `borders` as in a graph."""

    blocks: Shards[EventBlock]
    borders: np.ndarray
    ids: NodeIds
    friendship: Friendship
    clock: Clock

    def period(self, periods_ago: int) -> Period:
        """Cut out the graph of one period, and keep its blocks until they are released."""
        cut = self.blocks.flat_map(_friendships, ticks_of(periods_ago), self.friendship)
        blocks, summaries = cut.keep(_cut_out_a_period)
        summaries.sort(key=lambda summary: summary.first_node)
        degree = np.concatenate([summary.degree for summary in summaries]).astype(np.int32)
        records = np.concatenate([summary.records for summary in summaries]).astype(np.int64)
        fingerprint = fingerprint_of(self.ids, (summary.arcs_checksum for summary in summaries))
        return Period(Graph(blocks, self.borders, degree, self.ids), records, fingerprint)


def build_log(
    chunks: Shards[Edges], ids: NodeIds, mentions: np.ndarray, parts: int, friendship: Friendship, clock: Clock
) -> tuple[EventLog, int]:
    """Build the log from chunks that have `times`, and keep its blocks until they are released.

    The first arguments are those of `build_graph`. It also returns the sum of their checksums.
    """
    borders = block_borders(mentions, parts, BLOCK_EVENTS)
    shuffled = shuffle_rows(chunks, ids, borders, partial(_scatter_events, clock), _sorted_block)
    blocks, checksums = shuffled.keep(_build_the_log)
    return EventLog(blocks, borders, ids, friendship, clock), sum(checksums) % CHECKSUM_MODULUS


def _scatter_events(clock: Clock, chunk: Edges, node_of: np.ndarray, row_starts: np.ndarray) -> np.ndarray:
    times = np.empty(0, np.int64) if chunk.times is None else chunk.times
    scattered: np.ndarray = events.scatter_events(chunk.ends, clock.ticks(times), node_of, row_starts)
    return scattered


def _sorted_block(rows: Rows) -> EventBlock:
    assembly.sort_rows(rows.offsets, rows.entries, events.EVENT_BITS)
    return EventBlock(int(rows.nodes[0]), rows.offsets, rows.entries, rows.chunk_checksums)


def _build_the_log(block: EventBlock) -> int:
    """Describe a block as it is kept. The job that builds the blocks has this function's name in Spark's UI."""
    return block.chunk_checksums


class _PeriodBlock(Block):
    """A block fresh from cutting, with the counts for its `_Summary`. Pickling turns it into a plain block."""

    records: np.ndarray


class _Summary(NamedTuple):
    """What the driver learns of a period's block."""

    first_node: int
    degree: np.ndarray
    records: np.ndarray
    arcs_checksum: int


def _friendships(block: EventBlock, ticks: Ticks, friendship: Friendship) -> Iterator[_PeriodBlock]:
    offsets, targets, records = events.friendships(*block.arrays, ticks, *friendship)
    cut = _PeriodBlock(block.nodes, offsets, targets)
    cut.records = records
    yield cut


def _cut_out_a_period(block: _PeriodBlock) -> _Summary:
    """Summarise a block as it is kept. The job that cuts the blocks has this function's name in Spark's UI."""
    checksum = int(hashing.arcs_checksum(*block.arrays))
    return _Summary(int(block.nodes[0]), narrowed(block.lengths), narrowed(block.records), checksum)
