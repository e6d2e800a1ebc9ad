"""The files that a path names, and the columns that their folders add."""

import io
import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

from ..errors import InputChanged, InputError
from . import sinks
from .files import Entry, Files, LocalFiles
from .lakes import ACID_FOLDER, ICEBERG_VERSION, MARKS, Lake

SAMPLED_FILES = 32
_NOT_DATA = re.compile(r"[_.]|(readme|licen[sc]e)(\.|$)", re.I)
# What Hadoop, Spark, Flink and browsers call a file or a folder while they write it.
_UNFINISHED = re.compile(r".*\.(_COPYING_|crdownload|inprogress(\..+)?)|_temporary|\.(distcp\.tmp|spark-staging).*")
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class Inputs(NamedTuple):
    entries: list[Entry]
    notes: list[str]


def find_inputs(files: Files, path: str) -> Inputs:
    """The files of a path, a folder or a glob. Markers and notes in a folder are not data."""
    given, inputs, streamed = files.stat(path), [], []
    unfinished: list[str] = []

    def data(entries: list[Entry], hidden: Callable[[str], object]) -> list[Entry]:
        unfinished.extend(entry.path for entry in entries if _UNFINISHED.fullmatch(entry.name))
        return [e for e in entries if not _UNFINISHED.fullmatch(e.name) and (not hidden(e.name) or _keyed(e))]

    found = [given] if given else data(files.glob(path), lambda name: name[0] in "_.")
    tops = spread(found)
    while found:
        entry = found.pop()
        if entry.folder:
            children = files.children(entry.path)
            if kind := _lake_kind(files, children):
                raise Lake(kind, entry.path, entry == given)
            streamed += [entry.path for child in children if child.folder and child.name == sinks.LOG]
            found += data(children, _NOT_DATA.match)
        elif entry.size:
            inputs.append(entry)
    if not inputs:
        raise _nothing_at(files, path, bool(tops), unfinished)
    if (not given or given.folder) and any(entry.name.endswith((".parquet", ".orc")) for entry in inputs):
        _check_outside_lakes(files, tops)
    more = f" and {len(unfinished) - 1:,} more" * (len(unfinished) > 1)
    note = f"Passed over as still being written: {min(unfinished, default='')}{more}. The input may be incomplete."
    notes = [note] * bool(unfinished)
    for folder in streamed:
        inputs, passed_over = sinks.committed(files, folder.rstrip("/"), inputs)
        notes += passed_over
    return Inputs(sorted(inputs), notes)


def _nothing_at(files: Files, path: str, exists: bool, unfinished: list[str]) -> InputError:
    url = files.absolute(path)
    if unfinished or (not exists and files.stat(f"{path}._COPYING_")):
        return InputChanged(f"{url} is still being written. Run again once it is complete.")
    if exists:
        return InputError(f"{url} is empty. Give a file with one edge a line, such as '1 2'.")
    if not url.startswith(("/", "file:")) and ":" not in path and os.path.exists(local := LocalFiles().absolute(path)):
        return InputError(f"{url} does not exist. For the one on this machine's disk, give file://{local}.")
    return InputError(f"{url} does not exist. Check the path, or the pattern.")


def _keyed(entry: Entry) -> bool:
    return entry.folder and "=" in entry.name and entry.name[0] != "."


def _lake_kind(files: Files, children: list[Entry]) -> str | None:
    for child in children:
        if child.name in MARKS or (child.folder and ACID_FOLDER.fullmatch(child.name)):
            return MARKS.get(child.name, "Hive ACID")
        described = files.children(child.path) if child.folder and child.name == "metadata" else []
        if any(ICEBERG_VERSION.fullmatch(entry.name) for entry in described):
            return "Iceberg"
    return None


def _check_outside_lakes(files: Files, tops: list[Entry]) -> None:
    """A pattern, or one partition's folder, may point into a table."""
    for folder in sorted({folder for top in tops for folder in _above(top.path)}, reverse=True):
        with suppress(OSError):  # a folder above need not be open to this user
            marks = filter(None, (files.stat(f"{folder}/{name}") for name in ("_delta_log", ".hoodie", "metadata")))
            if kind := _lake_kind(files, list(marks)):
                raise Lake(kind, folder, False)


def _above(path: str) -> Iterator[str]:
    while not re.fullmatch(r"([\w+.-]+:(//[^/]*)?)?/?", path := path.rpartition("/")[0]):
        yield path


def spread(entries: list[Entry]) -> list[Entry]:
    """A few to look at, in their order: the largest, as most may be empty, and some from everywhere."""
    half = SAMPLED_FILES // 2
    if len(entries) <= SAMPLED_FILES:
        return list(entries)
    return sorted({*entries[:: -(-len(entries) // half)], *sorted(entries, key=lambda entry: -entry.size)[:half]})


def _folder_values(path: str) -> dict[str, str]:
    folders = (folder.partition("=") for folder in path.split("/")[:-1])
    return {unquote(key): unquote(value) for key, equals, value in folders if key and equals}


def partition_keys(entries: list[Entry], path: str) -> tuple[str, ...]:
    """Of the folders named key=value below what the user named."""
    named = _folder_values(re.split(r"[^/]*[*?[{]", path + "/")[0])
    folders = {entry.path.rpartition("/")[0] + "/" for entry in entries}
    keys = dict.fromkeys(itertools.chain.from_iterable(map(_folder_values, sorted(folders))))
    return tuple(key for key in keys if key not in named)


def partition_value(path: str, key: str) -> str:
    value = _folder_values(path).get(key, "")
    return "" if value == NO_VALUE else value


class _Ranges(io.RawIOBase):
    def __init__(self, files: Files, entry: Entry) -> None:
        self._files, self._entry, self._at = files, entry, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = max(0, offset + (0, self._at, self._entry.size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), self._entry.size - self._at)
        content = self._files.read(self._entry.path, size, self._at) if size > 0 else b""
        buffer[: len(content)] = content
        self._at += len(content)
        return len(content)


def opened(files: Files, entry: Entry) -> IO[bytes]:
    """For the driver to look into a file, fetching only what is read."""
    return io.BufferedReader(_Ranges(files, entry), 1 << 18)
