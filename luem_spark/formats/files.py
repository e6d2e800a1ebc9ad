"""The few file operations that the driver needs: on this machine's disk here, through Hadoop in `spark.files`."""

import errno
import functools
import glob
import os
import re
import shutil
import socket
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol, TypeVar, cast
from urllib.parse import unquote

from ..errors import InputError, Unavailable

PathLike = str | os.PathLike[str]
TABLE_PREFIX = "table:"
Method = TypeVar("Method", bound=Callable[..., Any])
_PASSING = (errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EAGAIN, errno.EBUSY, errno.ENOTCONN, errno.EHOSTDOWN)


class Entry(NamedTuple):
    path: str
    folder: bool
    size: int
    stamp: str  # changes when the content does
    modified: float  # seconds since 1970, by the store's clock

    @property
    def name(self) -> str:
        return self.path.rstrip("/").rsplit("/", 1)[-1]


class Access(NamedTuple):
    mode: int
    group: int | str | None


class Files(Protocol):
    """What the user must correct is raised as OSError, and a failure of the store as Unavailable."""

    def stat(self, path: str) -> Entry | None: ...

    def glob(self, pattern: str) -> list[Entry]: ...

    def children(self, folder: str) -> list[Entry]: ...

    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes: ...

    def put(self, local: Path, path: str) -> None:
        """Move a local file to `path`, making its folders."""

    def write(self, path: str, content: bytes) -> None:
        """For a small file, making its folders."""

    def make_folder(self, path: str) -> None: ...

    def rename(self, old: str, new: str) -> None:
        """In place of any file at `new`, making its folders."""

    def delete(self, path: str) -> None: ...

    def delete_if_empty(self, folder: str) -> None: ...

    def access(self, path: str) -> Access | None:
        """None on a store without modes."""

    def set_access(self, path: str, access: Access) -> None:
        """If the group cannot be set, the file's own group gets no rights."""

    def is_object_store(self, path: str) -> bool:
        """There, a file appears whole or not at all, and a rename is a copy."""

    def absolute(self, path: str) -> str: ...


def is_table(name: object) -> bool:
    return isinstance(name, str) and name.startswith(TABLE_PREFIX)


def path_of(graph: object) -> str | None:
    """None for an object in memory or a catalog table."""
    return (
        os.fspath(graph) if isinstance(graph, (str, os.PathLike)) and not str(graph).startswith(TABLE_PREFIX) else None
    )


def is_url(path: str) -> bool:
    """Of anything but a local disk."""
    return bool(re.match(r"[\w+.-]{2,}:/", path)) and not path.startswith("file:")


def local_path(path: str) -> str:
    if path.startswith("file:"):
        path = re.sub(r"^file:(//(localhost)?(?=/))?", "", path)
        return path if os.path.exists(path) else unquote(path)
    if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", path):
        raise InputError(f"{path} is not on this machine's disk. Use the Spark engine, which reads through Hadoop.")
    return os.path.expanduser(path)


def passing_faults(method: Method) -> Method:
    """A disk may be on a network too."""

    @functools.wraps(method)
    def guarded(*arguments: Any, **named: Any) -> Any:
        try:
            return method(*arguments, **named)
        except OSError as error:
            if error.errno in _PASSING:
                raise Unavailable(f"The disk failed: {error}. Run again.") from None
            raise

    return cast(Method, guarded)


def host_name() -> str:
    """As Spark knows this host."""
    return os.environ.get("SPARK_LOCAL_HOSTNAME") or socket.gethostname()


def open_local(path: str) -> IO[bytes]:
    """For a task, which may run on any host."""
    try:
        return passing_faults(open)(path, "rb")
    except OSError as error:
        raise InputError(
            f"Cannot read {path} on the host {host_name()}: {error.strerror}. On a cluster, every worker must be able "
            "to open a local path; else put the graph on a shared file system, such as HDFS or S3."
        ) from None


class LocalFiles:
    @passing_faults
    def stat(self, path: str) -> Entry | None:
        path = self.absolute(path)
        try:
            status = os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        folder = stat.S_ISDIR(status.st_mode)
        if not folder and not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is a pipe or a device. Save its content to a file, and give that.")
        return Entry(path, folder, status.st_size, f"{status.st_mtime_ns} {status.st_ctime_ns}", status.st_mtime)

    def glob(self, pattern: str) -> list[Entry]:
        return [entry for entry in map(self.stat, sorted(glob.glob(local_path(pattern)))) if entry]

    @passing_faults
    def children(self, folder: str) -> list[Entry]:
        return [entry for entry in map(self.stat, sorted(map(str, Path(local_path(folder)).iterdir()))) if entry]

    @passing_faults
    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes:
        with open(local_path(path), "rb") as file:
            file.seek(start)
            return file.read(limit)

    @passing_faults
    def put(self, local: Path, path: str) -> None:
        shutil.move(local, self._with_folder(path))

    @passing_faults
    def write(self, path: str, content: bytes) -> None:
        Path(self._with_folder(path)).write_bytes(content)

    @passing_faults
    def make_folder(self, path: str) -> None:
        os.makedirs(local_path(path), exist_ok=True)

    @passing_faults
    def rename(self, old: str, new: str) -> None:
        os.replace(local_path(old), self._with_folder(new))

    @passing_faults
    def delete(self, path: str) -> None:
        path = local_path(path)
        if os.path.isdir(path):
            shutil.rmtree(path)
        elif os.path.exists(path):
            os.remove(path)

    def delete_if_empty(self, folder: str) -> None:
        with suppress(OSError):
            os.rmdir(local_path(folder))

    @passing_faults
    def access(self, path: str) -> Access | None:
        status = os.stat(local_path(path))
        return Access(stat.S_IMODE(status.st_mode), status.st_gid)

    @passing_faults
    def set_access(self, path: str, access: Access) -> None:
        path, mode = local_path(path), access.mode
        status = os.stat(path)
        try:
            if access.group not in (None, status.st_gid):
                shutil.chown(path, group=cast(int, access.group))
        except OSError:
            mode &= ~0o070
        with suppress(PermissionError):  # some mounted stores have no modes
            os.chmod(path, mode | status.st_mode & stat.S_ISGID)

    def is_object_store(self, path: str) -> bool:
        return False

    def absolute(self, path: str) -> str:
        return os.path.abspath(local_path(path))

    def _with_folder(self, path: str) -> str:
        os.makedirs(os.path.dirname(self.absolute(path)), exist_ok=True)
        return self.absolute(path)
