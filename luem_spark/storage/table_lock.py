"""A lock with a heartbeat, which gives a result's tables one writer at a time in any catalog that can rename a table.

The lock is an empty table. A run creates it under a name of its own and renames it to the lock's name, and only one
such rename can succeed. A catalog has no clock that runs can share, so the holder keeps changing a property, and a
waiting run takes over once it has seen no change for as long as a lease lasts.

As everywhere in `Catalog`, a table is named by the suffix that follows the result's name.
"""

import itertools
import random
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from ..errors import InputError, Unavailable
from ..progress import log
from .leases import LEASE_SECONDS, RENEWALS_PER_LEASE, lease_lost

if TYPE_CHECKING:
    from ..engines.spark.catalog import Catalog

LOCK = "__luem_lock"

# These are the properties of the lock's table.
HOLDER = "luem.holder"  # It never changes.
HEARTBEAT = "luem.run"  # Runs of version 0.1.0 watch this property too.

# The range of the random pause before another attempt, in seconds.
_PAUSE = (0.1, 1.0)


class TableLock:
    """A context manager that waits for the lock on a result's tables, and holds it.

    A thread keeps the heartbeat going. A run that is held up can still lose the lock, so the holder must call `check`
    before each change to the tables.
    """

    def __init__(self, catalog: "Catalog", holder: str, description: str) -> None:
        """`holder` is a suffix that no other run uses. `description` names the result in messages."""
        self._catalog = catalog
        self._holder = holder
        self._description = description
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="luem-lock", daemon=True)

    def __enter__(self) -> "TableLock":
        no_rows = self._catalog.jobs.numbers(0, 1)
        self._catalog.create(self._holder, no_rows, {HOLDER: self._holder, HEARTBEAT: self._holder})
        try:
            self._acquire()
        except BaseException:
            with suppress(InputError, Unavailable):
                self._catalog.drop(self._holder)
            raise
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(InputError, Unavailable):  # A lock that is left behind lapses by itself.
            self.check()
            self._catalog.drop(LOCK)

    def check(self) -> None:
        """Raise Unavailable if the lock is no longer this run's."""
        if self._properties().get(HOLDER) != self._holder:
            raise lease_lost(self._description)

    def _acquire(self) -> None:
        if self._try_to_acquire():
            return
        log.info("Waiting for another run that is writing %s", self._description)
        last_heartbeat = None
        unchanged_since = time.monotonic()
        while True:
            heartbeat = self._properties().get(HEARTBEAT)
            if heartbeat != last_heartbeat:
                last_heartbeat = heartbeat
                unchanged_since = time.monotonic()
            elif time.monotonic() - unchanged_since > LEASE_SECONDS:
                self._catalog.drop(LOCK)
            time.sleep(random.uniform(*_PAUSE))
            if self._try_to_acquire():
                return

    def _try_to_acquire(self) -> bool:
        from ..engines.spark.catalog import Taken

        try:
            self._catalog.rename(self._holder, LOCK)
        except Taken:
            return False
        return True

    def _keep_renewing(self) -> None:
        for beat in itertools.count():
            if self._released.wait(LEASE_SECONDS / RENEWALS_PER_LEASE):
                return
            with suppress(InputError, Unavailable):
                self.check()
                self._catalog.set_property(LOCK, HEARTBEAT, f"{self._holder}_{beat}")

    def _properties(self) -> dict[str, str]:
        """Return the lock's properties, which are empty if nobody holds it."""
        try:
            return self._catalog.properties(LOCK)
        except InputError:
            return {}
