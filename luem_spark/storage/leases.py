"""One writer for a folder at a time, on any store that lists a file as soon as it is written.

A run writes a file of its own and then lists the folder. If it sees another's, it withdraws and tries again. It renews
its file while it works, so that of a killed run is soon known by its age.
"""

import hashlib
import os
import random
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from ..errors import Unavailable
from ..formats.files import Entry, Files
from ..progress import log

PREFIX = ".luem-lease-"
SECONDS = 60.0  # without renewal, after which others take over. Its holder gives up at half of that
RENEWALS = 12  # in that time
_held: set[str] = set()


def _host() -> str:
    """The same for two processes only if they see the same process ids."""
    identity = socket.gethostname()
    with suppress(OSError):
        identity += os.readlink("/proc/self/ns/pid") + Path("/proc/sys/kernel/random/boot_id").read_text()
    return hashlib.sha256(identity.encode()).hexdigest()[:12]


def _abandoned(lease: Entry, now: float) -> bool:
    """`now` is by the store's clock, as the lease's time is."""
    host, pid, *_ = [*lease.name.removeprefix(PREFIX).split("-"), ""]
    ended = pid.isdecimal() and (
        lease.name not in _held if int(pid) == os.getpid() else not psutil.pid_exists(int(pid))
    )
    return (host == _host() and ended) or now - lease.modified > SECONDS


def overtaken(place: str) -> Unavailable:
    return Unavailable(f"This run was held up for so long that another may be writing {place}. Run again.")


class Lease:
    def __init__(self, files: Files, folder: str) -> None:
        self._files, self._folder = files, folder
        self._name = f"{PREFIX}{_host()}-{os.getpid()}-{uuid.uuid4().hex}"
        self._path = f"{folder}/{self._name}"
        self._renewed = 0.0
        self._done = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="luem-lease", daemon=True)

    def __enter__(self) -> "Lease":
        _held.add(self._name)
        try:
            waited = False
            while not self._acquired():
                if not waited:
                    log.info("Waiting for another run that is writing %s", self._folder)
                time.sleep(random.uniform(0.05, 1 if waited else 0.2))
                waited = True
        except BaseException:
            self.__exit__()
            raise
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._renewer.is_alive():
            self._renewer.join()
        _held.discard(self._name)
        with suppress(OSError, Unavailable):  # it lapses by itself
            self._files.delete(self._path)

    @property
    def valid(self) -> bool:
        return time.time() - self._renewed < SECONDS / 2  # this clock also counts while a machine is suspended

    def check(self) -> None:
        if not self.valid:
            raise overtaken(self._folder)

    def _acquired(self) -> bool:
        self._renewed = time.time()
        try:
            self._files.write(self._path, b"")
        except FileNotFoundError:
            if self._files.stat(self._folder):
                raise
            self._files.write(self._path, b"")  # another run has just removed the empty folder
        leases = {entry.name: entry for entry in self._files.children(self._folder) if entry.name.startswith(PREFIX)}
        own = leases.pop(self._name, None)
        if own and all(_abandoned(lease, own.modified) for lease in leases.values()):
            for lease in leases.values():
                self._files.delete(lease.path)
            return True
        self._files.delete(self._path)
        return False

    def _keep_renewing(self) -> None:
        while not self._done.wait(SECONDS / RENEWALS) and self.valid:
            with suppress(OSError, Unavailable):
                began = time.time()
                self._files.write(self._path, b"")
                self._renewed = began if self.valid else 0.0
