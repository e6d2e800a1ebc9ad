"""How much room the executors have outside their heaps, as they themselves find it."""

import os
import shutil
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...progress import log
from ...records import Estimate
from .. import machine, sizing
from . import address_space
from .jobs import Batches, Jobs
from .packets import Packet
from .session import size_setting
from .store import Store, own_root

OVERHEAD = "spark.executor.memoryOverhead"
JVM_BESIDE_HEAP = 300 * sizing.MB


class Slot(NamedTuple):
    """What one task sees."""

    host: str
    root: str  # differs from executor to executor
    memory: int
    limit: str  # tasks of a host that name the same limit share its memory
    cores: int
    device: int
    free_disk: int


def _look_round(place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    host, root = own_root()
    disk = os.stat(root).st_dev, shutil.disk_usage(root).free
    yield 0, Packet(Slot(host, root, *machine.memory_limit(), machine.cores(), *disk))


class Capacity:
    def __init__(self, slots: list[Slot], heap: int, cores: int | None, granted: int | None) -> None:
        """`cores` are an executor's. `granted` is what a cluster manager allows it beside its heap."""
        self._slots, self._heap, self._cores, self._granted = slots, heap, cores, granted

    @staticmethod
    def of(jobs: Jobs) -> "Capacity":
        slots = [slot for _, slot in jobs.run(jobs.numbers(jobs.slots), _look_round, "measure the executors")]
        heap = jobs.heap("executor")
        cores, granted = jobs.setting("spark.executor.cores"), None
        if jobs.setting("spark.master") == "yarn":  # which kills by its own count, with or without cgroups
            factor = float(jobs.setting(f"{OVERHEAD}Factor") or 0.1)
            granted = size_setting(jobs.setting(OVERHEAD) or "0", "m") or max(384 << 20, int(factor * heap))
            # The container grows by this too. What each worker may use of it is for `AddressSpace` to say.
            granted += size_setting(jobs.setting(address_space.SETTING) or "0", "m")
        return Capacity(slots, heap, int(cores) if cores else None, granted)

    def holds_copy(self, needs: Estimate, on_disk: bool) -> bool:
        spare = [memory - workers * needs["worker"] for memory, workers in self._containers()]
        if self._granted is not None:  # YARN counts a shared page once for every worker that maps it
            spare.append((self._granted - JVM_BESIDE_HEAP) // (self._cores or 1) - needs["worker"])
        return needs["copy"] <= min([*spare, *(slot.free_disk for slot in self._slots if on_disk)])

    def require_memory(self, needs: Estimate) -> None:
        remedy = f"Raise {OVERHEAD}, or lower spark.executor.cores or the heap."
        for memory, workers in self._containers():
            sizing.require("memory beside each executor's heap", workers * needs["worker"], max(memory, 0), remedy)
        wanted = (self._cores or 1) * needs["worker"] + JVM_BESIDE_HEAP
        if self._granted is not None and self._granted < wanted:
            log.warning("YARN may kill the executors. Raise %s to %s.", OVERHEAD, sizing.gigabytes(wanted))

    def require_disk(self, needs: Estimate) -> None:
        """The parsed input is on disk by now."""
        free = sum({(slot.host, slot.device): slot.free_disk for slot in self._slots}.values())
        remedy = "Point spark.local.dir at a larger disk, or add machines."
        sizing.require("further scratch disk", needs["scratch"] // 2, free, remedy)

    def _containers(self) -> Iterator[tuple[int, int]]:
        """For each machine or container: the memory that its JVMs leave, and its number of Python workers."""
        sharing = defaultdict(list)
        for slot in self._slots:
            sharing[slot.host, slot.limit].append(slot)
        for slots in sharing.values():
            executors = len({slot.root for slot in slots})
            workers = executors * self._cores if self._cores else min(len(slots), executors * slots[0].cores)
            yield slots[0].memory - executors * (self._heap + JVM_BESIDE_HEAP), workers
