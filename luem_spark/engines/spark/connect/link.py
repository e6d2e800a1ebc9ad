"""A Connect session as a `Link`. The server may be shared, far away, and stricter than Spark is by itself."""

import re
import threading
import time
import uuid
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyspark import StorageLevel
from pyspark.errors import PySparkException

from ....bars import follow_tasks
from ....errors import Unavailable
from ..failures import SERVER_LOST
from ..packets import Packet
from . import artifacts, sessions

# A plan holds the closures of all its steps, is sent with every job, and is limited to 128 MB. So a value that is
# larger than this is sent once, as an artifact.
PLAN_BYTES = 8 << 20
RECOUNT_SECONDS = 5  # Counting the cores takes a request, so a count is reused for this long.
ASSUMED_CORES = 8  # For a server whose plans do not show the number.
_SEARCHED_CHARACTERS = 2000  # Of an error's text, for signs that the server has gone.


@dataclass
class _SessionState:
    """What has been found out about a session, or done to it. All links to that session share one."""

    has_package: bool = False  # True once the executors are known to run this very code.
    caches: bool | None = None  # None until `persist` has been tried.
    artifact_names: set[str] = field(default_factory=set)
    lock: threading.RLock = field(default_factory=threading.RLock)


_states: weakref.WeakKeyDictionary[Any, _SessionState] = weakref.WeakKeyDictionary()


class ConnectLink:
    """A `Link` that has only the session's public methods. Once its server has gone, it sends no more requests."""

    remote = True
    scratch_root = None
    closure_holders: tuple[str, ...] = ()  # `portable` sends a large value as a file.

    def __init__(self, session: Any) -> None:
        self._session = session
        self._state = _states.setdefault(session, _SessionState())
        self._cores = 0
        self._counted_at = 0.0
        self._server_lost = False

    @property
    def running(self) -> bool:
        return not (self._session.is_stopped or self._server_lost)

    @property
    def cores(self) -> int:
        """The default parallelism is not a setting, but it shows in the plan of a range."""
        if not self._cores or time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            with self._noticing_loss():
                plan = self._session.sql("EXPLAIN SELECT * FROM range(1)").collect()[0][0]
            splits = re.search(r"splits=(?:Some\()?(\d+)", plan)
            self._cores = int(splits[1]) if splits else ASSUMED_CORES
            self._counted_at = time.monotonic()
        return self._cores

    @property
    def caches(self) -> bool:
        if self._state.caches is None:
            self._state.caches = self._try_persist()
        return self._state.caches

    def setting(self, name: str) -> str | None:
        # A service may keep its settings to itself.
        with suppress(PySparkException), self._noticing_loss():
            return self._session.conf.get(name, None)
        return None

    @contextmanager
    def handing_over(self) -> Iterator[None]:
        with self._state.lock:
            if not self._state.has_package:
                with self.described("luem: look at the executors' Python"):
                    artifacts.ensure_package(self._session)
                self._state.has_package = True
        yield

    def portable(self, value: Any) -> Any:
        packet = Packet(value)
        if packet.size <= PLAN_BYTES:
            return value
        with self._state.lock, self._noticing_loss():
            return artifacts.send_value(self._session, packet, self._state.artifact_names)

    def offer_file(self, path: Path) -> bool:
        try:
            with self._state.lock, self._noticing_loss():
                self._session.addArtifacts(str(path), file=True)
        except Unavailable:
            raise
        except Exception:  # Each service refuses in its own way.
            return False
        return True

    @contextmanager
    def described(self, purpose: str) -> Iterator[None]:
        # A tag may hold no comma. The random part lets Ctrl-C interrupt just these jobs.
        tag = f"{purpose.replace(',', '')} [{uuid.uuid4().hex[:8]}]"
        with self._showing_progress():
            self._session.addTag(tag)
            try:
                with self._noticing_loss():
                    yield
            except KeyboardInterrupt:
                with suppress(Exception):
                    self._session.interruptTag(tag)  # Or the server would go on.
                raise
            finally:
                self._session.removeTag(tag)

    def is_worth_sweeping(self) -> bool:
        return True  # The executors outlive this process, so even after Ctrl-C nothing else removes the files soon.

    def _try_persist(self) -> bool:
        try:
            with self._noticing_loss():
                self._session.range(0, -1).persist(StorageLevel.DISK_ONLY).unpersist()
        except Unavailable:
            raise
        except Exception:  # Each service refuses in its own way.
            return False
        return True

    @contextmanager
    def _showing_progress(self) -> Iterator[None]:
        """Pass the server's reports on the tasks of this thread's jobs to any progress bar."""
        progress = _TaskProgress()
        follow_tasks(lambda: progress.count)
        if not hasattr(type(self._session), "registerProgressHandler"):  # It came with Spark 4.
            yield
            return
        self._session.registerProgressHandler(progress)
        try:
            yield
        finally:
            self._session.removeProgressHandler(progress)

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        """Each request to a server that is gone takes minutes to fail, so clearing up must not send more."""
        try:
            yield
        except Exception as error:
            sign = SERVER_LOST.search(f"{type(error).__name__} {str(error)[:_SEARCHED_CHARACTERS]}")
            if not sign:
                raise
            self._server_lost = True
            sessions.abandon(self._session)
            raise Unavailable(
                f"The Spark Connect server has gone, or has ended this session ({sign[0]}). Run again in a new one."
            ) from None


class _TaskProgress:
    """A progress handler that holds the latest count of tasks, for the jobs of the thread that made it."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self._count = (0, 0)

    def __call__(self, stages: Any, **_: object) -> None:
        if stages and threading.get_ident() == self._thread:
            finished = sum(stage.num_completed_tasks for stage in stages)
            total = sum(stage.num_tasks for stage in stages)
            self._count = (finished, total)

    def count(self) -> tuple[int, int]:
        return self._count
