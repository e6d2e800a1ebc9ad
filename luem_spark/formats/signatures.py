"""Whether a host's copy of a local file is the one that the driver saw.

Tasks open a file: path on their own hosts, and read the byte ranges that the driver gave them. From copies that
differ they would piece together a graph that nobody has. Honest copies differ in their time stamps, so a signature is
the size and a checksum of evenly spaced windows, which cover the whole of a small file.
"""

import os
import time
import zlib
from typing import IO, NamedTuple

from ..errors import InputChanged, InputError
from .files import Entry, host_name, local_path, open_local

WINDOW = 16 << 10  # In bytes.
WINDOWS_IN_ALL = 4096  # The driver reads them for every file, so many files get fewer each.
FEWEST_WINDOWS = 2  # Each file has one window at its start and one at its end.
MOST_WINDOWS = 256  # For one file, so that a file of up to 4 MiB is covered whole.


class Signature(NamedTuple):
    """A file's size, and the checksum of so many windows of it. Equal copies have equal checksums on any host."""

    size: int
    windows: int
    checksum: int
    taken_at: float  # In seconds since 1970.


Signatures = dict[str, Signature]  # The keys are local paths.


def signatures_of(entries: list[Entry], listed_here: bool = True) -> Signatures:
    """Returns the signatures of this host's copies of these files.

    The sizes are those of the listing, from which the byte ranges are cut. If this host made the listing, another size
    means that the file has changed since. If another host made it, `check_copy` will report the difference.
    """
    windows = min(max(WINDOWS_IN_ALL // max(1, len(entries)), FEWEST_WINDOWS), MOST_WINDOWS)
    signatures = {}
    for entry in entries:
        path = local_path(entry.path)
        taken_at = time.time()
        with open_local(path) as file:
            if listed_here and os.fstat(file.fileno()).st_size != entry.size:
                raise _changed(path)
            signatures[path] = Signature(entry.size, windows, _checksum(file, entry.size, windows), taken_at)
    return signatures


def check_copy(file: IO[bytes], path: str, expected: Signature) -> None:
    """Raises an InputError that names this host, unless the file has that signature. It is then rewound for reading."""
    status = os.fstat(file.fileno())
    if status.st_size != expected.size:
        difference = f"it has {status.st_size:,} bytes, not {expected.size:,}"
    elif _checksum(file, expected.size, expected.windows) != expected.checksum:
        difference = "it has the same size, but other content"
    else:
        file.seek(0)
        return
    # A file that was written during the run may be the driver's own, on a shared disk, so another run may succeed.
    # A time stamp in the future shows nothing.
    if expected.taken_at <= status.st_mtime <= time.time():
        raise _changed(path)
    raise InputError(
        f"The copy of {path} on the host {host_name()} is not the one that this run began with: {difference}. "
        "Copy the same file to every host, or put it on a shared file system, such as HDFS or S3."
    )


def _changed(path: str) -> InputChanged:
    return InputChanged(f"{path} changed on the host {host_name()} during this run. Run again once it is complete.")


def _checksum(file: IO[bytes], size: int, windows: int) -> int:
    """Returns the CRC-32 of evenly spaced windows, of which the first starts the file and the last ends it."""
    if size <= windows * WINDOW:
        starts = list(range(0, size, WINDOW))
    else:
        starts = [(size - WINDOW) * number // (windows - 1) for number in range(windows)]
    checksum = 0
    for start in starts:
        file.seek(start)
        checksum = zlib.crc32(file.read(WINDOW), checksum)
    return checksum
