"""How a whole program takes SIGTERM and Ctrl-C."""

import logging
import os
import signal
from types import FrameType

from ..interrupts import after, sparing_locks

CLEARING_UP_SECONDS = 60


class Signals:
    """Both raise KeyboardInterrupt, the one exception after which Py4J drops the call that it was waiting for."""

    def __init__(self) -> None:
        self.stopping = False
        signal.signal(signal.SIGTERM, sparing_locks(self._stop))
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, sparing_locks(signal.default_int_handler))

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if not self.stopping:
            self.stopping = True
            logging.disable()  # Py4J would log a traceback
            after(CLEARING_UP_SECONDS, _give_up)
            raise KeyboardInterrupt


def _give_up() -> None:
    try:
        os.write(2, b"luem: stopped, and gave up clearing up. A later run removes what is left.\n")
    finally:
        os._exit(1)
