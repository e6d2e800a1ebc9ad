"""A Connect session as a `Link`. The server may be shared, far away, and stricter than Spark is by itself."""

import re
import threading
import time
import uuid
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from pyspark import StorageLevel
from pyspark.errors import PySparkException

from ....bars import follow_tasks
from ....errors import Unavailable
from ..failures import SERVER_LOST
from ..packets import Packet
from . import artifacts, sessions

PLAN_BYTES = 8 << 20  # a plan holds the closures of all its steps, is sent with every job, and is limited to 128 MB
RECOUNT_SECONDS = 5


@dataclass
class _Known:
    """What has been found out about a session, or done to it, once for all graphs."""

    equipped: bool = False
    caches: bool | None = None
    sent: set[str] = field(default_factory=set)
    lock: threading.RLock = field(default_factory=threading.RLock)


_known: weakref.WeakKeyDictionary[Any, _Known] = weakref.WeakKeyDictionary()


class ConnectLink:
    remote, scratch_root = True, None

    def __init__(self, session: Any) -> None:
        self._session, self._known = session, _known.setdefault(session, _Known())
        self._cores, self._counted, self._lost = 0, 0.0, False

    @property
    def running(self) -> bool:
        return not (self._session.is_stopped or self._lost)

    @property
    def cores(self) -> int:
        """The default parallelism is not a setting, but shows in a plan."""
        if not self._cores or time.monotonic() - self._counted > RECOUNT_SECONDS:
            with self._watched():
                plan = self._session.sql("EXPLAIN SELECT * FROM range(1)").collect()[0][0]
            found = re.search(r"splits=(?:Some\()?(\d+)", plan)
            self._cores, self._counted = int(found[1]) if found else 8, time.monotonic()
        return self._cores

    @property
    def caches(self) -> bool:
        if self._known.caches is None:
            try:
                with self._watched():
                    self._session.range(0, -1).persist(StorageLevel.DISK_ONLY).unpersist()
                self._known.caches = True
            except Unavailable:
                raise
            except Exception:  # each service refuses in its own way
                self._known.caches = False
        return self._known.caches

    def setting(self, name: str) -> str | None:
        """A service may keep its settings to itself."""
        with suppress(PySparkException), self._watched():
            return self._session.conf.get(name, None)
        return None

    @contextmanager
    def handing_over(self) -> Iterator[None]:
        with self._known.lock:
            if not self._known.equipped:
                with self.described("luem: look at the executors' Python"):
                    artifacts.equip(self._session)
                self._known.equipped = True
        yield

    def portable(self, value: Any) -> Any:
        if (packet := Packet(value)).size <= PLAN_BYTES:
            return value
        with self._known.lock, self._watched():
            return artifacts.sent(self._session, packet, self._known.sent)

    @contextmanager
    def described(self, purpose: str) -> Iterator[None]:
        session, thread, tasks = self._session, threading.get_ident(), [0, 0]
        tag = f"{purpose.replace(',', '')} [{uuid.uuid4().hex[:8]}]"

        def note(stages: Any, **_: object) -> None:
            if stages and threading.get_ident() == thread:
                tasks[:] = sum(stage.num_completed_tasks for stage in stages), sum(stage.num_tasks for stage in stages)

        reports = hasattr(type(session), "registerProgressHandler")  # since Spark 4
        if reports:
            session.registerProgressHandler(note)
        follow_tasks(lambda: lambda: (tasks[0], tasks[1]))
        session.addTag(tag)
        try:
            with self._watched():
                yield
        except KeyboardInterrupt:
            with suppress(Exception):  # or the server would go on
                session.interruptTag(tag)
            raise
        finally:
            session.removeTag(tag)
            if reports:
                session.removeProgressHandler(note)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """Each request to a server that is gone takes minutes to fail, so clearing up must not send more."""
        try:
            yield
        except Exception as error:
            if not (found := SERVER_LOST.search(f"{type(error).__name__} {str(error)[:2000]}")):
                raise
            self._lost = True
            sessions.abandon(self._session)
            raise Unavailable(
                f"The Spark Connect server has gone, or has ended this session ({found[0]}). Run again in a new one."
            ) from None
