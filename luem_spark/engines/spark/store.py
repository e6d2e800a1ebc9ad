"""An executor's own files: what its tasks have made or fetched, so that later tasks map it and Spark sends nothing.

They lie in Spark's local folder, which is removed with the executor, in a folder for each token. A file appears
whole or not at all, and a task that misses one says so, so losing any of them costs only time. A Connect server's
executors outlive a client that is killed, so any task removes the files of a driver that has long been silent.
"""

import mmap
import os
import shutil
import sys
import tempfile
import uuid
import zipimport
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from pyspark import TaskContext

from ...errors import InputError
from ...formats.files import host_name
from .packets import InFile, Packet, mapped

BY_FILE_BYTES = 1 << 18
ABANDONED_SECONDS = 24 * 3600
_DRIVER = uuid.uuid4().hex[:12]  # starts each token that this process makes
Root = tuple[str, str]  # a host's name, and a folder on it

_maps: dict[str, np.ndarray] = {}
_memory_files: dict[Path, int] = {}


def new_token() -> str:
    return f"{_DRIVER}-{uuid.uuid4().hex}"


def own_root() -> Root:
    folder = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or tempfile.gettempdir()
    return host_name(), os.path.join(folder, "luem")


def remove(roots: Iterable[str], tokens: Iterable[str]) -> None:
    tokens = set(tokens)
    for root in roots:
        with suppress(OSError):
            for token in tokens.intersection(os.listdir(root)):
                shutil.rmtree(os.path.join(root, token), ignore_errors=True)


def _remove_abandoned(root: str, driver: str) -> None:
    """An empty folder with each driver's name has the time of its last task."""
    with suppress(OSError):
        os.makedirs(mark := os.path.join(root, driver), exist_ok=True)
        os.utime(mark)
        names, now = os.listdir(root), os.path.getmtime(mark)
        for other in (name for name in names if "-" not in name):
            if now - os.path.getmtime(os.path.join(root, other)) > ABANDONED_SECONDS:
                remove([root], (name for name in names if name.startswith(other)))


@dataclass(frozen=True)
class Store:
    """As one job sees it. Executors on one host share their files, where they can reach each other's."""

    job: str
    known_roots: tuple[Root, ...]
    dead_tokens: tuple[str, ...]
    encrypted: bool  # Spark encrypts its own files, so ours may hold no data
    one_disk: bool  # every task sees the same, and no executor can be lost
    shelf: str | None  # where kept items go instead, if Spark may not cache them

    @property
    def roots(self) -> list[str]:
        """Every task on a host lists them in the same order."""
        host, own = own_root()
        os.makedirs(own, mode=0o700, exist_ok=True)
        others = [root for name, root in self.known_roots if name == host and os.access(root, os.W_OK | os.X_OK)]
        return list(dict.fromkeys([*others, own]))

    @property
    def _roots_and_shelf(self) -> list[str]:
        return [*self.roots, *filter(None, [self.shelf])]

    def tidy(self) -> None:
        """Every task starts with this."""
        remove(roots := self._roots_and_shelf, self.dead_tokens)
        for root in roots:
            _remove_abandoned(root, self.job.partition("-")[0])
        for path in [path for path in _maps if not os.path.exists(path)]:
            del _maps[path]
        for link in [link for link in _memory_files if not link.is_symlink()]:
            os.close(_memory_files.pop(link))
        # PySpark has each of these read its archive's index again before every task: a third of a short job.
        for entry, importer in list(sys.path_importer_cache.items()):
            if isinstance(importer, zipimport.zipimporter):
                del sys.path_importer_cache[entry]

    def find(self, token: str, name: str) -> str | None:
        for path in (os.path.join(root, token, name) for root in self._roots_and_shelf):
            with suppress(OSError):
                # A link to a process's memory may outlive it, and its id be taken by another.
                if os.path.isfile(path) and (not os.path.islink(path) or token in os.readlink(os.readlink(path))):
                    return path
        return None

    def claim(self, token: str, name: str) -> bool:
        """True for only the first task on this host to ask in this job.

        Also for any second attempt: the first may have failed with its claim, and its error must not be passed over.
        """
        task = TaskContext.get()
        if task and task.attemptNumber():
            return True
        marks = Path(self.roots[0], token, f"{name}.claims")
        marks.mkdir(parents=True, exist_ok=True)
        try:
            (marks / self.job).touch(exist_ok=False)
        except FileExistsError:
            return False
        for mark in marks.iterdir():
            if mark.name != self.job:
                mark.unlink(missing_ok=True)
        return True

    @contextmanager
    def create(self, token: str, name: Callable[[], str], shelf: str | None = None) -> Iterator[IO[bytes]]:
        """The name is asked for at the end. Under encryption the file is only a link to this process's memory."""
        draft, descriptor = Path(shelf or own_root()[1], token, uuid.uuid4().hex), None
        draft.parent.mkdir(parents=True, exist_ok=True)
        if self.encrypted and not shelf:
            if sys.platform != "linux":
                raise InputError("With spark.io.encryption, copies need Linux. Use --placement partitioned.")
            _memory_files[draft] = descriptor = os.memfd_create(token)
            draft.symlink_to(f"/proc/{os.getpid()}/fd/{descriptor}")
        try:
            with open(draft, "wb") as file:
                yield file
            path = draft.replace(draft.with_name(name()))
            if descriptor is not None:
                _memory_files[path] = _memory_files.pop(draft)
        finally:
            draft.unlink(missing_ok=True)

    def lightened(self, packet: Packet, token: str) -> Packet:
        """On one disk a large packet goes by file, and Spark carries only its path."""
        if not self.one_disk or packet.size < BY_FILE_BYTES:
            return packet
        name = uuid.uuid4().hex
        with self.create(token, lambda: name) as file:
            packet.write(file)
        return Packet(InFile(os.path.join(own_root()[1], token, name)))


def shared_map(path: str) -> np.ndarray:
    """Read-only, and kept from task to task, which saves the page faults."""
    if path not in _maps:
        _maps[path] = mapped(path, mmap.ACCESS_READ)
    return _maps[path]
