"""Turning items that the driver holds into the rows of a DataFrame.

The items travel in closures, which Spark broadcasts. As local rows they would travel in the descriptions of tasks,
which spark.rpc.message.maxSize limits. Each closure holds about CLOSURE_BYTES, and the frame is the union of them all.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from pyspark.sql import DataFrame

from . import packets
from .packets import Packet
from .store import Store
from .task_io import NO_ADDRESS, Batches, numbers_in

if TYPE_CHECKING:
    from .jobs import Jobs

CLOSURE_BYTES = 32 << 20
TASKS_PER_SLOT = 16  # The driver's items are spread over at most so many partitions for each slot.
_FEWEST_PARTITIONS = 2  # Spark would merge frames of a single partition in a union.


def as_rows(jobs: "Jobs", items: Iterable[object]) -> DataFrame:
    """Return a frame of `packets.SCHEMA` with a packet for each item. `task_io.plain_items` reads it."""
    frames = []
    first_sender = 0
    for group in _groups_of_packets(items):
        frames.append(_rows_from_closure(jobs, group, first_sender))
        first_sender += max(_FEWEST_PARTITIONS, len(group))
    if not frames:
        return _rows_from_closure(jobs, [], first_sender)
    return _union(frames)


def _groups_of_packets(items: Iterable[object]) -> Iterator[list[np.ndarray]]:
    """Yield the items' packets as bytes, in lists that each fill one closure."""
    group = []
    group_bytes = 0
    for item in items:
        data = Packet(item).joined()
        group.append(data)
        group_bytes += data.nbytes
        if group_bytes >= CLOSURE_BYTES:
            yield group
            group = []
            group_bytes = 0
    if group:
        yield group


def _rows_from_closure(jobs: "Jobs", group: list[np.ndarray], first_sender: int) -> DataFrame:
    """Each packet gets a sender's number of its own, from `first_sender` on, so that no two have the same id."""
    partitions = max(_FEWEST_PARTITIONS, min(len(group), TASKS_PER_SLOT * jobs.slots))
    indices = jobs.numbers(max(_FEWEST_PARTITIONS, len(group)), partitions)
    task = partial(_emit_packets, jobs.link.portable(group), first_sender, jobs.row_bytes)
    return jobs.transform(indices, task, packets.SCHEMA)


def _union(frames: list[DataFrame]) -> DataFrame:
    """Unite the frames in their order, as a balanced tree, so that the plan stays shallow."""
    if len(frames) == 1:
        return frames[0]
    middle = len(frames) // 2
    return _union(frames[:middle]).union(_union(frames[middle:]))


def _emit_packets(
    group: list[np.ndarray], first_sender: int, row_bytes: int, store: Store, batches: Batches
) -> Batches:
    for index in numbers_in(batches):
        if index < len(group):
            packet = Packet.of_bytes(group[index])
            yield from packets.as_rows([(NO_ADDRESS, packet)], first_sender + index, row_bytes)
