"""The disk cache of compiled kernels, which all processes of a host share, and whose entries can travel between hosts.

Numba's own cache will not do. It watches only a kernel's own file, although compiled code holds the kernels that it
calls. It needs source files, which a --py-files archive lacks. And it lets every process compile the same kernel.

An *entry* is one kernel, compiled for one combination of argument types. It lies in the folder of its *build*, whose
name is a hash of all else that machine code depends on: the kernels' sources, the versions, and the processor. So code
is never run where it does not fit. The cache only saves time, so any failure of it is a miss.
"""

import functools
import hashlib
import os
import shutil
import stat
import sys
import tempfile
import time
import uuid
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import resources
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

Entries = Mapping[str, bytes]  # Compiled code, `sealed`, by the names of its entries.

SUFFIX = ".kernel"
BUILDS_KEPT = 8  # Each takes a few megabytes. Those that were written longest ago are removed.
# A process that holds an entry's lock for this long has probably been suspended, so the others go on without it.
PATIENCE_SECONDS = 120
_POLL_SECONDS = 0.02

_received: dict[str, bytes] = {}  # These came from another host. They serve even if no folder can be written.


@functools.cache
def this_build() -> str:
    """The name of the build that this process runs."""
    files = [file for file in resources.files(__package__).iterdir() if file.name.endswith(".py")]
    sources = sorted((file.name, file.read_bytes()) for file in files)
    versions = (sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__)
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = (int(numba.config.OPT), numba.config.BOUNDSCHECK)
    return hashlib.sha256(repr((sources, versions, processor, settings)).encode()).hexdigest()[:24]


def names(build: str) -> set[str]:
    """The entries of a build that this host has."""
    found = set()
    for root in _roots():
        with suppress(OSError):
            found |= {name for name in os.listdir(root / build) if name.endswith(SUFFIX)}
    return found


def sealed(code: bytes) -> bytes:
    """Code as entries hold it. Damaged machine code would load and then crash, but zlib's checksum gives it away."""
    return zlib.compress(code)


def load(name: str) -> bytes | None:
    """The code of one of this build's entries, if this host has an undamaged copy."""
    entry = _undamaged_copy(this_build(), name)
    return None if entry is None else zlib.decompress(entry)


def entries(build: str, but: Collection[str] = ()) -> Entries:
    """The undamaged entries of a build that this host has, except for some."""
    copies = {name: _undamaged_copy(build, name) for name in sorted(names(build).difference(but))}
    return {name: code for name, code in copies.items() if code}


def write(build: str, new_entries: Entries) -> None:
    """Store entries, as far as that is possible. Each appears whole or not at all."""
    folder = writable_folder(build)
    if folder is None:
        return
    for name, code in new_entries.items():
        draft = folder / uuid.uuid4().hex
        try:
            draft.write_bytes(code)
            draft.replace(folder / name)
        except OSError:  # The disk may be full.
            with suppress(OSError):
                draft.unlink()


def receive(sent: Entries) -> None:
    """Take in entries of this build that another host has compiled."""
    present = names(this_build())
    new_entries = {name: code for name, code in sent.items() if name not in present}
    _received.update(new_entries)
    write(this_build(), new_entries)


@contextmanager
def locked(name: str) -> Iterator[None]:
    """Keep this host's other processes from compiling an entry during the block. They wait, and then load it.

    A kernel takes the locks of those that it calls while it holds its own. Calls form no cycle, so neither do locks.
    """
    folder = writable_folder(this_build())
    descriptor = None
    if folder is not None and sys.platform != "win32":
        with suppress(OSError):  # Some file systems have no locks.
            descriptor = os.open(folder / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if descriptor is not None:
            _wait_for_lock(descriptor)
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


def writable_folder(build: str) -> Path | None:
    """The first folder for this build that can be written, which is made if need be."""
    for root in _roots(for_writing=True):
        folder = root / build
        with suppress(OSError):
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
                _remove_old_builds(root)
            if os.access(folder, os.W_OK | os.X_OK):
                return folder
    return None


def _undamaged_copy(build: str, name: str) -> bytes | None:
    for entry in _copies(build, name):
        with suppress(zlib.error):
            zlib.decompress(entry)
            return entry
    return None


def _copies(build: str, name: str) -> Iterator[bytes]:
    for root in _roots():
        with suppress(OSError):
            yield (root / build / name).read_bytes()
    if build == this_build() and name in _received:
        yield _received[name]


def _roots(for_writing: bool = False) -> Iterator[Path]:
    """The places that hold builds, best first. All are read, since an image may bring kernels that it cannot add to."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "luem-spark")
        return
    if os.path.isfile(__file__):
        yield Path(__file__).parent / "__pycache__" / "luem-spark"
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(users_cache):
        yield Path(users_cache, "luem-spark")
    yield from _private_temporary_folder(make=for_writing)


def _private_temporary_folder(make: bool) -> Iterator[Path]:
    """For an executor without a home. The code in it will be run, so it is used only if nobody else can write there."""
    if sys.platform == "win32":
        return
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"luem-spark-kernels-{os.getuid()}")
        if make:
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        is_private = stat.S_ISDIR(status.st_mode) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if is_private and status.st_uid == os.getuid():
            yield folder


def _remove_old_builds(root: Path) -> None:
    with suppress(OSError):  # Another process may be removing them too.
        newest_first = sorted(root.iterdir(), key=os.path.getmtime, reverse=True)
        for folder in newest_first[BUILDS_KEPT:]:
            shutil.rmtree(folder, ignore_errors=True)


def _wait_for_lock(descriptor: int) -> None:
    import fcntl  # Windows lacks it.

    give_up = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < give_up:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            time.sleep(_POLL_SECONDS)
        except OSError:
            return
