"""Listing files that only a Spark Connect server reaches.

Connect cannot list a folder. But Spark's `binaryFile` reader has a row for every file at or below a path, and the
folders follow from those rows. It leaves out names that start with "_" or ".". For the few of those that matter, the
planning of a query shows whether they exist.
"""

import re
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from ....errors import InputError
from ....formats.files import Entry
from ....formats.lakes import MARKS
from ....formats.sinks import LOG
from ..failures import store_failure
from ..jobs import Jobs
from ..reading import literal

OUR_MARK = "_luem.json"  # It is in every folder that this package has written.
ONLY_BATCH = "0"  # A stream's log is shown as having one file, of this name.
_COPYING = "._COPYING_"  # Hadoop's suffix for a file that is still being copied.
_HIDDEN_FOLDERS = (*MARKS, LOG, "_temporary")
_HIDDEN_NAMES = (*_HIDDEN_FOLDERS, OUR_MARK, f"*{_COPYING}")
_ANY_HIDDEN = "{" + ",".join(_HIDDEN_NAMES) + "}"


def out_of_reach(path: str) -> InputError:
    return InputError(
        f"{path} is on a file system that only the server reaches, and Spark Connect cannot keep luem's folders and "
        "files there. Use a path on this machine or on a volume that it mounts, --out table:NAME, or spark-submit."
    )


@contextmanager
def asking_server(jobs: Jobs, path: str) -> Iterator[None]:
    """Have the block's queries fail as a file operation on this path would."""
    try:
        with jobs.described("look at the input", path):
            yield
    except PySparkException as error:
        raise store_failure(error, path) from None


class ServerListing:
    """The listing half of `Files`. One job lists a whole tree, and the result is remembered and never refreshed."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._entries: dict[str, Entry] = {}  # By path.
        self._children: dict[str, list[Entry]] = {}  # By the folder's URL.

    def absolute(self, path: str) -> str:
        escaped_url = self._qualified(literal(path))
        return re.sub(r"\\(.)", r"\1", escaped_url)

    def exists(self, path: str) -> bool:
        """Return whether the path names anything, as it is or as a pattern."""
        return any(map(self._matches_any, dict.fromkeys([literal(path), path])))

    def stat(self, path: str) -> Entry | None:
        if path in self._entries:
            return self._entries[path]
        frame = self._files_under(literal(path))
        if frame is None:
            return None
        url = self.absolute(path)
        if url.endswith(f"/{OUR_MARK}"):
            raise out_of_reach(url.removesuffix(f"/{OUR_MARK}"))
        matches = self._list(frame, literal(url))
        if len(matches) == 1:
            entry = matches[0]
        else:  # It has no file that Spark lists, or Spark spells their paths in another way.
            entry = _folder(url)
            self._children[url] = matches or self._hidden_in(url)
        if not matches and entry.name.startswith(("_", ".")) and entry.name not in _HIDDEN_NAMES:
            raise InputError(f"Spark passes over {url}, because its name starts with '{entry.name[0]}'. Rename it.")
        self._entries[path] = entry
        return entry

    def glob(self, pattern: str) -> list[Entry]:
        frame = self._files_under(pattern)
        if frame is None:
            return []
        unfinished = []
        if self._matches_any(pattern + _COPYING):
            unfinished.append(Entry(pattern + _COPYING, False, 0, "", 0))
        return self._list(frame, self._qualified(pattern)) + unfinished

    def children(self, folder: str) -> list[Entry]:
        if folder.endswith(f"/{LOG}"):
            return [Entry(f"{folder}/{ONLY_BATCH}", False, 1, "", 0)]
        if folder in self._children:
            return self._children[folder]
        frame = self._files_under(literal(folder))
        if frame is None:
            return []
        url = self.absolute(folder)
        self._list(frame, literal(url))
        return self._children.get(url, [])

    def _list(self, frame: DataFrame, pattern: str) -> list[Entry]:
        """Return what a qualified pattern matches, and remember all that is below. `frame` has all those files."""
        with asking_server(self._jobs, pattern):
            rows = frame.selectExpr("path", "length", "unix_millis(modificationTime)").collect()
        depth = _depth(_with_first_alternatives(pattern))
        matches = set()
        children: dict[str, set[Entry]] = defaultdict(set)
        for path, size, milliseconds in rows:
            entry = Entry(path, False, size, str(milliseconds), milliseconds / 1000)
            self._entries[path] = entry
            while _depth(entry.path) > depth:  # Climb to the folder that the pattern matched.
                parent = entry.path.rpartition("/")[0]
                children[parent].add(entry)
                entry = _folder(parent)
            matches.add(entry)
        self._add_hidden(children, pattern, depth)
        self._children |= {folder: sorted(entries) for folder, entries in children.items()}
        return sorted(matches)

    def _add_hidden(self, children: dict[str, set[Entry]], pattern: str, depth: int) -> None:
        """Most folders have no hidden names, so one request first asks about all the folders of a level."""
        for level in {_depth(folder) for folder in children}:
            if self._matches_any(f"{pattern}{'/*' * (level - depth)}/{_ANY_HIDDEN}"):
                for folder, entries in children.items():
                    if _depth(folder) == level:
                        entries.update(self._hidden_in(folder))

    def _hidden_in(self, folder: str) -> list[Entry]:
        if not self._matches_any(f"{literal(folder)}/{_ANY_HIDDEN}"):
            return []
        names = [name for name in _HIDDEN_NAMES if self._matches_any(f"{literal(folder)}/{name}")]
        return [Entry(f"{folder}/{name}", name in _HIDDEN_FOLDERS, 0, "", 0) for name in names]

    def _matches_any(self, pattern: str) -> bool:
        return self._files_under(pattern) is not None

    def _files_under(self, pattern: str) -> DataFrame | None:
        """Return a frame of the files at or below a pattern, or None if it matches nothing."""
        frame_or_message = self._plan_listing(pattern)
        return None if isinstance(frame_or_message, str) else frame_or_message

    def _qualified(self, pattern: str) -> str:
        """Return the pattern as a full URL. Spark spells a path in full only when it says that it is missing."""
        pattern = pattern.rstrip("/")
        missing_name = f"/{uuid.uuid4().hex}"
        url = re.search(rf"not exist: (.*){missing_name}", str(self._plan_listing(pattern + missing_name)))
        return url[1] if url else pattern

    def _plan_listing(self, pattern: str) -> DataFrame | str:
        """Return the frame of files, or Spark's message that there are none. This runs no job."""
        reader = self._jobs.session.read.option("recursiveFileLookup", True).format("binaryFile")
        # Given a single path, Spark would list what a stream's log names, and not what is there.
        frame = reader.load([pattern, pattern])
        with asking_server(self._jobs, pattern):
            try:
                _ = frame.schema
            except PySparkException as error:
                if "[PATH_NOT_FOUND]" in str(error):
                    return str(error)
                raise
        return frame


def _folder(path: str) -> Entry:
    return Entry(path, True, 0, "", 0)


def _depth(path: str) -> int:
    return path.count("/")


def _with_first_alternatives(pattern: str) -> str:
    """Replace each {a,b} by a, so that slashes in the other alternatives are not counted."""
    return re.sub(r"(?<!\\)\{([^,}]*)[^}]*\}", r"\1", pattern)
