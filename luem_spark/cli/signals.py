"""How a whole program takes SIGTERM and Ctrl-C: it clears up if it can, and ends in any case.

Both signals become a KeyboardInterrupt, so that the usual `finally` blocks remove scratch files and stop Spark. Two
watchdogs end the process where that is not enough: when compiled code does not return, and when clearing up hangs.
"""

import logging
import os
import signal
import socket
import sys
import threading
import time
from types import FrameType

from ..interrupts import PATIENCE_SECONDS, after, sparing_locks

CLEARING_UP_SECONDS = 60  # After a SIGTERM, clearing up is given up when it has taken this long.
# This is how long a program that is told to stop waits for compiled code to return. It must outlast `sparing_locks`,
# which may also put off the handler.
KERNEL_SECONDS = PATIENCE_SECONDS + 1
PARENT_POLL_SECONDS = 0.5  # The pause between two checks that spark-submit still runs.
STOPPED = "luem: stopped before the run was complete.\n"
_GAVE_UP = "luem: stopped, and gave up clearing up. A later run removes what is left.\n"


class Signals:
    """The process's signal handlers, which are installed when this is made.

    SIGTERM raises KeyboardInterrupt, as Ctrl-C does, because Py4J drops a waiting call only after that exception. It
    is raised once at most, so a second SIGTERM does not interrupt the clearing up.
    """

    def __init__(self) -> None:
        self.stopping = False  # A SIGTERM has arrived.
        self._command_ended = False
        signal.signal(signal.SIGTERM, sparing_locks(self._stop))
        # A program that was started with Ctrl-C ignored, or with another handler, keeps that.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, sparing_locks(signal.default_int_handler))

    def command_ended(self) -> None:
        """Only clearing up is left, which SIGTERM no longer interrupts, though it still sets it a time limit."""
        self._command_ended = True

    def watch(self) -> None:
        """End the process if the first signal has had no effect after `KERNEL_SECONDS`.

        Python runs a handler only once the main thread is back from compiled code, which can take minutes. But it
        writes the signal's number to the wakeup socket at once, and kernels leave other threads free to run.
        """
        receiver, self._sender = socket.socketpair()
        self._sender.setblocking(False)
        signal.set_wakeup_fd(self._sender.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._watch, args=(receiver,), name="luem-signals", daemon=True).start()

    def _watch(self, receiver: socket.socket) -> None:
        while receiver.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(KERNEL_SECONDS)
        if not _main_thread_is_clearing_up() and not self._command_ended:
            _exit_now(STOPPED)

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if self.stopping:
            return
        self.stopping = True
        logging.disable()  # Py4J would log a traceback.
        after(CLEARING_UP_SECONDS, lambda: _exit_now(_GAVE_UP))
        if not self._command_ended:
            raise KeyboardInterrupt


def stop_with_spark_submit() -> None:
    """A SIGTERM for spark-submit ends its JVM and is not passed on, so this process then sends itself one."""
    import psutil

    parent = psutil.Process().parent()
    if parent is None or parent.name() != "java":
        return

    def wait_for_the_parent() -> None:
        while os.getppid() == parent.pid:
            time.sleep(PARENT_POLL_SECONDS)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=wait_for_the_parent, name="luem-parent", daemon=True).start()


def exit_soon() -> None:
    """Set a time limit on Python's own exit, which waits for threads. One of them may still be in a long kernel."""
    after(KERNEL_SECONDS, _exit_now)


def _main_thread_is_clearing_up() -> bool:
    """Whether the main thread is handling an exception, which shows that the signal has reached it.

    A flag set by our handler would not do, as PySpark replaces the handler of Ctrl-C with its own.
    """
    handled = sys._current_exceptions().get(threading.main_thread().ident or 0)  # noqa: SLF001
    return handled not in (None, (None, None, None))  # Before Python 3.12 it is a triple.


def _exit_now(message: str = "") -> None:
    """End the process without clearing up.

    Stored results survive this as they survive a kill, and a JVM that the package started ends when its stdin closes.
    """
    try:
        os.write(2, message.encode())
    finally:
        os._exit(1)
