"""Putting one file on every host: a copy of the core, or shared values that are too large for a closure.

Spark cannot run a task once on each host. So a cross join gives all the file's rows to a task in every slot, and the
first task on each host writes them. A host that loses the file, or joins later, gets it when a round misses it.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np
from pyspark.sql import DataFrame

from .store import Store, new_token
from .task_io import Addressed, Batches

if TYPE_CHECKING:
    from .jobs import Jobs

_FILE_NAME = "copy"
Extents = Iterable[tuple[int, np.ndarray]]  # The parts of a file, in any order, each as (position, content).
ReadExtents = Callable[[Store, Batches], Extents]


class Source(NamedTuple):
    """The content of a file, as rows and the way to read them."""

    frame: DataFrame
    read: ReadExtents
    persisted: bool = False  # True if the rows come from persisted partitions, which tasks may be drawn to.


class HostCopy:
    """A file that `send` puts on every host that lacks it. `token` names it until `release`."""

    def __init__(self, jobs: "Jobs", make_source: Callable[[], Source], purpose: str) -> None:
        """`make_source` is called by the first `send`, so a copy that is never sent costs nothing."""
        self._jobs = jobs
        self._make_source = make_source
        self._purpose = purpose
        self._source: Source | None = None
        self.token = new_token()

    @property
    def sent(self) -> bool:
        return self._source is not None

    def send(self) -> None:
        """Run one job that writes the file on each host that does not have it."""
        jobs = self._jobs
        after_miss = self.sent
        if self._source is None:
            self._source = self._make_source()
        source = self._source

        if jobs.strategy.deployment.may_span_hosts(jobs.scratch_index.hosts, after_miss):
            receivers = jobs.slots
            hold_seconds = self._hold_seconds(source, after_miss)
        else:
            receivers = 1
            hold_seconds = 0
        # The hint asks for a Cartesian product. A broadcast join would pass all the rows through Spark's driver.
        tasks = jobs.numbers(receivers).toDF("task").hint("shuffle_replicate_nl")
        rows_for_each_task = source.frame.coalesce(1).crossJoin(tasks).drop("task")
        jobs.run(rows_for_each_task, partial(_receive, self.token, source.read, hold_seconds), self._purpose)

    def release(self) -> None:
        if self.sent:
            self._jobs.discard(self.token)
        self._source = None
        self.token = new_token()

    def _hold_seconds(self, source: Source, after_miss: bool) -> float:
        """Return how long each task must occupy its slot, so that the other tasks go to other hosts.

        Spark would rather run them all, one after another, where the rows are cached (delay scheduling).
        """
        if not source.persisted:
            return 0
        levels = 2 if after_miss else 1
        return self._jobs.strategy.persistence.locality_delay(self._jobs, levels)


def find(store: Store, token: str) -> str | None:
    """In a task: return the path of this host's copy, or None if it has none."""
    return store.find(token, _FILE_NAME)


def write_extents(file: IO[bytes], extents: Extents) -> None:
    for position, content in extents:
        file.seek(position)
        file.write(content.data)


def _receive(token: str, read: ReadExtents, hold_seconds: float, store: Store, batches: Batches) -> Iterator[Addressed]:
    hold_until = time.monotonic() + hold_seconds
    if find(store, token) is None and store.claim(token, _FILE_NAME):
        with store.medium.create(token, lambda: _FILE_NAME) as file:
            write_extents(file, read(store, batches))
    time.sleep(max(0, hold_until - time.monotonic()))
    yield from ()
