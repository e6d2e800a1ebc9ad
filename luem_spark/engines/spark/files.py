"""File operations through Hadoop, so that hdfs://, s3a:// and file:// all work alike."""

import functools
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from ...errors import Unavailable
from ...formats.files import Access, Entry, LocalFiles, local_path
from . import internals
from .failures import store_failure

_WITH_MODES = ("file", "hdfs", "viewfs", "webhdfs", "swebhdfs")


def _explained(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def translated(self: "HadoopFiles", *arguments: Any, **named: Any) -> Any:
        try:
            return method(self, *arguments, **named)
        except (Py4JJavaError, PySparkException) as error:
            raise store_failure(error, next(path for path in arguments if isinstance(path, str))) from None

    return translated


class HadoopFiles:
    def __init__(self, session: SparkSession, scratch: Callable[[], AbstractContextManager[Path]]) -> None:
        self._hadoop = internals.jvm_of(session).org.apache.hadoop
        self._settings, self._scratch, self._path = internals.hadoop_settings(session), scratch, self._hadoop.fs.Path

    def _open(self, path: str) -> tuple[Any, Any]:
        located = self._path("file:" + local_path(path) if path.startswith("file:") else os.path.expanduser(path))
        system = located.getFileSystem(self._settings)
        if system.getUri().getScheme() == "file":
            system = system.getRawFileSystem()  # no .crc files beside ours
            located = located if path.startswith("file:") else self._path("file:" + os.path.abspath(local_path(path)))
        return system, located

    @staticmethod
    def _entry(status: Any) -> Entry:
        path = status.getPath().toString()
        if on_disk := path.startswith("file:") and LocalFiles().stat(path):  # has a finer time stamp
            return on_disk._replace(path=path)
        time = status.getModificationTime()
        return Entry(path, status.isDirectory(), status.getLen(), str(time), time / 1000)

    def stat(self, path: str) -> Entry | None:
        try:
            return self._entry(self._status(path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    @_explained
    def _status(self, path: str) -> Any:
        system, located = self._open(path)
        return system.getFileStatus(located)

    @_explained
    def glob(self, pattern: str) -> list[Entry]:
        system, located = self._open(pattern)
        return sorted(map(self._entry, system.globStatus(located) or []))

    @_explained
    def children(self, folder: str) -> list[Entry]:
        system, located = self._open(folder)
        return sorted(map(self._entry, system.listStatus(located)))

    @_explained
    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes:
        system, located = self._open(path)
        if limit is None:  # Py4J is slow with large arrays
            with self._scratch() as scratch:
                system.copyToLocalFile(False, located, self._path(f"file:{scratch}/copy"), True)
                return (scratch / "copy").read_bytes()
        stream = system.open(located)
        try:
            stream.seek(start)
            return bytes(stream.readNBytes(limit))
        finally:
            stream.close()

    @_explained
    def put(self, local: Path, path: str) -> None:
        system, located = self._open(path)
        if not self.is_object_store(path):
            system.mkdirs(located.getParent())
        system.copyFromLocalFile(True, True, self._path(f"file:{local}"), located)

    @_explained
    def write(self, path: str, content: bytes) -> None:
        system, located = self._open(path)
        if system.getUri().getScheme() == "file":
            return LocalFiles().write(path, content)
        stream = system.create(located, True)
        try:
            stream.write(bytearray(content))
        finally:
            stream.close()

    @_explained
    def make_folder(self, path: str) -> None:
        system, located = self._open(path)
        system.mkdirs(located)

    @_explained
    def rename(self, old: str, new: str) -> None:
        (system, source), target = self._open(old), self._open(new)[1]
        if system.getUri().getScheme() == "file":
            return LocalFiles().rename(old, new)
        if found := self.stat(new):
            if found.folder:  # Hadoop would move the one into the other
                raise IsADirectoryError(f"{new} is a folder")
            system.getFileStatus(source)  # which must be there before its place is cleared
            system.delete(target, False)
        elif not self.is_object_store(new):
            system.mkdirs(target.getParent())
        if not system.rename(source, target):
            raise Unavailable(f"The store did not rename {old} to {new}. Run again.")

    @_explained
    def delete(self, path: str) -> None:
        system, located = self._open(path)
        if not system.delete(located, True) and system.exists(located):
            raise PermissionError(f"{path} cannot be removed")

    def delete_if_empty(self, folder: str) -> None:
        with suppress(Py4JJavaError, PySparkException):
            system, located = self._open(folder)
            system.delete(located, False)

    @_explained
    def access(self, path: str) -> Access | None:
        scheme = self._open(path)[0].getUri().getScheme()
        if scheme == "file" or scheme not in _WITH_MODES:
            return LocalFiles().access(path) if scheme == "file" else None
        status = self._status(path)
        return Access(status.getPermission().toShort(), status.getGroup())

    @_explained
    def set_access(self, path: str, access: Access) -> None:
        (system, located), now, mode = self._open(path), self.access(path), access.mode
        if system.getUri().getScheme() == "file":
            return LocalFiles().set_access(path, access)
        if now and access.group not in (None, now.group):
            try:
                system.setOwner(located, None, access.group)
            except Py4JJavaError as error:
                if not isinstance(store_failure(error, path), OSError):
                    raise
                mode &= ~0o070
        if now and now.mode != mode:
            system.setPermission(located, self._hadoop.fs.permission.FsPermission(f"{mode & 0o1777:03o}"))

    @_explained
    def is_object_store(self, path: str) -> bool:
        return str(self._open(path)[0].getUri().getScheme()).startswith("s3")

    @_explained
    def absolute(self, path: str) -> str:
        system, located = self._open(path)
        return str(system.makeQualified(located).toString())
