"""Running Python on a DataFrame's partitions. Every job of this package starts here."""

import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial, reduce
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from ...errors import InputError
from ...progress import compiling
from ..sizing import PROCESS, gigabytes
from . import packets, store
from .address_space import AddressSpace
from .failures import explained, without_pandas_warning
from .links import link_to
from .packets import Packet
from .session import size_setting
from .store import Root, Store, new_token

RESULT_BYTES = 48 << 20  # that one job should return; it may return twice as much
CLOSURE_BYTES = 32 << 20
TASKS_PER_SLOT = 16
_ROOT = -(2**31)  # the address at which a task says where its files are, and how long it has compiled

Batches = Iterable[pa.RecordBatch]
Work = Callable[[Store, Batches], Iterable[tuple[int, Packet]]]  # a task: its rows in, addressed packets out


def task_number() -> int:
    context = TaskContext.get()
    assert context is not None
    return context.partitionId()


def items_in(batches: Batches) -> Iterator[tuple[int, Any]]:
    return packets.assembled(packets.runs_of(batches))


def plain_items(place: Store, batches: Batches) -> Iterator[Any]:
    return (item for _, item in items_in(batches))


def numbers_in(batches: Batches) -> list[int]:
    """The rows of `Jobs.numbers`."""
    return [number for batch in batches for number in batch.column(0).to_pylist()]


class Jobs:
    def __init__(self, session: SparkSession) -> None:
        self.session, self.link = session, link_to(session)
        self.one_jvm = bool(re.fullmatch(r"local(\[.*\])?", self.setting("spark.master") or ""))
        self.local = self.one_jvm and not self.link.remote  # and that JVM is beside this process
        self.encrypted = self.enabled("spark.io.encryption.enabled")
        self.one_disk = self.one_jvm and not self.encrypted  # which every task sees, and no executor can be lost
        self.one_machine = self.one_disk and self.local  # the driver sees it too
        self.shelf: str | None = None  # a folder that every task sees, in place of Spark's cache
        batch_limit = self.setting("spark.sql.execution.arrow.maxRecordsPerBatch") or "10000"
        self._row_bytes = packets.row_bytes(session.version, int(batch_limit))
        self._roots: dict[Root, None] = {}
        self._dead: deque[str] = deque(maxlen=256)
        self._swept = True

    def setting(self, name: str) -> str | None:
        return self.link.setting(name)

    def enabled(self, name: str) -> bool:
        return (self.setting(name) or "").lower() == "true"

    def heap(self, whose: str) -> int:
        return size_setting(self.setting(f"spark.{'driver' if self.one_jvm else whose}.memory") or "1g", "m")

    @cached_property
    def address_space(self) -> AddressSpace:
        return AddressSpace(self.link)

    def check_closure(self, size: int) -> None:
        """Spark holds a closure in every heap that it passes through. Under Connect, a large one goes by file."""
        for whose in () if self.link.remote else ("driver", "executor"):
            if 2 * size > self.heap(whose):
                raise InputError(
                    f"The tasks need {gigabytes(size)} of this graph's node state, which does not fit Spark's heap. "
                    f"Raise spark.{whose}.memory to {gigabytes(3 * size)}."
                )

    @property
    def running(self) -> bool:
        return self.link.running

    @property
    def slots(self) -> int:
        """How many tasks can run at once just now."""
        self._check_running()
        return max(1, self.link.cores // int(float(self.setting("spark.task.cpus") or 1) or 1))

    @property
    def hosts(self) -> int:
        """How many have run a task so far."""
        return len({host for host, _ in self._roots})

    @property
    def locality_wait(self) -> float:
        """The seconds for which Spark waits for a slot near a task's data."""
        found = re.fullmatch(r"(\d+)\s*(\w*)", (self.setting("spark.locality.wait") or "3s").strip())
        return int(found[1]) * {"s": 1, "m": 60, "min": 60}.get(found[2], 0.001) if found else 3

    @property
    def result_bytes(self) -> int:
        limit = size_setting(self.setting("spark.driver.maxResultSize") or "1g")
        return min(RESULT_BYTES, limit // 3 or RESULT_BYTES)

    def numbers(self, count: int, partitions: int | None = None) -> DataFrame:
        self._check_running()
        return self.session.range(0, count, 1, partitions or count)

    def transform(self, frame: DataFrame, task: Callable[[Store, Batches], Batches], schema: StructType) -> DataFrame:
        self.address_space.require(PROCESS)
        place = Store(new_token(), tuple(self._roots), tuple(self._dead), self.encrypted, self.one_disk, self.shelf)

        def luem(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            batches = iter(batches)
            place.tidy()
            yield from task(place, batches)
            deque(batches, 0)  # or Spark would kill this worker, and the next would have to load the kernels again

        with self.link.handing_over(), without_pandas_warning():
            return frame.mapInArrow(luem, schema)

    def rows(self, frame: DataFrame, work: Work, row_bytes: int | None = None) -> DataFrame:
        return self.transform(frame, partial(_as_rows, work, row_bytes or self._row_bytes), packets.SCHEMA)

    def run(self, frame: DataFrame, work: Work, purpose: str, source: str = "") -> list[tuple[int, Any]]:
        """One job, and the (address, item) that its tasks return."""
        token = new_token()
        try:
            answer = partial(_answer, work, token if self.one_machine else None)
            found = self.fetch(self.rows(frame, answer, packets.RESULT_ROW_BYTES), purpose, source)
        finally:
            if self.one_machine:
                self.discard(token)
        endings = [item for address, item in found if address == _ROOT]
        self.learn(root for root, _ in endings)
        compiling.add(max((seconds for _, seconds in endings), default=0.0))  # The tasks compile side by side.
        return [(address, item) for address, item in found if address != _ROOT]

    def everywhere(self, test: Work, purpose: str) -> bool:
        """Whether a task in every slot answers True."""
        return all(passed for _, passed in self.run(self.numbers(self.slots), test, purpose))

    def fetch(self, rows: DataFrame, purpose: str, source: str = "") -> list[tuple[int, Any]]:
        with self.described(purpose, source):
            fetched = deque(rows.collect())
        return list(packets.assembled(fetched.popleft() for _ in range(len(fetched))))

    @contextmanager
    def described(self, purpose: str, source: str = "") -> Iterator[None]:
        """Jobs show their purpose in Spark's UI. `source` names the input in a message about it."""
        self._check_running()
        with explained(source or "The input"), self.link.described(f"luem: {purpose.strip('_').replace('_', ' ')}"):
            yield

    def scattered(self, items: Iterable[object]) -> DataFrame:
        """The driver's items as rows. They travel in closures, which Spark broadcasts, not in task descriptions."""
        frames, held, size, sent = [], [], 0, 0
        for item in items:
            held.append(Packet(item).joined())
            if (size := size + held[-1].nbytes) >= CLOSURE_BYTES:
                frames.append(self._closure_rows(held, sent))
                held, size, sent = [], 0, sent + len(held) + 2
        if held or not frames:
            frames.append(self._closure_rows(held, sent))
        while len(frames) > 1:  # in pairs, so that the plan stays shallow
            frames = [
                reduce(lambda one, other: one.union(other), frames[at : at + 2]) for at in range(0, len(frames), 2)
            ]
        return frames[0]

    def learn(self, roots: Iterable[Root]) -> None:
        self._roots |= dict.fromkeys(roots)

    def discard(self, token: str) -> None:
        """On a cluster, each executor removes the token's files in its next task."""
        if self.one_machine:
            store.remove([root for _, root in self._roots], [token])
        else:
            self._dead.append(token)
            self._swept = False

    def sweep(self) -> None:
        """For when there may be no next task."""
        ending = isinstance(sys.exc_info()[1], KeyboardInterrupt) and not self.link.remote
        if not self._swept and self.running and not ending:
            self._swept = True
            with suppress(Exception):  # what is left goes with the executors
                self.run(self.numbers(self.slots), _nothing, "remove scratch files")

    def _closure_rows(self, packed: list[Any], first: int) -> DataFrame:
        # Spark would merge single partitions in a union.
        numbers = self.numbers(max(2, len(packed)), max(2, min(len(packed), TASKS_PER_SLOT * self.slots)))
        task = partial(_from_closure, self.link.portable(packed), first, self._row_bytes)
        return self.transform(numbers, task, packets.SCHEMA)

    def _check_running(self) -> None:
        if not self.running:
            raise InputError("The Spark session that holds this graph has stopped. Load the graph again.")


def _as_rows(work: Work, row_bytes: int, place: Store, batches: Batches) -> Batches:
    return packets.as_rows(work(place, batches), task_number(), row_bytes)


def _answer(work: Work, token: str | None, place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    compiled_before = compiling.seconds
    for address, packet in work(place, batches):
        yield address, place.lightened(packet, token) if token and store.own_root() in place.known_roots else packet
    yield _ROOT, Packet((store.own_root(), compiling.seconds - compiled_before))


def _from_closure(packed: list[Any], first: int, row_bytes: int, place: Store, batches: Batches) -> Batches:
    for number in numbers_in(batches):
        for data in packed[number : number + 1]:
            yield from packets.as_rows([(0, Packet.of_bytes(data))], first + number, row_bytes)


def _nothing(place: Store, batches: Batches) -> list[tuple[int, Packet]]:
    return []
