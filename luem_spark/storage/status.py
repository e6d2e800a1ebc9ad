"""The status file: how a run ended, for a scheduler that cannot see the run's exit code."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

from ..errors import InputError, Unavailable, exit_code
from ..formats.files import Files
from ..progress import log
from ..records import FORMAT, StatusRecord
from .commit import write_atomically
from .folders import explaining_write_errors
from .manifest import read_json, to_json

KIND = "status"
UNFINISHED = "The run has not ended, or was killed."

# The text of an unexpected error may hold a whole stack trace of Spark's, so it is cut off.
MAX_ERROR_CHARACTERS = 1000


@contextmanager
def recorded(files: Files, path: str) -> Iterator[None]:
    """Record in the file `path` how the block ends. Only an earlier status file is replaced."""
    with explaining_write_errors(files.absolute(path)):
        if files.stat(path):
            _read_existing(files, path)  # This refuses a file of any other kind.
    # A killed run writes nothing more, and an earlier run's success must not then be taken for this one's.
    _write(files, path, 1, UNFINISHED)
    try:
        yield
    except Exception as error:
        try:
            _write(files, path, exit_code(error), _message_of(error))
        except Exception as write_error:  # The run's own failure is the one to report.
            log.warning("The status was not written: %s", write_error)
        raise
    _write(files, path, 0, "The run succeeded.")


def read_status(files: Files, path: str) -> StatusRecord:
    """Return the status in the file `path`. If there is no such file, that counts as a failed run."""
    if files.stat(path) is None:
        return _record(1, f"No run has written {files.absolute(path)}. If one was submitted, it never started.")
    return _read_existing(files, path)


def _read_existing(files: Files, path: str) -> StatusRecord:
    with suppress(InputError):
        record = read_json(files, path)
        if record.get("kind") == KIND:
            return cast(StatusRecord, record)
    raise InputError(f"{files.absolute(path)} exists and is not a status file of luem. Choose another name.")


def _write(files: Files, path: str, code: int, message: str) -> None:
    with explaining_write_errors(files.absolute(path)):
        write_atomically(files, path, to_json(_record(code, message)).encode())


def _record(code: int, message: str) -> StatusRecord:
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    return {"format": FORMAT, "kind": KIND, "exit_code": code, "message": message, "time": now}


def _message_of(error: Exception) -> str:
    if isinstance(error, (InputError, Unavailable)):  # These are written for the user.
        return str(error)
    return f"{type(error).__name__}: {str(error)[:MAX_ERROR_CHARACTERS]}"
