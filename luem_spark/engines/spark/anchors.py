"""Running one task on each host, for which Spark has no call.

Spark does start a task where its input is cached. So a frame with one tiny cached partition on each host, its
*anchor*, draws one task to each. This is only a preference. If a host stays busy, its task runs elsewhere, so callers
must check which hosts were reached.

Executors that share their scratch files have one *home* (`Store.home`), which needs one anchor. Usually a host has one
home. If some host has several, as with a container for each executor, every slot keeps its anchor. The same
holds if Spark fails to place just one on each host.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from pyspark import StorageLevel
from pyspark.sql import DataFrame

from .packets import Packet
from .store import Root, Store
from .task_io import NO_ADDRESS, Addressed, Batches

if TYPE_CHECKING:
    from .jobs import Jobs


class Anchors:
    """The anchors of one session. They are placed when first needed, and again after `release`."""

    def __init__(self, jobs: "Jobs") -> None:
        self._jobs = jobs
        self._cached: list[DataFrame] = []  # The last is the frame of anchors. An earlier one is its input.
        self._slots: int | None = None  # The session's slots when the anchors were placed, if they are.
        self.homes: list[Root] = []  # One for each anchor.

    def frame(self) -> DataFrame:
        """Return a frame with one row in each partition, which has a partition on every host."""
        slots = self._jobs.slots
        if slots != self._slots:  # With other slots, a host may have come or gone.
            self.release()
            self._place(slots)
        return self._cached[-1]

    def beside_each(self, rows: DataFrame) -> DataFrame:
        """Return a frame whose partitions each hold all these rows, and are drawn to the hosts as the anchors are.

        A shuffle gathers the rows, so each task fetches them from all their holders at once.
        """
        # To place a task of a Cartesian product, Spark asks only the last step of each input where it prefers to run.
        # A shuffle would answer with the hosts that hold most of it. A filter has no preference, so the rows end in one
        # that keeps them all.
        gathered = rows.repartition(1).where("spark_partition_id() >= 0")
        # The anchors add no columns. They end in `coalesce`, which answers with the hosts where they are cached.
        anchors = self.frame().select().coalesce(len(self.homes))
        # The hint asks for that product. A broadcast join would pass the rows through Spark's driver.
        return gathered.crossJoin(anchors.hint("shuffle_replicate_nl"))

    def release(self) -> None:
        self._slots = None
        while self._cached:
            with suppress(Exception):  # The session may have stopped, and then there is nothing to free.
                self._cached.pop().unpersist()

    def _place(self, slots: int) -> None:
        # Spark deals tasks to idle executors in turn. A session can report too few slots, so count its executors too.
        self._cache_anchors(self._jobs.numbers(max(slots, self._jobs.scratch_index.executors)))
        hosts = {home.host for home in self.homes}
        each_host_shares_files = len(set(self.homes)) == len(hosts)
        if each_host_shares_files and len(self.homes) > len(hosts):
            self._thin_out(len(hosts))
        self._slots = slots

    def _thin_out(self, hosts: int) -> None:
        """Keep one anchor on each host. If that would leave a host without any, keep them all."""
        all_homes = self.homes
        # Asked for as many partitions as there are hosts, `coalesce` usually puts one on each.
        self._cache_anchors(self._cached[-1].coalesce(hosts))
        if set(self.homes) != set(all_homes):
            self._cached.pop().unpersist()
            self.homes = all_homes

    def _cache_anchors(self, frame: DataFrame) -> None:
        """Cache one row where each of the frame's tasks runs."""
        anchors = self._jobs.rows(frame, _report_home).persist(StorageLevel.DISK_ONLY)
        self._cached.append(anchors)
        self.homes = [home for _, home in self._jobs.fetch(anchors, "find the hosts")]


def _report_home(store: Store, batches: Batches) -> Iterator[Addressed]:
    yield NO_ADDRESS, Packet(store.home)
