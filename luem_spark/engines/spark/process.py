"""What a whole program must do for Spark: follow spark-submit's options, keep progress out of stdout, end cleanly."""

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

JVM_EXIT_SECONDS = 10


def follow_spark_submit() -> None:
    """Make spark-submit's --remote known as SPARK_REMOTE, which not every release of Spark does itself."""
    url = internals.submitted_remote()
    if url and url.startswith("sc:"):
        os.environ.setdefault("SPARK_REMOTE", url)


def before_exit(action: Callable[[], object]) -> None:
    """Run `action` when this process exits, while its thread pools still work.

    A Connect client needs a thread pool for every query, and Python shuts those down before `atexit` runs.
    """
    registering_process = os.getpid()

    def run_action() -> None:
        if os.getpid() == registering_process:  # The forked children of multiprocessing come here too.
            with suppress(Exception):  # An error would keep the pools from being shut down.
                action()

    register = getattr(threading, "_register_atexit", atexit.register)
    with suppress(RuntimeError):  # The exit has begun already.
        register(run_action)


def stop_session() -> None:
    """At the end of a program: stop Spark, and wait for a JVM of ours to remove its files."""
    # Clients go first. One that is still open at exit would call its server for ten minutes.
    for session in filter(is_connect, [*sessions.opened.values(), *started]):
        with suppress(Exception):
            session.stop()
    with suppress(Exception):  # The JVM may have been stopped first.
        context = internals.active_context()
        if context:
            context.stop()
        jvm = internals.launched_jvm()
        if jvm and jvm.stdin:
            jvm.stdin.close()  # It exits when its stdin ends.
            jvm.wait(JVM_EXIT_SECONDS)


class JvmStderr(io.TextIOBase):
    """The JVM's stderr as a text stream. spark-submit folds Python's stderr into stdout, among the results."""

    def __init__(self) -> None:
        self._stream = internals.jvm_stderr()

    def write(self, text: str) -> int:
        self._stream.print(text)
        return len(text)
