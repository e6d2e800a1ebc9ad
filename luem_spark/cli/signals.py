"""How a whole program takes SIGTERM and Ctrl-C."""

import logging
import os
import signal
import threading
from collections.abc import Callable
from types import FrameType

CLEARING_UP_SECONDS = 60
_AROUND_A_LOCK = {threading.Condition.__enter__.__code__, threading.Condition.__exit__.__code__}


class Signals:
    """Both raise KeyboardInterrupt, the one exception after which Py4J drops the call that it was waiting for."""

    def __init__(self) -> None:
        self.stopping = False
        signal.signal(signal.SIGTERM, self._stop)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._stop)

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if frame and frame.f_code in _AROUND_A_LOCK:  # it would stay held, and gRPC would wait for it for ever
            _after(0.01, lambda: os.kill(os.getpid(), number))
        elif number == signal.SIGINT:
            raise KeyboardInterrupt
        elif not self.stopping:
            self.stopping = True
            logging.disable()  # Py4J would log a traceback
            _after(CLEARING_UP_SECONDS, _give_up)
            raise KeyboardInterrupt


def _after(seconds: float, action: Callable[[], None]) -> None:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()


def _give_up() -> None:
    try:
        os.write(2, b"luem: stopped, and gave up clearing up. A later run removes what is left.\n")
    finally:
        os._exit(1)
