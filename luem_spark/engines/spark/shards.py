"""`Shards` on an RDD. Items are few and large, so rows never pass through Spark one by one."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark import RDD, Broadcast, StorageLevel
from pyspark.errors import PySparkException

from ...errors import InputError
from ...formats.streams import damaged
from ...graph.shards import Task, itself
from .session import our_python

BROADCAST_BYTES = 200_000
STREAM_WAVE = 4


@contextmanager
def explained(where: str = "The input") -> Iterator[None]:
    """Turn the failures that users can put right into one clear message."""
    try:
        yield
    except (Py4JJavaError, PySparkException) as error:
        story = str(error)
        if ours := re.search(r"errors\.InputError: (.+)", story):
            raise InputError(ours[1]) from None
        if missing := re.search(r"ModuleNotFoundError: No module named '(\w+)", story):
            raise InputError(
                f"The executors' Python has no {missing[1]}. Install luem-spark there, or ship it with "
                "--py-files or --archives (see docs/cluster.md)."
            ) from None
        if "java.lang.OutOfMemoryError" in story:
            raise InputError(
                "Spark ran out of memory. Raise spark.executor.memory, or spark.driver.memory with a local master, "
                "to 1 GB and 0.75 GB for each core."
            ) from None
        broken = r"Unexpected end of input stream|(?:CRC|crc)[^\n]* (?:error|failure)|ZipException: .*|not a gzip file"
        cause = re.search(rf"{broken}|not a Parquet file|Malformed ORC|(?:CANNOT|Could not) [^\n]*footer", story)
        if cause and "FetchFailed" not in story:
            path = re.search(r"while reading file (\S+?)\.?\s", story)
            raise damaged(path[1] if path else where, cause[0]) from None
        raise


def _unpack(shared: Any) -> tuple[Any, ...]:
    return tuple(shared.value if isinstance(shared, Broadcast) else shared)


def _each(task: Task, shared: Any, items: Iterable[Any]) -> Iterator[Any]:
    return (task(item, *_unpack(shared)) for item in items)


def _each_of_each(task: Task, shared: Any, items: Iterable[Any]) -> Iterator[Any]:
    return (made for several in _each(task, shared, items) for made in several)


def _deliver(receive: Task, shared: Any, address: int, mail: Iterable[tuple[int, Any]]) -> Iterator[Any]:
    if messages := [message for _, message in mail]:
        yield receive(address, messages, *_unpack(shared))


class SparkShards:
    """Blocks are stored on executors' disks with their lineage whole, so Spark rebuilds what a lost worker held.

    That lineage needs its broadcasts and shuffle files, which are freed once no descendant is in use.
    """

    def __init__(
        self,
        rdd: RDD[Any],
        stored: RDD[Any] | None = None,
        parent: "SparkShards | None" = None,
        shared: Any = (),
        name: str = "",
    ) -> None:
        self.rdd, self._stored = rdd, rdd if stored is None else stored
        self._parent, self._shared, self._name = parent, shared, name or "The input"
        self._users, self._released, self._shuffled = 1, False, False
        if parent:
            parent._users += 1

    def collect(self, task: Task, *shared: Any) -> list[Any]:
        with self._job(task, shared) as results:
            return results.collect()

    def stream(self, task: Task, *shared: Any) -> Iterator[Any]:
        count = self.rdd.getNumPartitions()
        step = max(1, min(STREAM_WAVE, count // 2))
        for first in range(0, count, step):
            with self._job(task, shared) as results:
                wave = self.rdd.context.runJob(results, itself, list(range(first, min(first + step, count))))
            while wave:
                yield wave.pop(0)

    def reduce(self, task: Task, combine: Callable[[Any, Any], Any]) -> Any:
        with self._job(task, ()) as results:
            return results.treeReduce(combine) if results.getNumPartitions() > 32 else results.reduce(combine)

    def flat_map(self, task: Task, *shared: Any) -> "SparkShards":
        packed = self._pack(shared)
        return SparkShards(self.rdd.mapPartitions(partial(_each_of_each, task, packed)), parent=self, shared=packed)

    def exchange(self, send: Task, receive: Task, count: int, *shared: Any) -> "SparkShards":
        packed = self._pack(shared)
        with our_python(self.rdd.context):
            mail = self.rdd.mapPartitions(partial(_each_of_each, send, packed)).partitionBy(count, itself)
        received = SparkShards(mail.mapPartitionsWithIndex(partial(_deliver, receive, packed)), None, self, packed)
        received._shuffled = True
        return received

    def keep(self) -> "SparkShards":
        with our_python(self.rdd.context):
            self._stored.persist(StorageLevel.DISK_ONLY)
        return self

    def release(self) -> None:
        if not self._released and self.rdd.context._jsc is not None:
            self._released = True
            # Spark logs stack traces if it is stopped while clearing up, so wait, unless tasks may still be running.
            wait = sys.exc_info()[0] is None
            with suppress(Py4JJavaError):  # a lost executor cannot answer, and has nothing left to free
                if self._stored.is_cached:
                    self._stored.unpersist(wait)
                self._leave(wait)

    def _leave(self, wait: bool) -> None:
        self._users -= 1
        if not self._users:
            if self._shuffled:
                self.rdd.cleanShuffleDependencies(wait)
            if isinstance(self._shared, Broadcast):
                self._shared.destroy(wait)
            if self._parent:
                self._parent._leave(wait)

    def _pack(self, shared: tuple[Any, ...]) -> Any:
        large = sum(getattr(value, "nbytes", 0) for value in shared) > BROADCAST_BYTES
        return self.rdd.context.broadcast(shared) if large else shared

    @contextmanager
    def _job(self, task: Task, shared: tuple[Any, ...]) -> Iterator[RDD[Any]]:
        context = self.rdd.context
        if context._jsc is None:
            raise InputError("The Spark session that holds this graph has stopped. Load the graph again.")
        packed, site = self._pack(shared), context.getLocalProperty("spark.job.description")
        context.setJobDescription(f"luem: {task.__name__.strip('_').replace('_', ' ')}")
        try:
            with explained(self._name), our_python(context):
                yield self.rdd.mapPartitions(partial(_each, task, packed))
        finally:
            context.setLocalProperty("spark.job.description", site)  # type: ignore[arg-type]
            if isinstance(packed, Broadcast):
                packed.destroy()
