"""The engine without a JVM: the same tasks, on this process's threads."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import pyarrow as pa

from ..errors import InputError
from ..formats.chunks import Chunk
from ..formats.dialect import Dialect
from ..formats.files import Entry, Files, LocalFiles
from ..formats.lakes import Lake
from ..formats.parse.tasks import Content
from ..graph.build import Graph
from ..graph.shards import Given, LocalShards, Shards
from ..groups.replicas import OwnCopy, ReplicatedCore
from ..records import Estimate
from . import direct, machine, sizing
from .protocol import Table


class LocalEngine:
    name, running, remote = "local", True, False

    def __init__(self) -> None:
        self.files: Files = LocalFiles()
        self.parallelism = machine.cores()
        self.versions: dict[str, str] = {}

    @property
    def session(self) -> NoReturn:
        raise InputError("This needs the Spark engine. Load the graph without engine='local'.")

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="luem-") as folder:
            yield Path(folder)

    def files_of(self, path: str, graph: bool = False) -> Files:
        return self.files

    def keep_in(self, work_folder: str | None) -> None:
        pass

    def scatter(self, items: Iterable[Given]) -> Shards[Given]:
        return LocalShards(items, self.parallelism)

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]:
        return direct.read_files(self, entries, dialect, signatures={})

    def read_contents(self, entries: list[Entry]) -> Shards[Content]:
        return direct.read_contents(self, entries, signatures={})

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        return None

    def open_lake(self, lake: Lake, location: str) -> Table | None:
        return None

    def open_frame(self, given: object) -> Table:
        raise InputError("A Spark DataFrame, GraphFrame or catalog table needs the Spark engine. Leave the engine out.")

    def shipped(self, name: str) -> str | None:
        return None

    def check_lasting(self, path: str) -> None:
        pass

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        return None  # each task knows its file, and has named it already

    def require(self, needs: Estimate) -> None:
        remedy = "Use the Spark engine, which keeps the edges on disk."
        sizing.require("memory", needs["driver"] + 2 * needs["copy"], machine.memory_bytes(), remedy)

    def holds_copy(self, needs: Estimate) -> bool:
        return needs["copy"] <= machine.memory_bytes()

    def replicate(self, graph: Graph) -> ReplicatedCore:
        return ReplicatedCore(graph, OwnCopy(graph.whole(), self.parallelism))

    def write_tables(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, rows: int, folder: str) -> bool:
        return False

    def sweep(self) -> None:
        pass
