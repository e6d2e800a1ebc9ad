"""File operations through Hadoop, so that hdfs://, s3a:// and file:// all work alike."""

import functools
import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from ...formats.files import Entry, LocalFiles, local_path


def _as_os_error(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def translated(*arguments: Any, **named: Any) -> Any:
        try:
            return method(*arguments, **named)
        except Py4JJavaError as error:
            raise OSError(str(error.java_exception.getMessage()).splitlines()[0]) from None
        except PySparkException as error:
            raise OSError(str(error).splitlines()[0]) from None

    return translated


def literal(path: str) -> str:
    """Spark takes every path for a pattern."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


class HadoopFiles:
    def __init__(self, session: SparkSession, scratch: Callable[[], AbstractContextManager[Path]]) -> None:
        jvm: Any = session.sparkContext._jvm
        self._jvm = jvm
        self._settings, self._scratch = session._jsparkSession.sessionState().newHadoopConf(), scratch
        self._path = self._jvm.org.apache.hadoop.fs.Path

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
        on_disk = LocalFiles().stat(path) if path.startswith("file:") else None  # has a finer time stamp
        stamp = on_disk.stamp if on_disk else str(status.getModificationTime())
        return Entry(path, status.isDirectory(), status.getLen(), stamp)

    @_as_os_error
    def stat(self, path: str) -> Entry | None:
        system, located = self._open(path)
        return self._entry(system.getFileStatus(located)) if system.exists(located) else None

    @_as_os_error
    def glob(self, pattern: str) -> list[Entry]:
        system, located = self._open(pattern)
        return sorted(map(self._entry, system.globStatus(located) or []))

    @_as_os_error
    def children(self, folder: str) -> list[Entry]:
        system, located = self._open(folder)
        return sorted(map(self._entry, system.listStatus(located)))

    @_as_os_error
    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes:
        system, located = self._open(path)
        if limit is None:  # Py4J is slow with large arrays
            with self._scratch() as scratch:
                system.copyToLocalFile(False, located, self._path(f"file:{scratch}/copy"), True)
                return (scratch / "copy").read_bytes()
        stream = system.open(located)
        try:
            stream.seek(start)
            size = min(limit, system.getFileStatus(located).getLen() - start)
            return bytes(self._jvm.org.apache.commons.io.IOUtils.toByteArray(stream, size))
        finally:
            stream.close()

    @_as_os_error
    def put(self, local: Path, path: str) -> None:
        system, located = self._open(path)
        system.mkdirs(located.getParent())
        system.copyFromLocalFile(True, True, self._path(f"file:{local}"), located)

    @_as_os_error
    def rename(self, old: str, new: str) -> None:
        system, source = self._open(old)
        target = self._open(new)[1]
        if system.exists(target) and system.getFileStatus(source).isFile():
            system.delete(target, False)
        if system.exists(target) or not system.rename(source, target):  # Hadoop would move a folder into the other
            raise OSError(f"could not rename {old} to {new}")

    @_as_os_error
    def delete(self, path: str) -> None:
        system, located = self._open(path)
        system.delete(located, True)

    @_as_os_error
    def absolute(self, path: str) -> str:
        system, located = self._open(path)
        return str(system.makeQualified(located).toString())
