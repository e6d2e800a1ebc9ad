"""Interrupts that leave no lock held.

Python may raise KeyboardInterrupt between taking a Condition's lock and entering the block that would free it. Where
that lock is a gRPC channel's, every other thread of the Connect session then waits for ever.
"""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

PATIENCE_SECONDS = 2  # after that the lock is not about to be taken, but waited for
_AROUND_A_LOCK = {threading.Condition.__enter__.__code__, threading.Condition.__exit__.__code__}


def sparing_locks(handler: Handler) -> Handler:
    since: float | None = None

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal since
        since = since or time.monotonic()
        # The whole stack, as the signal may come back while this very function still runs.
        risky = frame and any(caller.f_code in _AROUND_A_LOCK for caller, _ in traceback.walk_stack(frame))
        if risky and time.monotonic() - since < PATIENCE_SECONDS:
            after(0.01, lambda: os.kill(os.getpid(), number))
        else:
            since = None
            handler(number, frame)

    return handle


@contextmanager
def locks_spared() -> Iterator[None]:
    """For a caller's program, such as a notebook, whose handler of Ctrl-C is only borrowed."""
    theirs = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(theirs):
        yield
        return
    ours = sparing_locks(theirs)
    try:
        signal.signal(signal.SIGINT, ours)
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is ours:  # a new SparkContext puts in its own
            signal.signal(signal.SIGINT, theirs)


def after(seconds: float, action: Callable[[], None]) -> None:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
