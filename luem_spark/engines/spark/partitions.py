"""Persisted partitions, as tasks see them: each is saved as a file of packets, which later tasks map.

A file can be lost, usually with its executor. The partition is then restored in one of two ways:

- `Partitions` computes it again from a list that the driver holds, such as byte ranges of the input files.
- `PartitionsInRows` reads it from rows in Spark's cache, which Spark recomputes from their lineage if it must.

Either way the result must have the checksum of the original. Otherwise the input has changed since it was loaded, and
the run stops, because the restored part would not belong to the same graph as the rest.

`strategy/persistence.py` chooses between the two, and among the `answer_` functions at the end of this file.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from ...errors import InputChanged, InputError
from ...graph.packed import compact
from . import packets
from .packets import Packet
from .store import Medium, Root, Store, executor_root
from .task_io import Addressed, Batches, Read, addressed_items, numbers_in

NUMBER_COLUMN = "partition"  # Gives the writing task the number of its partition.
REPORT_ADDRESS = -1  # Rows with this address are for the driver. All others have their partition's number.

Rebuild = Callable[[int], Iterable[Any]]  # Computes the items of the partition with this number again.
Apply = Callable[[Iterable[Any], tuple[Any, ...]], list[object]]  # apply(items, shared) has an answer for each item.


class Receipt(NamedTuple):
    """Says that a partition has been computed, with what checksum, and on which executor."""

    number: int
    checksum: int
    root: Root


class Report(NamedTuple):
    """What the task that persisted a partition tells the driver."""

    receipt: Receipt
    descriptions: list[Any]  # One for each item.


@dataclass(frozen=True)
class Partitions:
    """All that a task needs to write a set of partitions, find them again, or restore them. It holds no items.

    The rows of each partition hold only its `Receipt`.
    """

    token: str
    medium: Medium
    rebuild: Rebuild | None = None
    # The driver fills these in once the partitions are written.
    checksums: dict[int, int] = field(default_factory=dict)  # By number, for the partitions that hold any item.
    reproducible: bool = True  # False for a user's own rows, which may come in another order and make the same graph.

    def write(
        self, read: Read, describe: Callable[[Any], object], store: Store, batches: Batches
    ) -> Iterator[Addressed]:
        """Compute and save this task's partition. Yields its rows, and then a `Report` for the driver."""
        first_batch, batches = _peek(batches)
        if first_batch is None:
            return
        number = first_batch.column(NUMBER_COLUMN)[0].as_py()
        other_columns = [name for name in first_batch.schema.names if name != NUMBER_COLUMN]
        items = read(store, (batch.select(other_columns) for batch in batches))
        writer = _FileWriter(self, number)
        descriptions = []
        for item in writer.saving(items):
            descriptions.append(describe(item))
            yield from self._rows_of_item(number, item)
        receipt = Receipt(number, writer.checksum, executor_root())
        yield number, Packet(receipt)
        yield REPORT_ADDRESS, Packet(Report(receipt, descriptions))

    def open(self, store: Store, number: int) -> Iterator[Any] | None:
        """Return the items in a partition's file, or None if this host does not have it."""
        path = store.find(self.token, _file_name(number, self.checksums[number]))
        if path is not None:
            with suppress(FileNotFoundError):  # It may have been removed just now.
                return packets.opened(packets.mapped(path))
        return None

    def open_or_rebuild(self, store: Store, number: int) -> Iterator[Any]:
        """Yield a partition's items. If its file is missing, first compute them again, save them and verify them."""
        if number not in self.checksums:
            return
        while (items := self.open(store, number)) is None:
            self._save_again(number)
        yield from items

    def read_by_index(self, store: Store, batches: Batches) -> Iterator[Any]:
        """A `Read` for a frame of `Jobs.numbers`, where row i stands for the i-th partition that holds any item."""
        numbers = sorted(self.checksums)
        for index in numbers_in(batches):
            if index < len(numbers):
                yield from self.open_or_rebuild(store, numbers[index])

    def read_rows(self, store: Store, batches: Batches) -> Iterator[Any]:
        """A `Read` for the rows that `write` yielded."""
        for _, receipt in addressed_items(batches):
            yield from self.open_or_rebuild(store, receipt.number)

    def restore(self, number: int, store: Store, batches: Batches) -> Iterator[Any]:
        """Like `read_rows` for one partition, and leaves its file on this host for later rounds."""
        return self.read_rows(store, batches)

    def _save_again(self, number: int) -> None:
        if self.rebuild is None:
            raise InputError("This graph's scratch files have been removed. Load the graph again.")
        writer = _FileWriter(self, number)
        for _ in writer.saving(self.rebuild(number)):
            pass
        self._verify(number, writer.checksum)

    def _rows_of_item(self, number: int, item: object) -> list[Addressed]:
        return []

    def _verify(self, number: int, checksum: int) -> None:
        if self.reproducible and checksum != self.checksums.get(number, 0):
            raise InputChanged(
                "The input has changed since it was loaded, and a lost part cannot be rebuilt. Run again."
            )


class PartitionsInRows(Partitions):
    """Partitions whose rows hold the items themselves, and then the `Receipt`."""

    def read_rows(self, store: Store, batches: Batches) -> Iterator[Any]:
        for _, item in addressed_items(batches):
            if isinstance(item, Receipt):
                # If Spark has recomputed the rows, this receipt is a new one, with the new items' checksum.
                self._verify(item.number, item.checksum)
            else:
                yield item

    def restore(self, number: int, store: Store, batches: Batches) -> Iterator[Any]:
        items = _FileWriter(self, number).saving(self.read_rows(store, batches))
        # The checksum comes last. A task that writes into a host's files must not get an item that then fails it.
        return iter(list(items)) if self.reproducible else items

    def _rows_of_item(self, number: int, item: object) -> list[Addressed]:
        return [(number, Packet(compact(item)))]  # The JVM takes far longer over a byte than packing does.


class _FileWriter:
    """Writes one partition's items to its file as they pass by. `checksum` covers the items that have passed."""

    def __init__(self, partitions: Partitions, number: int) -> None:
        self._partitions = partitions
        self._number = number
        self.checksum = 0

    def saving(self, items: Iterable[Any]) -> Iterator[Any]:
        """Yield each item once it is written. The file appears after the last one."""
        with self._partitions.medium.create(self._partitions.token, self._final_name) as file:
            for item in items:
                packet = Packet(item)
                self.checksum = packet.checksum(self.checksum)
                packet.write(file)
                yield item

    def _final_name(self) -> str:
        return _file_name(self._number, self.checksum)


def _file_name(number: int, checksum: int) -> str:
    """With the checksum in the name, a partition that came out differently is never taken for the original."""
    return f"{number}-{checksum}"


def _peek(batches: Batches) -> tuple[pa.RecordBatch | None, Batches]:
    """Return the first batch that has rows, or None, and all the batches that have rows."""
    remaining = filter(len, batches)
    first_batch = next(remaining, None)
    if first_batch is None:
        return None, []
    return first_batch, itertools.chain([first_batch], remaining)


# The three ways in which a task of a round gets its partitions. Each yields (partition number, answers).


def answer_where_saved(
    partitions: Partitions, numbers: list[int], apply: Apply, store: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """Answer for each partition that this host has and that no other task here has claimed. Others are passed over."""
    for number in numbers:
        items = partitions.open(store, number)
        if items is not None and store.claim(partitions.token, str(number)):
            yield number, apply(items, shared)


def answer_assigned(
    partitions: Partitions,
    assignments: list[list[int]],
    apply: Apply,
    store: Store,
    batches: Batches,
    shared: tuple[Any, ...],
) -> Iterator[tuple[int, object]]:
    """Answer for the partitions that the driver assigned to this task, and rebuild any whose file is missing."""
    for task in numbers_in(batches):
        for number in assignments[task]:
            yield number, apply(partitions.open_or_rebuild(store, number), shared)


def answer_from_rows(
    partitions: Partitions, apply: Apply, store: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """Answer for the one partition whose cached rows Spark has brought, if it has brought any."""
    first_batch, batches = _peek(batches)
    if first_batch is not None:
        number = first_batch.column("address")[0].as_py()
        yield number, apply(partitions.restore(number, store, batches), shared)
