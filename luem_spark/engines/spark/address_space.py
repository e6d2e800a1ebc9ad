"""The limit that spark.executor.pyspark.memory puts on each Python worker.

Spark divides that setting by spark.executor.cores, and makes the share a limit on address space (RLIMIT_AS). Libraries
and mapped files count in full, however little of them is in memory. A worker that reaches the limit often hangs inside
a library, where it cannot report, so the driver checks before it sends any work.
"""

import math

from ...errors import InputError
from .. import sizing
from .links import Link
from .settings import size_setting

SETTING = "spark.executor.pyspark.memory"
GIBIBYTE = 1 << 30
# A worker that compiles its kernels maps 610 MB more than its estimate (VmPeak, with PyArrow 27 and Numba 0.68). This
# allows a little more, for other versions.
LIBRARIES = 700 * sizing.MB
ARROW_ARENA = GIBIBYTE  # Arrow's allocator reserves this at its start, if the limit leaves room for it.


class AddressSpace:
    """The limit of one worker, if there is any. The sizes that it is asked about are estimates from `sizing`."""

    def __init__(self, link: Link) -> None:
        self._setting = link.setting(SETTING) or "0"
        self._cores = 1
        self._limit: int | None = None
        executor_limit = size_setting(self._setting, "m")
        if executor_limit:
            self._cores = int(link.setting("spark.executor.cores") or 1)
            self._limit = executor_limit // self._cores

    def holds(self, size: int) -> bool:
        """Return whether a worker that uses so much memory stays within the limit."""
        if self._limit is None:
            return True
        # A larger limit can thus fail where a smaller one works: the arena fits, and then too little is left.
        arena = ARROW_ARENA if self._limit >= sizing.PROCESS + ARROW_ARENA else 0
        return size + LIBRARIES + arena <= self._limit

    def require(self, size: int) -> None:
        """Raise InputError, with a value that would do, unless the limit `holds` this size."""
        if self._limit is None or self.holds(size):
            return
        # Before the graph is read its size is unknown, so the advice also allows for a worker with full blocks.
        enough = max(size, sizing.PROCESS + sizing.BLOCK_WORK) + LIBRARIES + ARROW_ARENA
        gibibytes = math.ceil(self._cores * enough / GIBIBYTE)
        raise InputError(
            f"{SETTING} is {self._setting}, which Spark divides by spark.executor.cores ({self._cores}) to limit each "
            f"Python worker's address space. With {self._limit >> 20:,} MB the workers may hang. Set it to "
            f"{gibibytes}g, or leave it unset and give their room as spark.executor.memoryOverhead."
        )
