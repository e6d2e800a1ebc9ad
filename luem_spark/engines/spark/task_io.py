"""What a task receives and yields. Everything here runs on executors.

A task is given its host's `Store` and the rows of one partition, as Arrow batches. It yields packets, each with an
address. An address is an integer whose meaning the job chooses: a piece of work, a partition, or a shuffle key.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyarrow as pa
from pyspark import TaskContext

from . import packets
from .packets import Packet
from .store import Store

Batches = Iterable[pa.RecordBatch]
Addressed = tuple[int, Packet]
Work = Callable[[Store, Batches], Iterable[Addressed]]  # All that one task does.
Read = Callable[[Store, Batches], Iterable[Any]]  # Turns a task's rows into the items that they stand for.

NO_ADDRESS = 0  # For packets that need not be told apart.


def task_number() -> int:
    """Return the number of the running task's partition."""
    context = TaskContext.get()
    assert context is not None
    return context.partitionId()


def addressed_items(batches: Batches) -> Iterator[tuple[int, Any]]:
    """Yield (address, item) for each packet in rows that an earlier task wrote."""
    return packets.assembled(packets.fragments_of(batches))


def plain_items(store: Store, batches: Batches) -> Iterator[Any]:
    """Yield the item of each packet in the rows, without its address. This is a `Read`."""
    return (item for _, item in addressed_items(batches))


def numbers_in(batches: Batches) -> list[int]:
    """Return this task's rows of a frame that `Jobs.numbers` made."""
    return [number for batch in batches for number in batch.column(0).to_pylist()]
