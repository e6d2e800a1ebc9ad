"""What a whole program owes Spark: where to write progress, and a clean end."""

import atexit
import io
import os
import threading
from collections.abc import Callable
from contextlib import suppress

from . import internals
from .connect import sessions
from .links import is_connect
from .session import started


def follow_spark_submit() -> None:
    if (url := internals.submitted_remote()) and url.startswith("sc:"):
        os.environ.setdefault("SPARK_REMOTE", url)


def before_exit(action: Callable[[], object]) -> None:
    """A Connect client needs a thread pool for every query, and Python shuts those down before `atexit` runs."""
    owner = os.getpid()

    def act() -> None:
        if os.getpid() == owner:  # multiprocessing's forked children come here too
            with suppress(Exception):  # or the pools would not be shut down
                action()

    with suppress(RuntimeError):  # the exit has begun
        getattr(threading, "_register_atexit", atexit.register)(act)


def stop_session() -> None:
    """At the end of a program: stop Spark, and wait for a JVM of ours to remove its files."""
    # Clients first: at exit, one that is still open would call its server for ten minutes.
    for session in filter(is_connect, [*sessions.opened.values(), *started]):
        with suppress(Exception):
            session.stop()
    with suppress(Exception):  # the JVM may have been stopped first
        if context := internals.active_context():
            context.stop()
        if (jvm := internals.launched_jvm()) and jvm.stdin:
            jvm.stdin.close()
            jvm.wait(10)


class JvmStderr(io.TextIOBase):
    """spark-submit folds Python's stderr into stdout. The JVM's own stderr keeps progress out of the results."""

    def __init__(self) -> None:
        self._stream = internals.jvm_stderr()

    def write(self, text: str) -> int:
        getattr(self._stream, "print")(text)  # noqa: B009
        return len(text)
