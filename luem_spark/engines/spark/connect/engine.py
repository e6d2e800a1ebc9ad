"""The Spark engine on a Connect session, where the driver's disk and the executors' are not the same."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from ....errors import InputError
from ....formats.chunks import Chunk
from ....formats.dialect import Dialect
from ....formats.files import Entry, Files, is_url
from ....formats.inputs import SAMPLED_FILES, spread
from ....formats.parse.tasks import Content
from ....formats.signatures import Signatures, signatures_of
from ....graph.shards import Shards, itself
from ....progress import log
from ... import direct
from ...local import LocalEngine
from ...protocol import Table
from .. import local_inputs, reading
from ..engine import SparkEngine, on_disk
from ..jobs import Batches
from ..packets import Packet
from ..store import Store
from .files import SMALL_FILE, ClientFiles, ServerFiles

SHELF = ".luem-blocks"


def _on_client(entries: list[Entry]) -> bool:
    """The server's entries are all URLs."""
    return entries[0].path.startswith("/")


class ConnectEngine(SparkEngine):
    remote = True
    _small_core = "16m"  # the client may be a laptop, and the core must cross the network to reach it

    def files_of(self, path: str, graph: bool = False) -> Files:
        if not is_url(path) and (self.files.stat(path) or self.files.glob(path)):
            return self.files
        server = ServerFiles(self.jobs, for_detection=graph)
        with suppress(OSError):  # such as a name that Hadoop cannot spell
            if is_url(path) or server.exists(path):
                return server  # type: ignore[return-value]
        return self.files

    def keep_in(self, work_folder: str | None) -> None:
        if self.jobs.one_disk or self.jobs.link.caches:
            return
        needed = "This server forbids persist, so the graph's blocks need a work folder that every executor can write"
        if work_folder is None:
            raise InputError(f"{needed}. Give --work-dir, on a volume that this machine mounts too.")
        if not self.jobs.everywhere(partial(_may_write, work_folder), "look for the work folder"):
            raise InputError(f"{needed}, and {work_folder} is not one. Choose one on a volume that they mount too.")
        self.jobs.shelf = f"{work_folder}/{SHELF}"

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]:
        if not _on_client(entries):
            return super().read_files(files, entries, dialect)
        if self._shared(entries):
            return direct.read_files(self, entries, dialect, self._signatures(entries))
        return self.scatter(LocalEngine().read_files(files, entries, dialect).stream(itself))

    def read_contents(self, entries: list[Entry]) -> Shards[Content]:
        if not entries or not _on_client(entries):
            return super().read_contents(entries)
        if self._shared(entries):
            return direct.read_contents(self, entries, self._signatures(entries))
        return self.scatter((entry.path, self.files.read(entry.path)) for entry in entries)

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        small = len(entries) <= SAMPLED_FILES and all(entry.size <= SMALL_FILE for entry in entries)
        if small or _on_client(entries):
            return None
        if on_disk(entries) and (signatures := self._signatures(entries)):
            local_inputs.compare_copies(self.jobs, entries, signatures)  # Spark's own reader will check nothing.
        return reading.open_columnar(self.jobs, entries, dialect.format, dialect.partitions, name)

    def shipped(self, name: str) -> str | None:
        return None

    def check_lasting(self, path: str) -> None:
        self.files.absolute(path)

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        return None if _on_client(entries) else super().file_with(entries, line)

    def _signatures(self, entries: list[Entry]) -> Signatures:
        if not entries or _on_client(entries):
            return signatures_of(entries)
        return {} if self.jobs.one_jvm else local_inputs.signatures_on_an_executor(self.jobs, entries)

    def _own_files(self) -> Files:
        return ClientFiles()

    def _shared(self, entries: list[Entry]) -> bool:
        """Whether the executors see these very files, on the same machine or on a mounted volume."""
        if not (shared := self.jobs.everywhere(partial(_sees, spread(entries)), "look for the input")):
            log.warning(
                "The executors do not see %s, so this machine reads it and sends the edges. That is slow for a "
                "large graph: put one where the server reads it.",
                os.path.commonpath([entry.path for entry in entries]),
            )
        return shared


def _sees(entries: list[Entry], place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    def same(entry: Entry) -> bool:
        status = os.access(entry.path, os.R_OK) and os.stat(entry.path)
        return bool(status and status.st_size == entry.size and status.st_mtime == entry.modified)

    yield 0, Packet(all(map(same, entries)))


def _may_write(folder: str, place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    yield 0, Packet(os.access(folder, os.W_OK | os.X_OK) and bool(os.listdir(folder)))
