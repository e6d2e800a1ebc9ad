"""Compiled kernels that travel between the driver and the executors, so that fresh executors need not compile them.

Before a session reads its first graph, a task in each slot reports its build and the entries that its host has (see
`kernels/cache.py`). The driver puts what they lack into one archive, which Spark also brings to executors that join
later. Only code of an executor's own build is sent, so it fits that processor and those versions.

A cluster's driver never runs most kernels itself. So when a network is closed, a few tasks return what their hosts
have compiled, and the driver's cache keeps that for the next run.
"""

import functools
import tempfile
import uuid
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...kernels import cache
from ...progress import log
from .packets import Packet
from .store import Store
from .task_io import NO_ADDRESS, Addressed, Batches, Work, task_number

if TYPE_CHECKING:
    from .jobs import Jobs

RETURNING_TASKS = 8  # Hosts compile much the same kernels, and each task may return a few megabytes.


@dataclass
class Exchange:
    """What one session's executors run, and what they have been sent."""

    builds: set[str] = field(default_factory=set)  # It is empty until they have been asked.
    archive: str | None = None  # This is the name under which tasks find it.

    def supply(self, jobs: "Jobs") -> None:
        """Send the kernels that the executors lack and the driver has. Later calls do nothing."""
        if self.builds:
            return
        on_every_host: dict[str, set[str]] = {}
        for build, names in jobs.run_in_each_slot(_report_kernels, "look for compiled kernels"):
            on_every_host[build] = on_every_host.get(build, names) & names
        self.builds = set(on_every_host)
        missing = {build: cache.entries(build, but=names) for build, names in on_every_host.items()}
        if not all(on_every_host[build] or missing[build] for build in self.builds):
            log.info("The executors compile their kernels during this first run. Later runs reuse them")
        if any(missing.values()):
            self._send(jobs, missing)

    def returning(self) -> Work:
        """The work for a job in which a few tasks yield what the driver lacks. Its items are for `keep`."""
        keepable = filter(cache.writable_folder, self.builds)
        return partial(_return_kernels, {build: set(cache.entries(build)) for build in keepable})

    def keep(self, returned: list[tuple[str, cache.Entries]]) -> None:
        for build, entries in returned:
            cache.write(build, entries)

    def _send(self, jobs: "Jobs", builds: dict[str, cache.Entries]) -> None:
        name = f"luem-kernels-{uuid.uuid4().hex}.zip"
        with suppress(OSError), tempfile.TemporaryDirectory(prefix="luem-") as folder:
            path = Path(folder, name)
            with zipfile.ZipFile(path, "w") as archive:
                for build, entries in builds.items():
                    for entry, code in entries.items():
                        archive.writestr(f"{build}/{entry}", code)
            if jobs.link.offer_file(path):
                self.archive = name


_exchanges: weakref.WeakKeyDictionary[Any, Exchange] = weakref.WeakKeyDictionary()


def exchange_of(session: Any) -> Exchange:
    return _exchanges.setdefault(session, Exchange())


# The functions below run in tasks.


@functools.cache
def unpack(archive_name: str) -> None:
    """Take this process's build out of an archive from the driver. Without it, the kernels are compiled as usual."""
    from pyspark import SparkFiles  # A client-only PySpark lacks it.

    prefix = f"{cache.this_build()}/"
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(SparkFiles.get(archive_name)) as archive:
        members = [member for member in archive.namelist() if member.startswith(prefix)]
        cache.receive({member.removeprefix(prefix): archive.read(member) for member in members})


def _report_kernels(store: Store, batches: Batches) -> Iterator[Addressed]:
    build = cache.this_build()
    yield NO_ADDRESS, Packet((build, cache.names(build)))


def _return_kernels(on_the_driver: dict[str, set[str]], store: Store, batches: Batches) -> Iterator[Addressed]:
    if task_number() < RETURNING_TASKS and cache.this_build() in on_the_driver:
        build = cache.this_build()
        yield NO_ADDRESS, Packet((build, cache.entries(build, but=on_the_driver[build])))
