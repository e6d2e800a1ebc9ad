"""Files under Spark Connect. The client writes only its own disk, and sees the server's through Spark's readers."""

import bz2
import gzip
import json
import re
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NoReturn
from urllib.parse import quote

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from ....errors import InputError
from ....formats.files import Entry, LocalFiles, is_url
from ....formats.lakes import MARKS
from ....formats.sinks import LOG
from ..failures import store_failure
from ..jobs import Jobs
from ..reading import OTHER_CODECS, literal, load_files

HEAD_BYTES = 2 << 20  # more than detection reads
SMALL_FILE = 32 << 20  # the server can read any part of a file only by reading all of it
OUR_MARK = "_luem.json"
_COPYING = "._COPYING_"
# Spark lists no such name, but says whether one is there. True for a folder.
_HIDDEN = dict.fromkeys([*MARKS, LOG, "_temporary"], True) | {OUR_MARK: False, f"*{_COPYING}": False}
_ANY_HIDDEN = "{" + ",".join(_HIDDEN) + "}"
_PACKERS: dict[str, Callable[[bytes], bytes]] = {"gz": partial(gzip.compress, mtime=0), "bz2": bz2.compress}


def _out_of_reach(path: str) -> InputError:
    return InputError(
        f"{path} is on a file system that only the server reaches, and Spark Connect cannot keep luem's folders and "
        "files there. Use a path on this machine or on a volume that it mounts, --out table:NAME, or spark-submit."
    )


class ClientFiles(LocalFiles):
    def absolute(self, path: str) -> str:
        if is_url(path):
            raise _out_of_reach(path)
        return super().absolute(path)


class ServerFiles:
    """For one input. A folder is listed whole, by one job, and its children are then known."""

    def __init__(self, jobs: Jobs, for_detection: bool) -> None:
        """`for_detection`: of a large text, only the start will be read, and it need not be the very bytes."""
        self._jobs, self._for_detection = jobs, for_detection
        self._children: dict[str, list[Entry]] = {}
        self._listed: dict[str, Entry] = {}
        self._window: tuple[Entry, int, bytes] | None = None

    def absolute(self, path: str) -> str:
        return re.sub(r"\\(.)", r"\1", self._qualified(literal(path)))

    def exists(self, path: str) -> bool:
        """As a name, or as a pattern."""
        return any(self._frame(pattern) is not None for pattern in dict.fromkeys([literal(path), path]))

    def stat(self, path: str) -> Entry | None:
        if path in self._listed:
            return self._listed[path]
        if (frame := self._frame(literal(path))) is None:
            return None
        if (url := self.absolute(path)).endswith(f"/{OUR_MARK}"):
            raise _out_of_reach(url.removesuffix(f"/{OUR_MARK}"))
        if len(found := self._list(frame, literal(url))) == 1:
            entry = found[0]
        else:  # it has no file that Spark lists, or Spark spells their paths in another way
            entry, self._children[url] = _folder(url), found or list(self._hidden_in(url))
        if entry.name[:1] in ("_", ".") and entry.name not in _HIDDEN and not found:
            raise InputError(f"Spark passes over {url}, because its name starts with '{entry.name[0]}'. Rename it.")
        self._listed[path] = entry
        return entry

    def glob(self, pattern: str) -> list[Entry]:
        if (frame := self._frame(pattern)) is None:
            return []
        copying = [pattern + _COPYING] * (self._frame(pattern + _COPYING) is not None)
        return [*self._list(frame, self._qualified(pattern)), *(Entry(path, False, 0, "", 0) for path in copying)]

    def children(self, folder: str) -> list[Entry]:
        if folder.endswith(f"/{LOG}"):
            return [Entry(f"{folder}/0", False, 1, "", 0)]
        if folder not in self._children and (frame := self._frame(literal(folder))) is not None:
            self._list(frame, literal(folder := self.absolute(folder)))
        return self._children.get(folder, [])

    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes:
        if path.endswith(f"/{LOG}/0"):
            return self._stream_log(path.removesuffix(f"/{LOG}/0"))
        if (entry := self.stat(path)) is None:
            raise FileNotFoundError(path)
        end = entry.size if limit is None else min(entry.size, start + limit)
        if start >= end:
            return b""
        held, first, content = self._window or (None, 0, b"")
        if held != entry or start < first or end > first + max(len(content), HEAD_BYTES):
            first = 0 if end <= HEAD_BYTES else max(0, min(start, entry.size - HEAD_BYTES))
            with self._asking(entry.path):
                content = self._fetch(entry, first, max(end - first, SMALL_FILE if first else HEAD_BYTES))
            self._window = entry, first, content
        return content[start - first : end - first]

    def _refuse(self, path: str, *_: object) -> NoReturn:
        raise _out_of_reach(path)

    put = write = make_folder = rename = delete = delete_if_empty = access = set_access = is_object_store = _refuse

    def _fetch(self, entry: Entry, start: int, size: int) -> bytes:
        suffix = entry.name.rpartition(".")[2]
        only_start = self._for_detection and (start, size) == (0, HEAD_BYTES)
        if only_start and entry.size > SMALL_FILE and suffix not in OTHER_CODECS:
            head = self._first_lines(entry)
            # Spark has unpacked it. Packed again, it tells detection all that the file's own start would.
            return _PACKERS[suffix](head) if suffix in _PACKERS else head
        if entry.size > max(SMALL_FILE, self._jobs.heap("executor") // 4):
            raise InputError(
                f"{entry.path} is too large for the server to read in one piece, as Spark Connect must for such a "
                "file. Read it with Spark and give the DataFrame or table:NAME, or copy it to this machine."
            )
        whole = load_files(self._jobs.session, [entry], "binaryFile")
        return bytes(whole.selectExpr(f"substring(content, {start + 1}, {size})").collect()[0][0])

    def _first_lines(self, entry: Entry) -> bytes:
        lines = self._jobs.session.read.option("lineSep", "\n").text(literal(entry.path))
        lines = lines.where("_metadata.file_block_start = 0")
        lines, count = lines.selectExpr(f"substring(CAST(value AS binary), 1, {HEAD_BYTES})"), 16
        while True:
            found = lines.take(count)
            head = b"".join(bytes(row[0]) + b"\n" for row in found)
            if len(found) < count or len(head) >= HEAD_BYTES:
                return head[:HEAD_BYTES]
            count = min(200 * count, count * 5 * HEAD_BYTES // (4 * len(head)) + 1)

    def _stream_log(self, folder: str) -> bytes:
        """Spark lets nobody read the log itself, but lists what it names. That is written out as one batch."""
        with self._asking(folder):
            rows = self._jobs.session.read.format("binaryFile").load(folder).select("path").collect()
        return "\n".join(["v1", *(json.dumps({"path": quote(path)}) for (path,) in rows)]).encode()

    def _list(self, frame: DataFrame, pattern: str) -> list[Entry]:
        """What the full `pattern` matches. `frame` has every file at or below that."""
        with self._asking(pattern):
            rows = frame.selectExpr("path", "length", "unix_millis(modificationTime)").collect()
        depth = re.sub(r"(?<!\\)\{([^,}]*)[^}]*\}", r"\1", pattern).count("/")
        tops, below = set(), defaultdict(set)
        for path, size, time in rows:
            entry = self._listed[path] = Entry(path, False, size, str(time), time / 1000)
            while entry.path.count("/") > depth:
                below[parent := entry.path.rpartition("/")[0]].add(entry)
                entry = _folder(parent)
            tops.add(entry)
        for level in {folder.count("/") for folder in below}:
            if self._frame(f"{pattern}{'/*' * (level - depth)}/{_ANY_HIDDEN}") is not None:
                for folder in (folder for folder in below if folder.count("/") == level):
                    below[folder].update(self._hidden_in(folder))
        self._children |= {folder: sorted(entries) for folder, entries in below.items()}
        return sorted(tops)

    def _hidden_in(self, folder: str) -> Iterator[Entry]:
        anything = self._frame(f"{literal(folder)}/{_ANY_HIDDEN}") is not None
        for name, is_folder in _HIDDEN.items() if anything else ():
            if self._frame(f"{literal(folder)}/{name}") is not None:
                yield Entry(f"{folder}/{name}", is_folder, 0, "", 0)

    def _frame(self, pattern: str) -> DataFrame | None:
        return None if isinstance(found := self._looked_for(pattern), str) else found

    def _qualified(self, pattern: str) -> str:
        """Spark spells a path in full when it says that it is missing."""
        nothing = f"/{uuid.uuid4().hex}"
        said = re.search(rf"not exist: (.*){nothing}", str(self._looked_for(pattern.rstrip("/") + nothing)))
        return said[1] if said else pattern.rstrip("/")

    def _looked_for(self, pattern: str) -> DataFrame | str:
        """The files, or Spark's word that there are none. This needs no job."""
        # Given one path, Spark would list what a stream's log names, and not what is there.
        frame = self._jobs.session.read.option("recursiveFileLookup", True).format("binaryFile").load([pattern] * 2)
        with self._asking(pattern):
            try:
                _ = frame.schema
            except PySparkException as error:
                if "[PATH_NOT_FOUND]" in str(error):
                    return str(error)
                raise
        return frame

    @contextmanager
    def _asking(self, path: str) -> Iterator[None]:
        try:
            with self._jobs.described("look at the input", path):
                yield
        except PySparkException as error:
            raise store_failure(error, path) from None


def _folder(path: str) -> Entry:
    return Entry(path, True, 0, "", 0)
