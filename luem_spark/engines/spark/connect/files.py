"""Files under Spark Connect, which has no file operations.

The client writes only to its own disk. It can read what only the server reaches, by running queries on Spark's
`binaryFile` and text readers. `listing.py` finds such files, and this file reads them.
"""

import bz2
import gzip
import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, NoReturn
from urllib.parse import quote

from ....errors import InputError
from ....formats.files import Entry, LocalFiles, is_url
from ....formats.sinks import LOG
from ..jobs import Jobs
from ..reading import OTHER_CODECS, literal, load_files, suffix_of
from .listing import ONLY_BATCH, ServerListing, asking_server, out_of_reach

HEAD_BYTES = 2 << 20  # This is more than detection reads.
SMALL_FILE = 32 << 20  # The server can read part of a file only by reading all of it, which is cheap up to this size.
_FIRST_LINE_COUNT = 16  # The lines to fetch at first, which show how long a line is.
_MOST_GROWTH = 200  # Each further fetch takes at most so many times as many lines.
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {"gz": partial(gzip.compress, mtime=0), "bz2": bz2.compress}


class ClientFiles(LocalFiles):
    """The client's own disk. A URL is refused, with a message that says what Spark Connect cannot do."""

    def absolute(self, path: str) -> str:
        if is_url(path):
            raise out_of_reach(path)
        return super().absolute(path)


class _Window(NamedTuple):
    """The bytes of a file that were fetched last."""

    entry: Entry
    start: int
    content: bytes

    def covers(self, entry: Entry, start: int, end: int) -> bool:
        # A head that was compressed again is shorter than HEAD_BYTES, and still stands for all of them.
        window_end = self.start + max(len(self.content), HEAD_BYTES)
        return entry == self.entry and self.start <= start and end <= window_end


class ServerFiles(ServerListing):
    """Read-only `Files` on the server, for one input. Every fetch is a job, so it reads ahead and holds the bytes."""

    def __init__(self, jobs: Jobs, for_detection: bool) -> None:
        """`for_detection` says that of a large text only the start is wanted, and it need not be the very bytes."""
        super().__init__(jobs)
        self._for_detection = for_detection
        self._window: _Window | None = None

    def read(self, path: str, limit: int | None = None, start: int = 0) -> bytes:
        if path.endswith(f"/{LOG}/{ONLY_BATCH}"):
            return self._stream_log(path.removesuffix(f"/{LOG}/{ONLY_BATCH}"))
        entry = self.stat(path)
        if entry is None:
            raise FileNotFoundError(path)
        end = entry.size if limit is None else min(entry.size, start + limit)
        if start >= end:
            return b""
        if self._window is None or not self._window.covers(entry, start, end):
            self._window = self._fetch_window(entry, start, end)
        return self._window.content[start - self._window.start : end - self._window.start]

    def _refuse(self, path: str, *_: object) -> NoReturn:
        raise out_of_reach(path)

    put = _refuse
    write = _refuse
    make_folder = _refuse
    rename = _refuse
    delete = _refuse
    delete_if_empty = _refuse
    access = _refuse
    set_access = _refuse
    is_object_store = _refuse

    def _fetch_window(self, entry: Entry, start: int, end: int) -> _Window:
        """Fetch these bytes, with those that are likely to be read next: the file's whole head, or its whole tail."""
        window_start = 0 if end <= HEAD_BYTES else max(0, min(start, entry.size - HEAD_BYTES))
        read_ahead = HEAD_BYTES if window_start == 0 else SMALL_FILE
        size = max(end - window_start, read_ahead)
        with asking_server(self._jobs, entry.path):
            return _Window(entry, window_start, self._fetch(entry, window_start, size))

    def _fetch(self, entry: Entry, start: int, size: int) -> bytes:
        suffix = suffix_of(entry)
        only_head = self._for_detection and start == 0 and size == HEAD_BYTES
        if only_head and entry.size > SMALL_FILE and suffix not in OTHER_CODECS:
            head = self._first_lines(entry)
            # Spark has decompressed it. Compressed again, it tells detection all that the file's own start would.
            return _COMPRESSORS[suffix](head) if suffix in _COMPRESSORS else head
        if entry.size > max(SMALL_FILE, self._jobs.heap("executor") // 4):
            raise InputError(
                f"{entry.path} is too large for the server to read in one piece, as Spark Connect must for such a "
                "file. Read it with Spark and give the DataFrame or table:NAME, or copy it to this machine."
            )
        whole = load_files(self._jobs.session, [entry], "binaryFile")
        return bytes(whole.selectExpr(f"substring(content, {start + 1}, {size})").collect()[0][0])

    def _first_lines(self, entry: Entry) -> bytes:
        """Return the first HEAD_BYTES of a text, through the text reader, which does not hold the whole file."""
        text = self._jobs.session.read.option("lineSep", "\n").text(literal(entry.path))
        first_split = text.where("_metadata.file_block_start = 0")
        lines = first_split.selectExpr(f"substring(CAST(value AS binary), 1, {HEAD_BYTES})")
        count = _FIRST_LINE_COUNT
        while True:
            rows = lines.take(count)
            head = b"".join(bytes(row[0]) + b"\n" for row in rows)
            if len(rows) < count or len(head) >= HEAD_BYTES:
                return head[:HEAD_BYTES]
            # Take a quarter more than would fill the head if all lines were as long as these.
            enough = count * 5 * HEAD_BYTES // (4 * len(head)) + 1
            count = min(_MOST_GROWTH * count, enough)

    def _stream_log(self, folder: str) -> bytes:
        """Return a stream's log as one batch. Spark lets nobody read the log itself, but lists the files it names."""
        with asking_server(self._jobs, folder):
            rows = self._jobs.session.read.format("binaryFile").load(folder).select("path").collect()
        lines = ["v1", *(json.dumps({"path": quote(path)}) for (path,) in rows)]
        return "\n".join(lines).encode()
