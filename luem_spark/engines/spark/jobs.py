"""Running Python on a DataFrame's partitions, through `mapInArrow`. Every job of this package starts here.

Only the DataFrame API is used, so the same jobs run on a classic session and on Spark Connect. A task's function and
its arguments travel in the job's closure. What it yields comes back as packets, cut into rows.

If an executor is lost during a job, Spark runs its tasks again elsewhere, so a task must give the same answer every
time. Files that were lost with it are the concern of `rounds.py`.
"""

import gc
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from ...errors import InputError
from ...progress import compiling
from .. import sizing
from . import compiled, packets
from .address_space import AddressSpace
from .anchors import Anchors
from .copies import HostCopy
from .failures import explained, naming_this_host, without_pandas_warning
from .links import link_to
from .packets import Packet
from .settings import size_setting
from .store import Root, ScratchIndex, Store, executor_root, new_token
from .strategy.choice import choose_strategy
from .strategy.transport import Transport
from .task_io import Addressed, Batches, Work, task_number
from .versions import VersionCheck

RESULT_BYTES = 48 << 20  # What one job should return. It may return up to twice as much.
_TASK_REPORT = -(2**31)  # The address of a `_TaskReport`. No job uses it for anything else.


class _TaskReport(NamedTuple):
    """What every task of `Jobs.run` tells the driver when it ends."""

    root: Root
    compile_seconds: float  # The time that it spent compiling kernels.


class Jobs:
    """Runs jobs on one session, and changes none of its settings.

    It holds the session's `strategy`, and an index of the scratch files that its tasks have written.
    """

    def __init__(self, session: SparkSession) -> None:
        self.session = session
        self.link = link_to(session)
        self.strategy = choose_strategy(self.link)
        self.scratch_index = ScratchIndex()
        self.anchors = Anchors(self)
        self.kernels = compiled.exchange_of(session)
        self.copies: weakref.WeakValueDictionary[str, HostCopy] = weakref.WeakValueDictionary()  # By their tokens.
        batch_rows = self.setting("spark.sql.execution.arrow.maxRecordsPerBatch") or "10000"
        self.row_bytes = packets.row_bytes(session.version, int(batch_rows))

    # What the session is like. A default in this file is Spark's own default for that setting.

    def setting(self, name: str) -> str | None:
        return self.link.setting(name)

    def enabled(self, name: str) -> bool:
        return (self.setting(name) or "").lower() == "true"

    @property
    def running(self) -> bool:
        return self.link.running

    @property
    def slots(self) -> int:
        """How many tasks can run at once just now."""
        self._check_running()
        task_cores = int(float(self.setting("spark.task.cpus") or 1) or 1)
        return max(1, self.link.cores // task_cores)

    @property
    def result_bytes(self) -> int:
        """What one job should return, to stay well within spark.driver.maxResultSize."""
        third_of_limit = size_setting(self.setting("spark.driver.maxResultSize") or "1g") // 3
        if third_of_limit == 0:  # There is no limit.
            return RESULT_BYTES
        return min(RESULT_BYTES, third_of_limit)

    @cached_property
    def address_space(self) -> AddressSpace:
        return AddressSpace(self.link)

    def heap(self, role: str) -> int:
        """Return the bytes in the heap of the JVM that acts as the "driver" or as an "executor"."""
        return size_setting(self.setting(self.strategy.deployment.heap_setting(role)) or "1g", "m")

    def check_closure(self, size: int) -> None:
        """Raise InputError if a closure of so many bytes would take over half of a heap that it passes through."""
        for role in self.link.closure_holders:
            if 2 * size > self.heap(role):
                raise InputError(
                    f"The tasks need {sizing.gigabytes(size)} of this graph's node state, which does not fit Spark's "
                    f"heap. Raise spark.{role}.memory to {sizing.gigabytes(3 * size)}."
                )

    # Making frames. None of these runs a job.

    def numbers(self, count: int, partitions: int | None = None) -> DataFrame:
        """Return a frame of the numbers from 0 to count - 1. By default each gets a partition, and so a task."""
        self._check_running()
        return self.session.range(0, count, 1, partitions or count)

    def transform(self, frame: DataFrame, task: Callable[[Store, Batches], Batches], schema: StructType) -> DataFrame:
        """Return the frame whose batches `task` makes from those of each partition."""
        self.address_space.require(sizing.PROCESS)
        store = self.scratch_index.store_for_job(self.strategy.copies, self.strategy.persistence.shared_folders)

        checked = (VersionCheck(), store, task)  # A tuple is unpickled in its order.
        kernel_archive = self.kernels.archive

        def luem(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:  # Spark's plans show this name.
            _, store, task = checked
            batches = iter(batches)
            with naming_this_host():
                store.prepare()
                _prepare_worker(kernel_archive)
                yield from task(store, batches)
            # Spark kills a worker that leaves input unread, and the next one would have to load the kernels again.
            for _ in batches:
                pass

        with self.link.handing_over(), without_pandas_warning():
            return frame.mapInArrow(luem, schema)

    def rows(self, frame: DataFrame, work: Work, row_bytes: int | None = None) -> DataFrame:
        """Return the frame, of `packets.SCHEMA`, that holds the packets which `work` yields in each partition."""
        return self.transform(frame, partial(_packets_as_rows, work, row_bytes or self.row_bytes), packets.SCHEMA)

    # Running jobs. `purpose` is shown in Spark's UI, and `input_name` names the user's input in an error about it.

    def run(self, frame: DataFrame, work: Work, purpose: str, input_name: str = "") -> list[tuple[int, Any]]:
        """Run `work` on each partition, in one job. Returns (address, item) for each packet that it yields."""
        transport = self.strategy.transport
        token = new_token()
        try:
            rows = self.rows(frame, partial(_work_and_report, work, transport, token), packets.RESULT_ROW_BYTES)
            replies = self.fetch(rows, purpose, input_name)
        finally:
            transport.discard_returned(self.scratch_index, token)
        reports = [item for address, item in replies if address == _TASK_REPORT]
        self.scratch_index.add_roots(report.root for report in reports)
        # The tasks compile side by side, so the driver has waited only for the slowest.
        compiling.add(max((report.compile_seconds for report in reports), default=0.0))
        return [(address, item) for address, item in replies if address != _TASK_REPORT]

    def run_in_each_slot(self, work: Work, purpose: str) -> list[Any]:
        """Run as many tasks as there are slots, which normally reaches every host. Returns the items they yield."""
        return [item for _, item in self.run(self.numbers(self.slots), work, purpose)]

    def everywhere(self, test: Work, purpose: str) -> bool:
        """Return whether a task in every slot answers True."""
        return all(self.run_in_each_slot(test, purpose))

    def fetch(self, rows: DataFrame, purpose: str, input_name: str = "") -> list[tuple[int, Any]]:
        """Collect a frame of `packets.SCHEMA`, in one job. Returns (address, item) for each packet."""
        with self.described(purpose, input_name):
            fetched = deque(rows.collect())
        # Each row is dropped once it has been copied, so that the result is not held twice.
        return list(packets.assembled(fetched.popleft() for _ in range(len(fetched))))

    @contextmanager
    def described(self, purpose: str, input_name: str = "") -> Iterator[None]:
        """Label the jobs that the block runs, and turn their known failures into clear messages."""
        self._check_running()
        words = purpose.strip("_").replace("_", " ")  # A purpose is often the name of a task's function.
        with explained(input_name or "The input"), self.link.described(f"luem: {words}"):
            yield

    # Removing scratch files.

    def discard(self, token: str) -> None:
        """Have a token's files removed. On a cluster, each executor does that when it starts its next task."""
        self.strategy.transport.discard(self.scratch_index, token)

    def sweep(self) -> None:
        """Run a job if discarded files are waiting for a next task, as there may never be one.

        That job also brings back any kernels that the executors have compiled.
        """
        self.anchors.release()
        if self.scratch_index.needs_sweep and self.running and self.link.is_worth_sweeping():
            self.scratch_index.needs_sweep = False
            with suppress(Exception):  # Whatever is left goes with the executors.
                self.kernels.keep(self.run_in_each_slot(self.kernels.returning(), "remove scratch files"))

    def _check_running(self) -> None:
        if not self.running:
            raise InputError("The Spark session that holds this graph has stopped. Load the graph again.")


def _packets_as_rows(work: Work, row_bytes: int, store: Store, batches: Batches) -> Batches:
    return packets.as_rows(work(store, batches), task_number(), row_bytes)


def _work_and_report(
    work: Work, transport: Transport, token: str, store: Store, batches: Batches
) -> Iterator[Addressed]:
    compiled_before = compiling.seconds
    for address, packet in work(store, batches):
        yield address, transport.returned(packet, token, store)
    yield _TASK_REPORT, Packet(_TaskReport(executor_root(), compiling.seconds - compiled_before))


def _prepare_worker(kernel_archive: str | None) -> None:
    if kernel_archive:
        compiled.unpack(kernel_archive)
    _freeze_objects(compiling.seconds)


@lru_cache(maxsize=1)
def _freeze_objects(compile_seconds: float) -> None:
    """Exempt all present objects from garbage collection.

    PySpark collects after every task, and going through Numba's objects takes longer than many tasks do. The argument
    is only the key of the cache: it changes whenever kernels have been loaded, and only then is there more to freeze.
    """
    gc.freeze()
