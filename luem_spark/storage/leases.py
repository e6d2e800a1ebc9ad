"""A lease: a lock on a folder that lapses by itself, so that a killed run cannot block the others for ever.

It needs no atomic operation, only a store that lists a file as soon as it is written. A run writes a lease file with a
unique name, and then lists the folder. Of two runs that do so at once, at least one sees the other's file. A run that
sees another live lease withdraws its own, and tries again after a random pause. The holder keeps rewriting its file,
so the lease of a killed run is soon known by its age.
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

# A lease file is named PREFIX, host, process id and a random part, with hyphens between the last three.
PREFIX = ".luem-lease-"

# Other runs take over a lease that has not been renewed for this long.
LEASE_SECONDS = 60.0
# The holder renews it this many times in that span, so that a few failed renewals do no harm.
RENEWALS_PER_LEASE = 12

# The range of the random pause before another attempt, in seconds. It is random so that two runs stop colliding.
_FIRST_PAUSE = (0.05, 0.2)
_LATER_PAUSE = (0.05, 1.0)

# The names of the lease files that this process holds or is waiting for.
_live_in_this_process: set[str] = set()


def lease_lost(place: str) -> Unavailable:
    """Return the error for a run that can no longer be sure that it is the only writer of `place`."""
    return Unavailable(f"This run was held up for so long that another may be writing {place}. Run again.")


class Lease:
    """A context manager that waits until no other run is writing a folder, and then keeps the others out.

    A thread renews the lease. That can fail or be held up, so the holder must call `check` before each change to the
    folder. A lease that has once lapsed never becomes valid again.
    """

    def __init__(self, files: Files, folder: str) -> None:
        self._files = files
        self._folder = folder
        self._name = f"{PREFIX}{_host_id()}-{os.getpid()}-{uuid.uuid4().hex}"
        self._path = f"{folder}/{self._name}"
        # This is by time.time(), which goes on while the machine is suspended. The monotonic clock may not.
        self._renewed_at = 0.0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="luem-lease", daemon=True)

    def __enter__(self) -> "Lease":
        _live_in_this_process.add(self._name)
        try:
            self._acquire()
        except BaseException:
            self.__exit__()
            raise
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        if self._renewer.is_alive():
            self._renewer.join()
        _live_in_this_process.discard(self._name)
        with suppress(OSError, Unavailable):  # A file that is left behind lapses by itself.
            self._files.delete(self._path)

    @property
    def valid(self) -> bool:
        """The holder gives up after half of the lease's time, well before another run may take over."""
        return time.time() - self._renewed_at < LEASE_SECONDS / 2

    def check(self) -> None:
        """Raise Unavailable if the lease has lapsed."""
        if not self.valid:
            raise lease_lost(self._folder)

    def _acquire(self) -> None:
        if self._try_to_acquire():
            return
        log.info("Waiting for another run that is writing %s", self._folder)
        time.sleep(random.uniform(*_FIRST_PAUSE))
        while not self._try_to_acquire():
            time.sleep(random.uniform(*_LATER_PAUSE))

    def _try_to_acquire(self) -> bool:
        """Return True with this lease as the folder's only one, or False with its file withdrawn."""
        self._renewed_at = time.time()
        self._create_file()
        entries = self._files.children(self._folder)
        rivals = {entry.name: entry for entry in entries if entry.name.startswith(PREFIX)}
        this_lease = rivals.pop(self._name, None)
        # The file has only just been written, so its time tells the present by the store's clock.
        if this_lease and all(_is_abandoned(rival, now=this_lease.modified) for rival in rivals.values()):
            for rival in rivals.values():
                self._files.delete(rival.path)
            return True
        self._files.delete(self._path)
        return False

    def _create_file(self) -> None:
        try:
            self._files.write(self._path, b"")
        except FileNotFoundError:
            if self._files.stat(self._folder):
                raise
            # Another run removed the empty folder just after this one had made it.
            self._files.write(self._path, b"")

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_SECONDS / RENEWALS_PER_LEASE) and self.valid:
            with suppress(OSError, Unavailable):
                began = time.time()
                self._files.write(self._path, b"")
                # If the lease lapsed during the write, another run may have taken over in the meantime.
                self._renewed_at = began if self.valid else 0.0


def _is_abandoned(lease: Entry, now: float) -> bool:
    """Whether a lease file is too old, or its holder is known to have ended. `now` is by the store's clock."""
    return now - lease.modified > LEASE_SECONDS or _holder_has_ended(lease.name)


def _holder_has_ended(lease_name: str) -> bool:
    """Only a run on the holder's host can tell. For any other, this returns False."""
    host, _, rest = lease_name.removeprefix(PREFIX).partition("-")
    pid = rest.partition("-")[0]
    if host != _host_id() or not pid.isdecimal():
        return False
    if int(pid) == os.getpid():
        return lease_name not in _live_in_this_process
    return not psutil.pid_exists(int(pid))


def _host_id() -> str:
    """Return a name that two processes share only if they see the same process ids.

    The host's name is not enough, as two containers may have the same name and each its own process ids.
    """
    identity = socket.gethostname()
    with suppress(OSError):  # Only Linux has these files.
        pid_namespace = os.readlink("/proc/self/ns/pid")
        boot_id = Path("/proc/sys/kernel/random/boot_id").read_text()
        identity += pid_namespace + boot_id
    return hashlib.sha256(identity.encode()).hexdigest()[:12]
