"""`Shards` on DataFrames. Items are few and large, and pass through the JVM only when they must.

Mapping only adds a step, which runs in whatever task reads the items next. `kept` says where kept items are.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyspark import StorageLevel
from pyspark.sql import DataFrame

from ...graph.shards import Item, Made, Message, Shards, named, nothing
from .jobs import TASKS_PER_SLOT, Batches, Jobs, items_in, numbers_in, plain_items, task_number
from .kept import PARTITION, REPORTS, Kept, Read, from_anywhere, from_files, from_rows, keep_items
from .packets import Packet
from .rounds import SHARED_BYTES, Round, gather
from .store import Store, new_token

LISTED_BYTES = 4 << 20  # a list that is no larger, such as one of files, is given whole to every task
Step = Callable[[Any], Iterable[Any]]


@dataclass(frozen=True)
class SparkShards(Shards[Item]):
    jobs: Jobs
    frame: DataFrame
    source: Read  # a task's rows as items, before the steps
    name: str = ""  # of the user's input, if the rows come straight from it
    steps: tuple[Step, ...] = ()
    listed: list[list[Any]] | None = None  # each partition's items, if the driver holds them
    kept: Kept | None = None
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
        step = partial(_call, task, self.jobs.link.portable(shared))
        mapped: SparkShards[Any] = replace(self, steps=(*self.steps, step), cached=None, tokens=own)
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
        uncached = jobs.one_disk or jobs.shelf
        in_rows = not uncached and (jobs.encrypted or not remake)
        # A lost partition may be rebuilt inside a task of another number, so its rows carry their own.
        # Rows that the driver holds would all be numbered 0 by the optimizer, unless something stands in between.
        frame = self.frame.coalesce(2**31 - 1) if self.name else self.frame
        numbered = frame.selectExpr("*", f"spark_partition_id() AS `{PARTITION}`")
        rows = jobs.rows(numbered, partial(keep_items, self.read, describe, token, in_rows))
        # Even without the items, cached rows tell Spark where tasks should go, and which executors must stay.
        cached = None if uncached else rows.persist(StorageLevel.DISK_ONLY)
        result: SparkShards[Item] = SparkShards(jobs, rows, plain_items, cached=cached, tokens=(token,))
        try:
            reports = jobs.fetch(rows.where(f"address = {REPORTS}"), describe.__name__, self.name)
        except BaseException:
            result.release()
            raise
        finally:
            if self.kept is None:
                self.release()
        parts = sorted((report for _, report in reports), key=lambda report: report[0].number)
        if len({part.number for part, _ in parts}) < len(parts):
            raise RuntimeError("Spark gave two partitions one number, so their rows cannot be kept apart.")
        jobs.learn(part.root for part, _ in parts)
        checksums = {part.number: part.checksum for part, described in parts if described}
        kept = Kept(token, checksums, in_rows, not self.name, remake)
        if cached is None:
            result = replace(result, frame=jobs.numbers(max(1, len(checksums))), source=kept.read_numbered, kept=kept)
        else:
            result = replace(result, frame=cached.where(f"address != {REPORTS}"), source=kept.read, kept=kept)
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
        if jobs.shelf or (missed and jobs.one_disk):
            tasks = min(jobs.slots, len(numbers))
            hands = [numbers[first::tasks] for first in range(tasks)]
            return Round(jobs.numbers(tasks), tasks, partial(from_anywhere, self.kept, hands, each))
        if not missed and not jobs.encrypted:
            # All the slots, however few the partitions, because only then does every host get a task.
            tasks = min(jobs.slots, len(numbers)) if jobs.one_jvm else jobs.slots
            return Round(
                jobs.numbers(tasks), tasks, partial(from_files, replace(self.kept, remake=None), numbers, each)
            )
        rows = self.frame.where(f"address IN ({', '.join(map(str, numbers))})")
        return Round(rows, len(numbers), partial(from_rows, self.kept, each))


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


def _each(
    steps: tuple[Step, ...], task: Callable[..., object], items: Iterable[Any], shared: tuple[Any, ...]
) -> list[object]:
    return [task(item, *shared) for item in _stepped(steps, items)]
