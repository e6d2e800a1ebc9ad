"""Progress on stderr: one line that is rewritten on a terminal, and timestamped lines anywhere else."""

import logging
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..bars import ERASE, on_the_terminal
from ..errors import printable
from ..progress import log


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.live, self._began = sys.stderr.isatty(), time.time()

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        if self.live and record.levelno > logging.INFO:
            sys.stderr.write(f"{ERASE}{message}\n")
        elif self.live and on_the_terminal.is_set():
            return
        elif self.live:
            line = f"{record.created - self._began:5.1f} s  {message}"
            sys.stderr.write(ERASE + line[: shutil.get_terminal_size().columns - 1])
        else:
            sys.stderr.write(f"{time.strftime('%Y-%m-%dT%H:%M:%S%z', time.localtime(record.created))} {message}\n")
        sys.stderr.flush()


@contextmanager
def progress_on_stderr(quiet: bool) -> Iterator[None]:
    handler, level = _Progress(), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        if handler.live and not quiet:
            sys.stderr.write(ERASE)
