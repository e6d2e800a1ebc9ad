"""The Spark engine. It uses the session that it is given, and changes none of its settings."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from pyspark import SparkFiles
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ...errors import InputError, excerpt
from ...formats import streams
from ...formats.detect.sniff import check_whole_file
from ...formats.dialect import Dialect
from ...formats.files import TABLE_PREFIX, Entry, Files
from ...formats.parse import tasks
from ...formats.parse.objects import ACCEPTED, comes_from
from ...graph.build import Graph
from ...graph.shards import Shards, Task
from ...groups.replicated import ReplicatedCore
from .. import machine
from ..protocol import Table
from . import reading
from .files import HadoopFiles
from .replicas import SparkReplicas
from .shards import SparkShards, explained

_CODECS = {"gz": "gzip", "bz2": "bzip2"}
_OTHER_CODECS = ("xz", "zip", "gzip", "zst", "zstd", "lz4", "snappy", "deflate")


def _hidden(entries: list[Entry]) -> bool:
    """Spark passes over such files even when they are named."""
    return any(entry.name[0] in "_." for entry in entries)


def _mapped(shards: Shards, task: Task, *shared: Any) -> Shards:
    mapped = shards.flat_map(task, *shared)
    shards.release()
    return mapped


class SparkEngine:
    name = "spark"

    def __init__(self, session: SparkSession) -> None:
        self.session, self._context = session, session.sparkContext
        self._local = bool(re.fullmatch(r"local(\[.*\])?", str(self._context.master)))
        hadoop = session._jsparkSession.sessionState().newHadoopConf()
        self.files: Files = HadoopFiles(self._context, hadoop, self.scratch)
        self.parallelism = max(2, self._context.defaultParallelism)
        self.versions = {"spark": session.version}
        self.replica_bytes = machine.memory_bytes() // 4
        if not self._local:
            jvm: Any = self._context._jvm
            executor = self._context.getConf().get("spark.executor.memory", "1g")
            heaps = [
                jvm.org.apache.spark.util.Utils.memoryStringToMb(executor) << 20,
                jvm.Runtime.getRuntime().maxMemory(),
            ]
            self.replica_bytes = min(self.replica_bytes, min(heaps) // 2)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        # Inside Spark's own folder, which the JVM removes even if this process is killed.
        root = SparkFiles.getRootDirectory()
        with tempfile.TemporaryDirectory(prefix="luem-", dir=root, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def scatter(self, items: list[Any]) -> Shards:
        return SparkShards(self._context.parallelize(items, min(len(items), 16 * self.parallelism)))

    def read_text(self, entries: list[Entry], dialect: Dialect) -> Shards:
        if self._on_this_disk(entries):
            return _mapped(
                self.scatter(tasks.local_parts(entries, dialect, self.parallelism)), tasks.read_local_text, dialect
            )
        suffixes = [entry.name.rpartition(".")[2] for entry in entries]
        by_name = dialect.compression in map(_CODECS.get, suffixes) and not set(suffixes) & set(_OTHER_CODECS)
        if dialect.splittable and by_name and not _hidden(entries):
            for entry, suffix in zip(entries, suffixes, strict=True):
                if suffix == "bz2":
                    streams.check_bzip2_end(self.files.read(entry.path, 64, max(0, entry.size - 64)), entry.path)
            return reading.read_lines(self.session, entries, dialect)
        return _mapped(self.read_contents(entries), tasks.read_content, dialect)

    def read_contents(self, entries: list[Entry]) -> Shards:
        if self._on_this_disk(entries):
            return _mapped(self.scatter([entry.path for entry in entries]), tasks.local_content)
        for entry in entries:
            check_whole_file(entry)
        if _hidden(entries):
            return self.scatter([(entry.path, self.files.read(entry.path)) for entry in entries])
        return SparkShards(reading.load_files(self.session, entries, "binaryFile").select("path", "content").rdd)

    def open_table(self, entries: list[Entry], dialect: Dialect) -> Table:
        if _hidden(entries):
            raise InputError(f"Spark does not read {entries[0].path}, as its name starts with _ or a dot. Rename it.")
        with explained(entries[0].path):
            return reading.frame_table(reading.load_files(self.session, entries, dialect.format), entries[0].path)

    def open_frame(self, given: Any) -> Table:
        if isinstance(given, str):
            name = given.removeprefix(TABLE_PREFIX)
            try:
                given = self.session.table(name)
            except AnalysisException:
                raise InputError(f"The catalog has no table {excerpt(name)}. Check its name and database.") from None
        elif comes_from(given, "graphframes"):
            given = given.edges
        if not isinstance(given, DataFrame):
            raise InputError(f"A {type(given).__name__} is not a graph. Give {ACCEPTED}.")
        return reading.frame_table(given, "The DataFrame")

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        lines = reading.load_files(self.session, entries, "text")
        found = (
            lines.where(F.col("value").cast("binary") == F.lit(bytearray(line))).select("_metadata.file_path").first()
        )
        return found[0] if found else None

    def replicate(self, graph: Graph) -> ReplicatedCore:
        with ExitStack() as cleanup:
            folder = cleanup.enter_context(self.scratch()) if self._local else None
            replicas = SparkReplicas(self._context, graph, folder)
            replicas.cleanup = cleanup.pop_all()
        threads = (
            self._context.defaultParallelism
            if self._local
            else int(self._context.getConf().get("spark.driver.cores", "2"))
        )
        return ReplicatedCore.of(replicas.whole, graph.ids, min(threads, machine.cores()), replicas)

    def _on_this_disk(self, entries: list[Entry]) -> bool:
        """Tasks can then open the files themselves, which is several times faster than the JVM passing on each line."""
        return self._local and all(entry.path.startswith("file:") for entry in entries)
