"""Kept items, as tasks see them: written to their executor's own files, where later jobs map them.

Behind those files stands something from which a missing one is made again: the input file, or a copy that Spark holds
with its lineage. What is made again must have the checksum of the first, or the run stops. Where Spark may hold no
copy, the files are written to a shelf in the work folder instead, which no executor takes with it.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from ...errors import InputChanged, InputError
from . import packets
from .jobs import Batches, items_in, numbers_in
from .packets import Packet
from .store import Root, Store, own_root

PARTITION = "partition"
REPORTS = -1  # the address of the rows that are meant for the driver

Read = Callable[[Store, Batches], Iterable[Any]]
Each = Callable[[Iterable[Any], tuple[Any, ...]], list[object]]  # a task's answers for some items


class _Part(NamedTuple):
    """One partition's items, as they were made."""

    number: int
    checksum: int
    root: Root


@dataclass(frozen=True)
class Kept:
    """What a task needs in order to find kept items, or to make them again."""

    token: str
    checksums: dict[int, int]  # of the partitions that hold anything
    in_rows: bool  # the frame holds the items themselves, and not only their `_Part`s
    checked: bool  # a user's rows may come in another order, and yet make the same graph
    remake: Callable[[int], Iterable[Any]] | None

    def read(self, place: Store, batches: Batches) -> Iterator[Any]:
        for _, item in items_in(batches):
            if not isinstance(item, _Part):
                yield item
            elif self.in_rows:
                self.check(item.number, item.checksum)
            else:
                yield from self.restore(place, item.number)

    def read_numbered(self, place: Store, batches: Batches) -> Iterator[Any]:
        numbers = sorted(self.checksums)
        return (item for at in numbers_in(batches) if at < len(numbers) for item in self.restore(place, numbers[at]))

    def open(self, place: Store, number: int) -> Iterator[Any] | None:
        with suppress(FileNotFoundError):
            if path := place.find(self.token, _file_name(number, self.checksums[number])):
                return packets.opened(packets.mapped(path))
        return None

    def restore(self, place: Store, number: int) -> Iterator[Any]:
        if number not in self.checksums:
            return
        if (items := self.open(place, number)) is not None:
            yield from items
        elif self.remake is None:
            raise InputError("This graph's scratch files have been removed. Load the graph again.")
        else:
            saved = _Saving(place, self.token, number)
            yield from (item for item, _ in saved.each(self.remake(number)))
            self.check(number, saved.checksum)

    def check(self, number: int, checksum: int) -> None:
        if self.checked and checksum != self.checksums.get(number, 0):
            raise InputChanged(
                "The input has changed since it was loaded, and a lost part cannot be rebuilt. Run again."
            )


def _file_name(number: int, checksum: int) -> str:
    return f"{number}-{checksum}"


class _Saving:
    """Writes one partition's items to a file, as they pass by."""

    def __init__(self, place: Store, token: str, number: int) -> None:
        self._place, self._token, self._number = place, token, number
        self.checksum = 0

    def each(self, items: Iterable[Any]) -> Iterator[tuple[Any, Packet]]:
        with ExitStack() as stack:
            place, file = self._place, None
            if place.shelf or not place.encrypted:
                file = stack.enter_context(place.create(self._token, self._name, place.shelf))
            for item in items:
                packet = Packet(item)
                self.checksum = packet.checksum(self.checksum)
                if file:
                    packet.write(file)
                yield item, packet

    def _name(self) -> str:
        return _file_name(self._number, self.checksum)


def _peeked(batches: Batches) -> tuple[pa.RecordBatch | None, Batches]:
    """The first batch that has rows, and all of them."""
    rest = filter(len, batches)
    first = next(rest, None)
    return first, itertools.chain([] if first is None else [first], rest)


def keep_items(
    read: Read, describe: Callable[[Any], object], token: str, in_rows: bool, place: Store, batches: Batches
) -> Iterator[tuple[int, Packet]]:
    first, batches = _peeked(batches)
    if first is None:
        return
    number, described = first.column(PARTITION)[0].as_py(), []
    batches = (batch.drop_columns([PARTITION]) for batch in batches)
    saved = _Saving(place, token, number)
    for item, packet in saved.each(read(place, batches)):
        described.append(describe(item))
        if in_rows:
            yield number, packet
    part = _Part(number, saved.checksum, own_root())
    yield number, Packet(part)
    yield REPORTS, Packet((part, described))


def from_files(
    kept: Kept, numbers: list[int], each: Each, place: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """The tasks of a host share out its partitions, each taking the next that is free."""
    for number in numbers:
        if (items := kept.open(place, number)) is not None and place.claim(kept.token, str(number)):
            yield number, each(items, shared)


def from_anywhere(
    kept: Kept, hands: list[list[int]], each: Each, place: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """Any task can open any partition, or make it again, so each is dealt its own."""
    numbers = (number for turn in numbers_in(batches) for number in hands[turn])
    return ((number, each(kept.restore(place, number), shared)) for number in numbers)


def from_rows(
    kept: Kept, each: Each, place: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """Spark has brought one partition, or nothing. It is saved here, for the next job."""
    first, batches = _peeked(batches)
    if first is not None:
        number = first.column("address")[0].as_py()
        items = kept.read(place, batches)
        if kept.in_rows:
            items = (item for item, _ in _Saving(place, kept.token, number).each(items))
        yield number, each(items, shared)
