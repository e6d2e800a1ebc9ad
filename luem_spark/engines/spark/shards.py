"""`Shards` on DataFrames. Items are few and large, and pass through the JVM only when they must.

Kept items are written to their executor's own files, where later jobs map them. Behind those files stands something
from which a missing one is made again: the input file, or a copy that Spark holds with its lineage. What is made
again must have the checksum of the first, or the run stops.
"""

import itertools
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyspark import StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ...errors import InputError
from ...graph.shards import Item, Made, Message, Shards, named, nothing
from . import packets
from .jobs import TASKS_PER_SLOT, Batches, Jobs, items_in, new_token, numbers_in, plain_items, task_number
from .packets import Packet
from .rounds import SHARED_BYTES, Round, gather
from .store import Root, Store, own_root

LISTED_BYTES = 4 << 20  # a list that is no larger, such as one of files, is given whole to every task
_REPORTS = -1

Read = Callable[[Store, Batches], Iterable[Any]]
Step = Callable[[Any], Iterable[Any]]


class _Part(NamedTuple):
    """One partition's items, as they were made."""

    number: int
    checksum: int
    root: Root


@dataclass(frozen=True)
class _Kept:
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
            raise InputError("The input has changed since it was loaded, and a lost part cannot be rebuilt. Run again.")


def _file_name(number: int, checksum: int) -> str:
    return f"{number}-{checksum}"


class _Saving:
    """Writes one partition's items to a file, as they pass by."""

    def __init__(self, place: Store, token: str, number: int) -> None:
        self._place, self._token, self._number = place, token, number
        self.checksum = 0

    def each(self, items: Iterable[Any]) -> Iterator[tuple[Any, Packet]]:
        with ExitStack() as stack:
            file = None if self._place.encrypted else stack.enter_context(self._place.create(self._token, self._name))
            for item in items:
                packet = Packet(item)
                self.checksum = packet.checksum(self.checksum)
                if file:
                    packet.write(file)
                yield item, packet

    def _name(self) -> str:
        return _file_name(self._number, self.checksum)


@dataclass(frozen=True)
class SparkShards(Shards[Item]):
    jobs: Jobs
    frame: DataFrame
    source: Read  # a task's rows as items, before the steps
    name: str = ""  # of the user's input, if the rows come straight from it
    steps: tuple[Step, ...] = ()
    listed: list[list[Any]] | None = None  # each partition's items, if the driver holds them
    kept: _Kept | None = None
    cached: DataFrame | None = None
    tokens: tuple[str, ...] = ()  # of the files that go at `release`

    @staticmethod
    def of(jobs: Jobs, items: Iterable[Made]) -> "SparkShards[Made]":
        if isinstance(items, list) and Packet(items).size <= LISTED_BYTES:
            count = max(1, min(len(items), TASKS_PER_SLOT * jobs.slots))
            listed = [items[len(items) * at // count : len(items) * (at + 1) // count] for at in range(count)]
            return SparkShards(jobs, jobs.numbers(count), partial(_listed_items, listed), listed=listed)
        return SparkShards(jobs, jobs.scattered(items), plain_items)

    @property
    def read(self) -> Read:
        return partial(_read, self.source, self.steps)

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        return list(self.stream(task, *shared))

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        if self.kept is not None:
            for _, answers in gather(self.jobs, self.kept.checksums, partial(self._round, task), shared, task.__name__):
                yield from answers
        elif Packet(shared).size <= SHARED_BYTES:
            found = self.jobs.run(self.frame, partial(_answer_all, self.read, task, shared), task.__name__, self.name)
            yield from (answer for _, answer in found)
        else:
            kept, _ = self.keep(named(task.__name__, nothing))
            try:
                yield from kept.stream(task, *shared)
            finally:
                kept.release()

    def flat_map(self, task: Callable[..., Iterable[Made]], *shared: object) -> "SparkShards[Made]":
        self.jobs.check_closure(Packet(shared).size)
        own = () if self.kept else self.tokens
        mapped: SparkShards[Any] = replace(
            self, steps=(*self.steps, partial(_call, task, shared)), cached=None, tokens=own
        )
        return mapped

    def exchange(
        self,
        send: Callable[..., Iterable[tuple[int, Message]]],
        receive: Callable[[int, list[Message]], Made],
        count: int,
        *shared: object,
    ) -> "SparkShards[Made]":
        token, keys = new_token(), _partition_keys(count)
        mail = self.jobs.rows(self.frame, partial(_send, self.flat_map(send, *shared).read, keys, token))
        deliver = partial(_deliver, receive, {key: address for address, key in enumerate(keys)})
        return SparkShards(self.jobs, mail.repartition(count, "address"), deliver, tokens=(token,))

    def keep(self, describe: Callable[[Item], Made]) -> "tuple[SparkShards[Item], list[Made]]":
        jobs, token = self.jobs, new_token()
        remake = None if self.listed is None else partial(_remake, self.listed, self.steps)
        in_rows = jobs.encrypted or not (jobs.one_machine or remake)
        rows = jobs.rows(self.frame, partial(_keep, self.read, describe, token, in_rows))
        # Even without the items, cached rows tell Spark where tasks should go, and which executors must stay.
        cached = None if jobs.one_machine else rows.persist(StorageLevel.DISK_ONLY)
        result: SparkShards[Item] = SparkShards(jobs, rows, plain_items, cached=cached, tokens=(token,))
        try:
            reports = jobs.fetch(rows.where(F.col("address") == _REPORTS), describe.__name__, self.name)
        except BaseException:
            result.release()
            raise
        finally:
            if self.kept is None:
                self.release()
        parts = sorted((report for _, report in reports), key=lambda report: report[0].number)
        jobs.learn(part.root for part, _ in parts)
        checksums = {part.number: part.checksum for part, described in parts if described}
        kept = _Kept(token, checksums, in_rows, not self.name, remake)
        if cached is None:
            result = replace(result, frame=jobs.numbers(max(1, len(checksums))), source=kept.read_numbered, kept=kept)
        else:
            result = replace(result, frame=cached.where(F.col("address") != _REPORTS), source=kept.read, kept=kept)
        return result, [description for _, described in parts for description in described]

    def release(self) -> None:
        for token in self.tokens:
            self.jobs.discard(token)
        if self.cached is not None and self.jobs.running:
            with suppress(Exception):  # a lost executor cannot answer, and has nothing left to free
                # Spark logs stack traces if it is stopped while clearing up, so wait, unless tasks may be running.
                self.cached.unpersist(blocking=sys.exc_info()[0] is None)

    def _round(self, task: Callable[..., object], numbers: list[int], missed: bool) -> Round:
        assert self.kept is not None
        jobs, each = self.jobs, partial(_each, self.steps, task)
        if not missed and not jobs.encrypted:
            # All the slots, however few the partitions, because only then does every host get a task.
            tasks = min(jobs.slots, len(numbers)) if jobs.local else jobs.slots
            return Round(
                jobs.numbers(tasks), tasks, partial(_from_files, replace(self.kept, remake=None), numbers, each)
            )
        if jobs.one_machine:
            return Round(jobs.numbers(1), 1, partial(_from_input, self.kept, numbers, each))
        rows = self.frame.where(F.col("address").isin(numbers))
        return Round(rows, len(numbers), partial(_from_rows, self.kept, each))


def _partition_keys(count: int) -> list[int]:
    """For each partition, a number that Spark's hash (Murmur3, seed 42) sends there. Any other would only be slower."""

    def rotated(values: np.ndarray, bits: int) -> np.ndarray:
        return values << np.uint32(bits) | values >> np.uint32(32 - bits)

    mixed = rotated(np.arange(64 * count, dtype=np.uint32) * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    mixed = (rotated(mixed ^ np.uint32(42), 13) * np.uint32(5) + np.uint32(0xE6546B64)) ^ np.uint32(4)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        mixed = (mixed ^ mixed >> np.uint32(shift)) * np.uint32(factor)
    keys: list[int] = np.unique(mixed.view(np.int32) % count, return_index=True)[1].tolist()
    return keys


def _call(task: Callable[..., Made], shared: tuple[object, ...], item: object) -> Made:
    return task(item, *shared)


def _stepped(steps: tuple[Step, ...], items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        yield from _stepped(steps[1:], steps[0](item)) if steps else [item]


def _read(source: Read, steps: tuple[Step, ...], place: Store, batches: Batches) -> Iterator[Any]:
    return _stepped(steps, source(place, batches))


def _listed_items(listed: list[list[Any]], place: Store, batches: Batches) -> Iterator[Any]:
    return (item for number in numbers_in(batches) for item in listed[number])


def _remake(listed: list[list[Any]], steps: tuple[Step, ...], number: int) -> Iterator[Any]:
    return _stepped(steps, listed[number])


def _answer_all(
    read: Read, task: Callable[..., object], shared: tuple[object, ...], place: Store, batches: Batches
) -> Iterator[tuple[int, Packet]]:
    return ((0, Packet(task(item, *shared))) for item in read(place, batches))


def _send(read: Read, keys: list[int], token: str, place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    for order, (address, message) in enumerate(read(place, batches)):
        yield keys[address], place.lightened(Packet(((task_number(), order), message)), token)


def _deliver(
    receive: Callable[[int, list[Any]], object], addresses: dict[int, int], place: Store, batches: Batches
) -> Iterator[object]:
    inboxes = defaultdict(list)
    for key, message in items_in(batches):
        inboxes[addresses[key]].append(message)
    for address in sorted(inboxes):  # in a fixed order, so that a second attempt makes the same item
        yield receive(address, [message for _, message in sorted(inboxes.pop(address), key=lambda sent: sent[0])])


def _keep(
    read: Read, describe: Callable[[Any], object], token: str, in_rows: bool, place: Store, batches: Batches
) -> Iterator[tuple[int, Packet]]:
    number, described = task_number(), []
    saved = _Saving(place, token, number)
    for item, packet in saved.each(read(place, batches)):
        described.append(describe(item))
        if in_rows:
            yield number, packet
    part = _Part(number, saved.checksum, own_root())
    yield number, Packet(part)
    yield _REPORTS, Packet((part, described))


Each = Callable[[Iterable[Any], tuple[Any, ...]], list[object]]


def _each(
    steps: tuple[Step, ...], task: Callable[..., object], items: Iterable[Any], shared: tuple[Any, ...]
) -> list[object]:
    return [task(item, *shared) for item in _stepped(steps, items)]


def _from_files(
    kept: _Kept, numbers: list[int], each: Each, place: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """The tasks of a host share out its partitions, each taking the next that is free."""
    for number in numbers:
        if (items := kept.open(place, number)) is not None and place.claim(kept.token, str(number)):
            yield number, each(items, shared)


def _from_input(
    kept: _Kept, numbers: list[int], each: Each, place: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    return ((number, each(kept.restore(place, number), shared)) for number in numbers)


def _from_rows(
    kept: _Kept, each: Each, place: Store, batches: Batches, shared: tuple[Any, ...]
) -> Iterator[tuple[int, object]]:
    """Spark has brought one partition, or nothing. It is saved here, for the next job."""
    batches = filter(len, batches)
    if (first := next(batches, None)) is not None:
        number = first.column("address")[0].as_py()
        items = kept.read(place, itertools.chain([first], batches))
        if kept.in_rows:
            items = (item for item, _ in _Saving(place, kept.token, number).each(items))
        yield number, each(items, shared)
