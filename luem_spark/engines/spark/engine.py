"""The Spark engine. It uses the session that it is given, and changes none of its settings."""

import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast
from urllib.parse import unquote

import pyarrow as pa
import pyspark
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from ...checks import TABLE_FORMATS
from ...errors import InputError, excerpt
from ...formats.chunks import Chunk
from ...formats.compression import check_bzip2_end
from ...formats.detect.sniff import check_whole_file
from ...formats.dialect import Dialect
from ...formats.files import TABLE_PREFIX, Entry, Files, local_path
from ...formats.inputs import spread
from ...formats.lakes import PACKAGES, Lake
from ...formats.parse import tasks
from ...formats.parse.objects import ACCEPTED, comes_from
from ...formats.signatures import Signatures, signatures_of
from ...graph.build import Graph
from ...graph.shards import Given, LocalShards, Shards
from ...groups.replicas import OwnCopy, ReplicatedCore
from ...records import Estimate
from .. import direct, machine, sizing
from ..local import LocalEngine
from ..protocol import Engine, Table
from . import frames, local_inputs, reading
from .capacity import Capacity
from .failures import FAILURES
from .jobs import Jobs
from .links import is_connect
from .reading import CODECS, OTHER_CODECS
from .replicas import SparkReplicas, mapped_here
from .session import size_setting
from .shards import SparkShards

DRIVER_CORE = "spark.luem.maxDriverCoreSize"
SMALL_CORE = "100m"  # below this a job costs more than it saves
SMALL_INPUT = 8 << 20  # a new session's first job takes longer than all the work on this much


def _hidden(entries: list[Entry]) -> bool:
    """Spark passes over such files even when they are named."""
    return any(entry.name[0] in "_." or entry.name.endswith("._COPYING_") for entry in entries)


def on_disk(entries: list[Entry]) -> bool:
    """Spark requires that every worker can open such a file, and that is several times faster than the JVM's rows."""
    return all(entry.path.startswith("file:") for entry in entries)


class SparkEngine:
    name, remote = "spark", False
    _small_core = SMALL_CORE

    def __init__(self, session: SparkSession, unasked: bool = False) -> None:
        """`unasked`: the user has said nothing of Spark or of where the work is done."""
        self.session, self.jobs = session, Jobs(session)
        self.files: Files = self._own_files()
        self.versions = {"spark": session.version}
        given = self.jobs.setting(DRIVER_CORE)
        self._small = size_setting(given or self._small_core)
        self._driver_core = float("inf") if given is None and self.jobs.local else self._small
        self._driver_input = SMALL_INPUT if unasked and given is None and self.jobs.local else -1

    @property
    def parallelism(self) -> int:
        return max(2, self.jobs.slots)

    @property
    def running(self) -> bool:
        return self.jobs.running

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        root = self.jobs.link.scratch_root
        with tempfile.TemporaryDirectory(prefix="luem-", dir=root, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def files_of(self, path: str, graph: bool = False) -> Files:
        return self.files

    def keep_in(self, work_folder: str | None) -> None:
        pass

    def scatter(self, items: Iterable[Given]) -> Shards[Given]:
        return SparkShards.of(self.jobs, items)

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]:
        self.jobs.address_space.require(sizing.reader_bytes(sum(entry.size for entry in entries)))
        if on_disk(entries):
            return direct.read_files(self._reader(entries), entries, dialect, self._check_copies(entries))
        # Spark's own readers split large files. What they cannot do falls to tasks that each take a whole file.
        plain = not _hidden(entries) and not any(map(dialect.partition, dialect.columns))
        columnar = dialect.format in TABLE_FORMATS and not _hidden(entries)
        if columnar and (chunks := reading.read_columnar(self.jobs, files, entries, dialect)):
            return chunks
        suffixes = [entry.name.rpartition(".")[2] for entry in entries]
        by_name = dialect.compression in map(CODECS.get, suffixes) and not set(suffixes) & set(OTHER_CODECS)
        if dialect.splittable and by_name and plain:
            for entry, suffix in zip(entries, suffixes, strict=True):
                if suffix == "bz2":
                    check_bzip2_end(files.read(entry.path, 64, max(0, entry.size - 64)), entry.path)
            return reading.read_lines(self.jobs, entries, dialect)
        return self.read_contents(entries).flat_map(tasks.read_content, dialect)

    def read_contents(self, entries: list[Entry]) -> Shards[tasks.Content]:
        if on_disk(entries):
            return direct.read_contents(self._reader(entries), entries, self._check_copies(entries))
        for entry in entries:
            check_whole_file(entry)
        if _hidden(entries):
            return self.scatter((entry.path, self.files.read(entry.path)) for entry in entries)
        return reading.read_contents(self.jobs, entries)

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        return None

    def open_lake(self, lake: Lake, location: str) -> Table | None:
        if lake.kind not in PACKAGES:
            return None
        try:
            frame = self.session.read.format(lake.kind.lower()).load(location)
            _ = frame.schema  # Connect looks no sooner
        except FAILURES as error:
            if re.search("DATA_SOURCE_NOT_FOUND|Failed to find (the )?data source", str(error)):
                return None
            raise lake.unreadable(getattr(error, "java_exception", error)) from None
        return reading.frame_table(self.jobs, frame, lake.root)

    def open_frame(self, given: object) -> Table:
        if isinstance(given, str):
            name = given.removeprefix(TABLE_PREFIX)
            try:
                given = self.session.table(name)
                _ = given.schema  # Connect looks no sooner
            except AnalysisException:
                raise InputError(f"The catalog has no table {excerpt(name)}. Check its name and database.") from None
        elif comes_from(given, "graphframes"):
            given = getattr(given, "edges", given)
        if not (isinstance(given, DataFrame) or (is_connect(given) and hasattr(type(given), "mapInArrow"))):
            raise InputError(f"A {type(given).__name__} is not a graph. Give {ACCEPTED}.")
        given = cast(DataFrame, given)
        if given.isStreaming:
            raise InputError("A streaming DataFrame has no end. Read it with spark.read, or load in foreachBatch.")
        return reading.frame_table(self.jobs, given, "The DataFrame")

    def shipped(self, name: str) -> str | None:
        listed = ",".join(self.jobs.setting(key) or "" for key in ("spark.files", "spark.yarn.dist.files"))
        if name not in (unquote(re.split("[/#]", url)[-1]) for url in listed.split(",")):
            return None
        places = (pyspark.SparkFiles.get(name), name)
        return next((f"file:{os.path.abspath(at)}" for at in places if os.path.exists(at)), None)

    def check_lasting(self, path: str) -> None:
        master = self.jobs.setting("spark.master") or ""
        pod = self.jobs.enabled("spark.kubernetes.submitInDriver")
        contained = pod or (master == "yarn" and self.jobs.setting("spark.submit.deployMode") == "cluster")
        if not contained or not (url := self.files.absolute(path)).startswith("file:"):
            return
        local = Path(local_path(url))
        existing = next(folder for folder in (local, *local.parents) if folder.exists())
        if local.is_relative_to(Path.cwd()) or (pod and existing.stat().st_dev == Path("/").stat().st_dev):
            raise InputError(
                f"{url} is on the driver's own disk, which goes when the run ends. Give a URL such as hdfs:// or "
                "s3a://, or a mounted volume."
            )

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        lines = reading.load_files(self.session, entries, "text")
        found = lines.where(f"CAST(value AS binary) = X'{line.hex()}'").select("_metadata.file_path").first()
        return found[0] if found else None

    def require(self, needs: Estimate) -> None:
        self.jobs.address_space.require(needs["worker"])
        if needs["copy"] > self._small:
            remedy = "Run the driver on a larger machine, or raise spark.driver.memoryOverhead."
            sizing.require("memory for the driver's Python", needs["driver"], machine.memory_bytes(), remedy)
            capacity = Capacity.of(self.jobs)
            if not self.jobs.one_jvm:
                capacity.require_memory(needs)
            if not self.jobs.enabled("spark.dynamicAllocation.enabled"):  # or more disks may come
                capacity.require_disk(needs)

    def holds_copy(self, needs: Estimate) -> bool:
        if not self.jobs.address_space.holds(self._worker_with_copy(needs)):
            return False
        if needs["copy"] <= self._small:
            return True
        if self.jobs.local:
            return needs["copy"] + needs["driver"] <= machine.memory_bytes() // 2
        return Capacity.of(self.jobs).holds_copy(needs, not self.jobs.encrypted)

    def replicate(self, graph: Graph) -> ReplicatedCore:
        if isinstance(graph.blocks, LocalShards):
            return LocalEngine().replicate(graph)
        self.jobs.address_space.require(self._worker_with_copy(sizing.estimate(graph.nodes, graph.arcs, 0)))
        jobs, replicas = self.jobs, SparkReplicas(self.jobs, graph)
        if sizing.copy_bytes(graph.nodes, graph.arcs) > self._driver_core:
            return ReplicatedCore(graph, replicas)
        if jobs.one_machine:
            with self.scratch() as folder:
                whole = mapped_here(graph, folder)
        else:
            whole = graph.whole()
        threads = jobs.slots if jobs.local else int(jobs.setting("spark.driver.cores") or 2)
        return ReplicatedCore(graph, OwnCopy(whole, min(threads, machine.cores())), None if jobs.local else replicas)

    def write_tables(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, rows: int, folder: str) -> bool:
        small = not rows or 8 * len(schema) * rows <= self._driver_core
        if small or not self.jobs.running:
            return False
        return frames.write_parquet(self.jobs, self.files, lambda: frames.as_frame(tables(), schema), folder, rows)

    def sweep(self) -> None:
        self.jobs.sweep()

    def _worker_with_copy(self, needs: Estimate) -> int:
        """The bytes that a worker needs for a replicated core. It maps the copy, unless only the driver has one."""
        driver_alone = self.jobs.local and needs["copy"] <= self._driver_core
        return needs["worker"] if driver_alone else needs["worker"] + needs["copy"]

    def _check_copies(self, entries: list[Entry]) -> Signatures:
        """Have the hosts compare a sample of these local files now. Returns the signatures for the reading tasks."""
        signatures = self._signatures(entries)
        if signatures:
            local_inputs.compare_copies(self.jobs, spread(entries), signatures)
        return signatures

    def _signatures(self, entries: list[Entry]) -> Signatures:
        """Empty under a local master, where the driver and all tasks share one disk."""
        return {} if self.jobs.local else signatures_of(entries)

    def _own_files(self) -> Files:
        from .files import HadoopFiles

        return HadoopFiles(self.session, self.scratch)

    def _reader(self, entries: list[Entry]) -> Engine:
        return LocalEngine() if sum(entry.size for entry in entries) <= self._driver_input else self
