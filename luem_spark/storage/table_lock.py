"""One writer for a result's tables at a time, in any catalog that can rename a table.

The lock is an empty table, as only one rename to its name can succeed. A catalog has no clock that runs can share, so
the holder keeps changing a property, and a waiting run takes over once it has seen no change for a minute.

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
from .leases import RENEWALS, SECONDS, overtaken

if TYPE_CHECKING:
    from ..engines.spark.catalog import Catalog

LOCK = "__luem_lock"
HOLDER = "luem.holder"  # never changes
HEARTBEAT = "luem.run"  # Runs of version 0.1.0 watch this property too.


class TableLock:
    def __init__(self, catalog: "Catalog", name: str, guarded: str) -> None:
        """`name` is a suffix that no other run uses. `guarded` names the result in messages."""
        self._catalog, self._name, self._guarded = catalog, name, guarded
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="luem-lock", daemon=True)

    def __enter__(self) -> "TableLock":
        catalog, name = self._catalog, self._name
        catalog.create(name, catalog.jobs.numbers(0, 1), {HOLDER: name, HEARTBEAT: name})
        try:
            self._acquire()
        except BaseException:
            with suppress(InputError, Unavailable):
                catalog.drop(name)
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
        """Call this before each change to the tables, as a run that was held up may have lost the lock."""
        if self._properties().get(HOLDER) != self._name:
            raise overtaken(self._guarded)

    def _acquire(self) -> None:
        from ..engines.spark.catalog import Taken

        heartbeat, unchanged_since = None, time.monotonic()
        for attempt in itertools.count():
            with suppress(Taken):
                return self._catalog.rename(self._name, LOCK)
            if attempt == 0:
                log.info("Waiting for another run that is writing %s", self._guarded)
            latest = self._properties().get(HEARTBEAT)
            if latest != heartbeat:
                heartbeat, unchanged_since = latest, time.monotonic()
            elif time.monotonic() - unchanged_since > SECONDS:
                self._catalog.drop(LOCK)
            time.sleep(random.uniform(0.1, 1))

    def _keep_renewing(self) -> None:
        for beat in itertools.count():
            if self._released.wait(SECONDS / RENEWALS):
                return
            with suppress(InputError, Unavailable):
                self.check()
                self._catalog.set_property(LOCK, HEARTBEAT, f"{self._name}_{beat}")

    def _properties(self) -> dict[str, str]:
        """Empty if nobody holds the lock."""
        try:
            return self._catalog.properties(LOCK)
        except InputError:
            return {}
