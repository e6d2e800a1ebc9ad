"""Progress goes to the `luem_spark` logger; the command line decides how it is shown."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("luem_spark")
_quiet = ContextVar("quiet", default=False)
log.addFilter(lambda record: record.levelno > logging.INFO or not _quiet.get())


@contextmanager
def quietly(quiet: bool) -> Iterator[None]:
    """If `quiet`, the block shows no progress. Other threads, which may work on other networks, still do."""
    token = _quiet.set(quiet or _quiet.get())
    try:
        yield
    finally:
        _quiet.reset(token)


def progress_wanted() -> bool:
    """Only this logger's own level counts. The root's is WARNING by default, and would hide the bars in a notebook."""
    return log.level <= logging.INFO and not _quiet.get()


class CompileTime:
    """The seconds for which this process has waited for kernels to be compiled or loaded, here or on executors."""

    def __init__(self) -> None:
        self._finished = 0.0
        self._lock = threading.Lock()
        self._running = 0  # Compilations nest, and overlap between threads. Only the outermost span counts.
        self._began = 0.0

    @property
    def seconds(self) -> float:
        """A compilation that another thread still runs counts so far, or the clock would jump back at its end."""
        with self._lock:
            unfinished = time.perf_counter() - self._began if self._running else 0.0
            return self._finished + unfinished

    def start(self) -> None:
        with self._lock:
            if self._running == 0:
                self._began = time.perf_counter()
            self._running += 1

    def stop(self) -> None:
        with self._lock:
            self._running -= 1
            if self._running == 0:
                self._finished += time.perf_counter() - self._began

    def add(self, seconds: float) -> None:
        with self._lock:
            self._finished += seconds


compiling = CompileTime()


def work_clock() -> float:
    """Seconds on a clock that leaves out compiling, so that the algorithm which runs first is not charged for it."""
    return time.perf_counter() - compiling.seconds


class Stopwatch:
    """Seconds per stage of one run."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.work_seconds: dict[str, float] = {}  # the same, without compiling

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start, work_start = time.perf_counter(), work_clock()
        yield
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start
        self.work_seconds[name] = self.work_seconds.get(name, 0.0) + work_clock() - work_start


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = float("inf") if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left == 0


NEVER = Deadline()
