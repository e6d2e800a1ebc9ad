"""The driver's file operations through Hadoop's FileSystem, so that hdfs://, s3a:// and file:// all work alike.

A path means what it means to `spark.read`. Some operations on the local disk are left to `LocalFiles`, so that they
behave as on the local engine.
"""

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
from ...formats.files import Access, Entry, LocalFiles, file_url, local_path
from . import internals
from .failures import store_failure

_SCHEMES_WITH_MODES = ("hdfs", "viewfs", "webhdfs", "swebhdfs")
_GROUP_RIGHTS = 0o070
_HADOOP_MODE_BITS = 0o1777  # Hadoop has the sticky bit, but no setuid or setgid.


def _explained(method: Callable[..., Any]) -> Callable[..., Any]:
    """Have a method raise the errors that `Files` promises, about the first path among its arguments."""

    @functools.wraps(method)
    def translated(self: "HadoopFiles", *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(self, *arguments, **keywords)
        except (Py4JJavaError, PySparkException) as error:
            path = next(argument for argument in arguments if isinstance(argument, str))
            raise store_failure(error, path) from None

    return translated


class HadoopFiles:
    """`Files` on every file system that the session's JVM reaches. Py4J has no keywords, so flags are named first."""

    def __init__(self, session: SparkSession, scratch: Callable[[], AbstractContextManager[Path]]) -> None:
        self._hadoop = internals.jvm_of(session).org.apache.hadoop
        self._hadoop_path = self._hadoop.fs.Path
        self._settings = internals.hadoop_settings(session)
        self._scratch = scratch

    def stat(self, path: str) -> Entry | None:
        try:
            return _entry_of(self._status(path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    @_explained
    def glob(self, pattern: str) -> list[Entry]:
        system, location = self._resolve(pattern)
        return sorted(map(_entry_of, system.globStatus(location) or []))

    @_explained
    def children(self, folder: str) -> list[Entry]:
        system, location = self._resolve(folder)
        return sorted(map(_entry_of, system.listStatus(location)))

    @_explained
    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes:
        system, location = self._resolve(path)
        if _scheme(system) == "file":  # Py4J passes only about 10 MB a second.
            return LocalFiles().read(self.absolute(path), limit, start)
        if limit is None:
            return self._read_through_local_copy(system, location)
        stream = system.open(location)
        try:
            stream.seek(start)
            return bytes(stream.readNBytes(limit))
        finally:
            stream.close()

    @_explained
    def put(self, local: Path, path: str) -> None:
        system, location = self._resolve(path)
        if not self.is_object_store(path):
            system.mkdirs(location.getParent())
        delete_source = True
        overwrite = True
        system.copyFromLocalFile(delete_source, overwrite, self._hadoop_path(file_url(local)), location)

    @_explained
    def write(self, path: str, content: bytes) -> None:
        system, location = self._resolve(path)
        if _scheme(system) == "file":
            LocalFiles().write(path, content)
            return
        overwrite = True
        stream = system.create(location, overwrite)
        try:
            stream.write(bytearray(content))
        finally:
            stream.close()

    @_explained
    def make_folder(self, path: str) -> None:
        system, location = self._resolve(path)
        system.mkdirs(location)

    @_explained
    def rename(self, old: str, new: str) -> None:
        system, source = self._resolve(old)
        _, target = self._resolve(new)
        if _scheme(system) == "file":
            LocalFiles().rename(old, new)
            return
        existing = self.stat(new)
        if existing:
            if existing.folder:  # Hadoop would move the source into it.
                raise IsADirectoryError(f"{new} is a folder")
            system.getFileStatus(source)  # This raises if the source is missing, before the target is deleted.
            recursive = False
            system.delete(target, recursive)
        elif not self.is_object_store(new):
            system.mkdirs(target.getParent())
        if not system.rename(source, target):
            raise Unavailable(f"The store did not rename {old} to {new}. Run again.")

    @_explained
    def delete(self, path: str) -> None:
        system, location = self._resolve(path)
        recursive = True
        if not system.delete(location, recursive) and system.exists(location):
            raise PermissionError(f"{path} cannot be removed")

    def delete_if_empty(self, folder: str) -> None:
        with suppress(Py4JJavaError, PySparkException):
            system, location = self._resolve(folder)
            recursive = False
            system.delete(location, recursive)

    @_explained
    def access(self, path: str) -> Access | None:
        system, _ = self._resolve(path)
        scheme = _scheme(system)
        if scheme == "file":
            return LocalFiles().access(path)
        if scheme not in _SCHEMES_WITH_MODES:
            return None
        status = self._status(path)
        return Access(status.getPermission().toShort(), status.getGroup())

    @_explained
    def set_access(self, path: str, access: Access) -> None:
        system, location = self._resolve(path)
        current = self.access(path)
        if _scheme(system) == "file":
            LocalFiles().set_access(path, access)
            return
        if current is None:
            return
        mode = access.mode
        if access.group not in (None, current.group):
            try:
                system.setOwner(location, None, access.group)
            except Py4JJavaError as error:
                if not isinstance(store_failure(error, path), OSError):
                    raise
                mode &= ~_GROUP_RIGHTS  # They were meant for another group.
        if current.mode != mode:
            system.setPermission(location, self._hadoop.fs.permission.FsPermission(f"{mode & _HADOOP_MODE_BITS:03o}"))

    @_explained
    def is_object_store(self, path: str) -> bool:
        system, _ = self._resolve(path)
        return _scheme(system).startswith("s3")

    @_explained
    def absolute(self, path: str) -> str:
        system, location = self._resolve(path)
        return str(system.makeQualified(location).toString())

    def _resolve(self, path: str) -> tuple[Any, Any]:
        """Return Hadoop's FileSystem and Path objects for a path."""
        is_file_url = path.startswith("file:")
        location = self._hadoop_path(file_url(local_path(path)) if is_file_url else os.path.expanduser(path))
        system = location.getFileSystem(self._settings)
        if _scheme(system) != "file":
            return system, location
        if not is_file_url:  # A relative path starts at Python's working folder, which may not be the JVM's.
            location = self._hadoop_path(file_url(os.path.abspath(local_path(path))))
        return system.getRawFileSystem(), location  # The raw one writes no .crc files beside ours.

    @_explained
    def _status(self, path: str) -> Any:
        system, location = self._resolve(path)
        return system.getFileStatus(location)

    def _read_through_local_copy(self, system: Any, location: Any) -> bytes:
        """Py4J is slow with large arrays, so a whole file is copied to the local disk and read from there."""
        delete_source = False
        without_crc_file = True
        with self._scratch() as scratch:
            copy = scratch / "copy"
            system.copyToLocalFile(delete_source, location, self._hadoop_path(file_url(copy)), without_crc_file)
            return copy.read_bytes()


def _scheme(system: Any) -> str:
    return str(system.getUri().getScheme())


def _entry_of(status: Any) -> Entry:
    path = status.getPath().toString()
    if path.startswith("file:"):
        local_entry = LocalFiles().stat(path)  # It has a finer time stamp than Hadoop gives.
        if local_entry:
            return local_entry._replace(path=path)
    milliseconds = status.getModificationTime()
    return Entry(path, status.isDirectory(), status.getLen(), str(milliseconds), milliseconds / 1000)
