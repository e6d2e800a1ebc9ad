"""The limit that spark.executor.pyspark.memory puts on each Python worker.

Spark divides that setting by spark.executor.cores, and makes the share a limit on address space (RLIMIT_AS). Libraries
and mapped files count in full, however little of them is in memory. A worker that reaches the limit often hangs inside
a library, where it cannot report, so the driver checks before it sends any work.
"""

from ...errors import InputError
from .. import sizing
from .links import Link
from .session import size_setting

SETTING = "spark.executor.pyspark.memory"
# A worker that compiles its kernels maps 610 MB more than its estimate (VmPeak, with PyArrow 27 and Numba 0.68). This
# allows a little more, for other versions.
LIBRARIES = 700 * sizing.MB
ARROW_ARENA = 1 << 30  # Arrow's allocator reserves this at its start, if the limit leaves room for it.


class AddressSpace:
    """Of one worker. The sizes that it is asked about are estimates of memory, as in `sizing`."""

    def __init__(self, link: Link) -> None:
        self._given = link.setting(SETTING) or "0"
        total = size_setting(self._given, "m")
        self._cores = int(link.setting("spark.executor.cores") or 1) if total else 1
        self._limit = total // self._cores if total else None

    def holds(self, size: int) -> bool:
        if self._limit is None:
            return True
        # A larger limit can thus fail where a smaller one works: the arena fits, and then too little is left.
        arena = ARROW_ARENA if self._limit >= sizing.PROCESS + ARROW_ARENA else 0
        return size + LIBRARIES + arena <= self._limit

    def require(self, size: int) -> None:
        if self._limit is None or self.holds(size):
            return
        # Before the graph is read its size is unknown, so the advice also allows for a worker with full blocks.
        enough = max(size, sizing.PROCESS + sizing.BLOCK_WORK) + LIBRARIES + ARROW_ARENA
        gibibytes = -(-self._cores * enough // 2**30)
        raise InputError(
            f"{SETTING} is {self._given}, which Spark divides by spark.executor.cores ({self._cores}) to limit each "
            f"Python worker's address space. With {self._limit >> 20:,} MB the workers may hang. Set it to "
            f"{gibibytes}g, or leave it unset and give their room as spark.executor.memoryOverhead."
        )
