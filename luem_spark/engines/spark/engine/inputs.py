"""Choosing how an input reaches the parsers. In order of preference:

1. Tasks open `file:` paths themselves (`direct.py`). That is several times faster than rows from the JVM.
2. Spark's own readers split text, Parquet and ORC on any other file system (`reading.py`).
3. For whatever those cannot do, Spark hands each task a whole file.
4. The driver reads files that Spark would pass over because of their names.
"""

import os
import re
from typing import cast
from urllib.parse import unquote

import pyspark
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame

from ....checks import TABLE_FORMATS
from ....errors import InputError, excerpt, some_of
from ....formats.chunks import Chunk
from ....formats.compression import check_bzip2_end
from ....formats.detect.sniff import check_whole_file
from ....formats.dialect import Dialect
from ....formats.files import TABLE_PREFIX, Entry, Files, file_url, local_path
from ....formats.inputs import spread
from ....formats.lakes import PACKAGES, Lake
from ....formats.parse import tasks
from ....formats.parse.frames import comes_from
from ....formats.parse.objects import ACCEPTED_GRAPHS
from ....formats.signatures import Signatures, signatures_of
from ....graph.shards import Shards
from ....progress import log
from ... import direct, sizing
from ...local import LocalEngine
from ...protocol import Table, TaskRunner
from .. import columnar, local_inputs, reading
from ..failures import FAILURES
from ..links import is_connect
from .base import SparkEngineBase

BZIP2_TAIL_BYTES = 64  # Enough to hold the marker that ends a stream.


class SparkReader(SparkEngineBase):
    """The `GraphReader` part of the engine."""

    def files_of(self, path: str, graph: bool = False) -> Files:
        return self.files

    def shipped(self, name: str) -> str | None:
        urls = ",".join(self.jobs.setting(key) or "" for key in ("spark.files", "spark.yarn.dist.files")).split(",")
        shipped_names = [unquote(re.split("[/#]", url)[-1]) for url in urls]  # What follows a # renames the file.
        if name not in shipped_names:
            return None
        for path in (pyspark.SparkFiles.get(name), name):
            if os.path.exists(path):
                return file_url(os.path.abspath(path))
        return None

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]:
        self.jobs.address_space.require(sizing.reader_bytes(_total_size(entries)))
        if on_local_disk(entries):
            return direct.read_files(self._runner_for(entries), entries, dialect, self._compare_copies(entries))
        if not _has_hidden_names(entries):
            chunks = self._read_with_spark(files, entries, dialect)
            if chunks is not None:
                return chunks
        return self.read_contents(entries).flat_map(tasks.read_content, dialect)

    def read_contents(self, entries: list[Entry]) -> Shards[tasks.Content]:
        if on_local_disk(entries):
            return self._read_local_contents(entries)
        for entry in entries:
            check_whole_file(entry)
        if _has_hidden_names(entries):
            return self._read_contents_on_driver(entries)
        return reading.read_contents(self.jobs, entries)

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        return None

    def open_lake(self, lake: Lake, location: str) -> Table | None:
        if lake.kind not in PACKAGES:
            return None
        try:
            frame = _resolved(self.session.read.format(lake.kind.lower()).load(location))
        except FAILURES as error:
            if re.search("DATA_SOURCE_NOT_FOUND|Failed to find (the )?data source", str(error)):
                return None
            raise lake.unreadable(getattr(error, "java_exception", error)) from None
        return reading.frame_table(self.jobs, frame, lake.root)

    def open_frame(self, source: object) -> Table:
        if isinstance(source, str):
            source = self._catalog_table(source.removeprefix(TABLE_PREFIX))
        elif comes_from(source, "graphframes"):
            source = getattr(source, "edges", source)
        is_connect_frame = is_connect(source) and hasattr(type(source), "mapInArrow")
        if not (isinstance(source, DataFrame) or is_connect_frame):
            raise InputError(f"A {type(source).__name__} is not a graph. Give {ACCEPTED_GRAPHS}.")
        frame = cast(DataFrame, source)
        if frame.isStreaming:
            raise InputError("A streaming DataFrame has no end. Read it with spark.read, or load in foreachBatch.")
        return reading.frame_table(self.jobs, frame, "The DataFrame")

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        lines = reading.load_files(self.session, entries, "text")
        row = lines.where(f"CAST(value AS binary) = X'{line.hex()}'").select("_metadata.file_path").first()
        return row[0] if row else None

    def _read_with_spark(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk] | None:
        """Return the edges as read by one of Spark's own readers, or None if none of them can."""
        if dialect.format in TABLE_FORMATS:
            chunks = columnar.read_columnar(self.jobs, files, entries, dialect)
            if chunks is not None:
                return chunks
        if not reading.can_read_lines(entries, dialect):
            return None
        for entry in entries:
            if reading.suffix_of(entry) == "bz2":  # Spark's reader does not notice if such a file is cut short.
                tail = files.read(entry.path, BZIP2_TAIL_BYTES, max(0, entry.size - BZIP2_TAIL_BYTES))
                check_bzip2_end(tail, entry.path)
        return reading.read_lines(self.jobs, entries, dialect)

    def _read_local_contents(self, entries: list[Entry]) -> Shards[tasks.Content]:
        paths = [local_path(entry.path) for entry in spread(entries)]
        hosts = [] if self._deployment.on_drivers_machine else local_inputs.hosts_without(self.jobs, paths)
        if not hosts:
            return direct.read_contents(self._runner_for(entries), entries, self._compare_copies(entries))
        log.warning(
            "The executors on %s do not see %s, so the driver sends it. That is slow for a large graph: put it in a "
            "folder that all hosts mount, or at a URL such as hdfs://.",
            some_of(hosts),
            os.path.commonpath(paths),
        )
        return self._read_contents_on_driver(entries)

    def _read_contents_on_driver(self, entries: list[Entry]) -> Shards[tasks.Content]:
        return self.scatter((entry.path, self.files.read(entry.path)) for entry in entries)

    def _catalog_table(self, name: str) -> DataFrame:
        try:
            return _resolved(self.session.table(name))
        except AnalysisException:
            raise InputError(f"The catalog has no table {excerpt(name)}. Check its name and database.") from None

    def _runner_for(self, entries: list[Entry]) -> TaskRunner:
        """Return who reads these local files: the driver's threads if a job is not worth starting, or executors."""
        if self._may_avoid_jobs and self._deployment.driver_reads(_total_size(entries)):
            return LocalEngine()
        return self

    def _compare_copies(self, entries: list[Entry]) -> Signatures:
        """Have the hosts compare a sample of these local files now. Returns the signatures for the reading tasks."""
        signatures = self._signatures(entries)
        if signatures:
            local_inputs.compare_copies(self.jobs, spread(entries), signatures)
        return signatures

    def _signatures(self, entries: list[Entry]) -> Signatures:
        return self._deployment.input_signatures(lambda: signatures_of(entries))


def on_local_disk(entries: list[Entry]) -> bool:
    """Return whether all are `file:` paths. Spark requires that every worker can open those."""
    return all(entry.path.startswith("file:") for entry in entries)


def _has_hidden_names(entries: list[Entry]) -> bool:
    """Spark passes over such files even when they are named."""
    return any(entry.name[0] in "_." or entry.name.endswith("._COPYING_") for entry in entries)


def _total_size(entries: list[Entry]) -> int:
    return sum(entry.size for entry in entries)


def _resolved(frame: DataFrame) -> DataFrame:
    """Have any error in the frame's plan raised now. Spark Connect looks at a plan only when it must."""
    _ = frame.schema
    return frame
