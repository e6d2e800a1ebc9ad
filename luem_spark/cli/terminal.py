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


class _LogLines(logging.Handler):
    """Writes each message as a line with its time, for a file or a scheduler's log."""

    def emit(self, record: logging.LogRecord) -> None:
        timestamp = time.strftime("%Y-%m-%dT%H:%M:%S%z", time.localtime(record.created))
        _write(f"{timestamp} {printable(record.getMessage())}\n")


class _StatusLine(logging.Handler):
    """Writes each message over the one before, on a terminal's last line. Warnings get a line that stays."""

    def __init__(self) -> None:
        super().__init__()
        self._began = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        if record.levelno > logging.INFO:
            _write(f"{ERASE}{message}\n")
        elif not on_the_terminal.is_set():  # Otherwise a progress bar has the line.
            line = f"{record.created - self._began:5.1f} s  {message}"
            width = shutil.get_terminal_size().columns - 1  # A line that wraps could not be erased.
            _write(ERASE + line[:width])


def _write(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()


@contextmanager
def progress_on_stderr(quiet: bool) -> Iterator[None]:
    """Show the package's log on stderr while the block runs. If `quiet`, show only its warnings."""
    is_terminal = sys.stderr.isatty()
    handler = _StatusLine() if is_terminal else _LogLines()
    former_level = log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(former_level)
        if is_terminal and not quiet:
            sys.stderr.write(ERASE)
