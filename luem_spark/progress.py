"""The log that a run reports its progress to, and the clocks that time it.

Progress goes to the `luem_spark` logger, and the command line or the caller's program decides how it is shown.
`bars.py` adds progress bars.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("luem_spark")

_quiet = ContextVar("quiet", default=False)


def _passes_quiet(record: logging.LogRecord) -> bool:
    """A quiet run still logs its warnings and errors."""
    return record.levelno > logging.INFO or not _quiet.get()


log.addFilter(_passes_quiet)


@contextmanager
def quietly(quiet: bool) -> Iterator[None]:
    """If `quiet`, the block shows no progress. Other threads, which may work on other networks, still do."""
    token = _quiet.set(quiet or _quiet.get())
    try:
        yield
    finally:
        _quiet.reset(token)


def progress_wanted() -> bool:
    """Whether progress bars should be shown.

    Only this logger's own level counts. The root's is WARNING by default, and would hide the bars in a notebook.
    """
    return log.level <= logging.INFO and not _quiet.get()


class CompileTime:
    """The seconds for which this process has waited for kernels to be compiled or loaded, here or on executors.

    Compilations nest, and overlap between threads, so what counts is the time during which at least one runs. The
    total never falls. Any thread may call any method.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._finished_seconds = 0.0
        self._running_count = 0
        self._running_since = 0.0

    @property
    def seconds(self) -> float:
        """The total includes a compilation that is still running, or `work_clock` would jump back when that ends."""
        with self._lock:
            unfinished_seconds = time.perf_counter() - self._running_since if self._running_count else 0.0
            return self._finished_seconds + unfinished_seconds

    def start(self) -> None:
        """Note that a compilation in this process has begun."""
        with self._lock:
            if self._running_count == 0:
                self._running_since = time.perf_counter()
            self._running_count += 1

    def stop(self) -> None:
        """Note that a compilation in this process has ended."""
        with self._lock:
            self._running_count -= 1
            if self._running_count == 0:
                self._finished_seconds += time.perf_counter() - self._running_since

    def add(self, seconds: float) -> None:
        """Count time that executors spent compiling."""
        with self._lock:
            self._finished_seconds += seconds


compiling = CompileTime()


def work_clock() -> float:
    """Return seconds on a clock that leaves out compiling, so that the first algorithm to run is not charged for it."""
    return time.perf_counter() - compiling.seconds


class Stopwatch:
    """The seconds that each stage of one run took: `seconds` in all, and `work_seconds` without compiling."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.work_seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time of the block to the stage `name`, unless the block raises."""
        began = time.perf_counter()
        work_began = work_clock()
        yield
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - began
        self.work_seconds[name] = self.work_seconds.get(name, 0.0) + work_clock() - work_began


class Deadline:
    """The moment at which a time limit runs out, `seconds` after this object is made. None means no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = float("inf") if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float:
        """The seconds that remain, which are never negative."""
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left == 0


NEVER = Deadline()
