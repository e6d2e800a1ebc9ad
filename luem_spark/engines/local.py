"""The engine without a JVM. It runs the same tasks as the Spark engine, on this process's threads.

The kernels release Python's global lock, so the threads do run in parallel. The whole graph is held in memory.
"""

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
from ..graph.graph import Graph
from ..graph.shards import LocalShards, Shards
from ..groups.replicas import OwnCopy, ReplicatedCore
from ..records import Estimate
from . import direct, machine, sizing
from .compiling import compile_ahead
from .protocol import Item, Table


class LocalEngine:
    """An `Engine` that holds nothing itself, so it costs nothing to make. `protocol.py` describes its methods."""

    name = "local"
    running = True
    remote = False

    def __init__(self) -> None:
        self.files: Files = LocalFiles()
        self.parallelism = machine.cores()
        self.versions: dict[str, str] = {}

    @property
    def session(self) -> NoReturn:
        raise InputError("This needs the Spark engine. Load the graph without engine='local'.")

    def scatter(self, items: Iterable[Item]) -> Shards[Item]:
        return LocalShards(items, self.parallelism)

    # Reading inputs.

    def files_of(self, path: str, graph: bool = False) -> Files:
        return self.files

    def shipped(self, name: str) -> str | None:
        return None

    def open_frame(self, source: object) -> Table:
        raise InputError("A Spark DataFrame, GraphFrame or catalog table needs the Spark engine. Leave the engine out.")

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]:
        return direct.read_files(self, entries, dialect, signatures={})

    def read_contents(self, entries: list[Entry]) -> Shards[Content]:
        return direct.read_contents(self, entries, signatures={})

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        return None

    def open_lake(self, lake: Lake, location: str) -> Table | None:
        return None

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        return None  # Each task knows its file, and has named it already.

    # Holding a graph.

    def require(self, needs: Estimate) -> None:
        needed = needs["driver"] + 2 * needs["copy"]
        remedy = "Use the Spark engine, which keeps the edges on disk."
        sizing.require("memory", needed, machine.memory_bytes(), remedy)

    def choose_storage(self, work_folder: str | None) -> None:
        pass

    def supply_kernels(self) -> None:
        compile_ahead()

    def holds_copy(self, needs: Estimate) -> bool:
        return needs["copy"] <= machine.memory_bytes()

    def replicate(self, graph: Graph) -> ReplicatedCore:
        return ReplicatedCore(graph, OwnCopy(graph.whole(), self.parallelism))

    def sweep(self) -> None:
        pass

    # Writing outputs.

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="luem-") as folder:
            yield Path(folder)

    def check_lasting(self, path: str) -> None:
        pass

    def hosts_without(self, probe: str) -> list[str]:
        return []

    def write_blobs(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, size: int, folder: str) -> bool:
        return False

    def write_tables(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, rows: int, folder: str) -> bool:
        return False
