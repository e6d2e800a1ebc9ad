"""One memory-mapped copy of the core per executor, shared by its Python workers."""

import functools
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from pyspark import Broadcast, SparkContext

from ...graph.block import Block, offsets_of
from ...graph.build import Graph
from ...graph.shards import Task
from .shards import SparkShards

# A pickled bytearray starts 11 bytes into its file. With this mark in front, the arrays fall on a multiple of 8.
MARK = b"luem replica:"


def _as_block(raw: np.ndarray, nodes: int) -> Block:
    border = 8 * (nodes + 1)
    offsets = np.asarray(raw[:border]).view(np.int64)
    return Block(np.arange(nodes), offsets, np.asarray(raw[border : border + 4 * offsets[-1]]).view(np.uint32))


def _open(where: Any, nodes: int) -> Block:
    if isinstance(where, str):
        return _as_block(np.memmap(where, np.uint8, "r"), nodes)
    # Unpickling would give each worker its own copy, so map the broadcast's file, if it is laid out as expected.
    if path := getattr(where, "_path", None):
        raw = np.memmap(path, np.uint8, "r")
        start = raw[:64].tobytes().find(MARK) + len(MARK)
        if start >= len(MARK) and start % 8 == 0:
            return _as_block(raw[start:], nodes)
    return _as_block(np.frombuffer(where.value, np.uint8)[len(MARK) :].copy(), nodes)


def _on_replica(task: Task, where: Any, nodes: int, batch: np.ndarray, *shared: Any) -> Any:
    return task(_open(where, nodes), batch, *shared)


def _write_rows(block: Block, path: str, offsets: np.ndarray) -> None:
    with open(path, "r+b") as file:
        file.seek(offsets.nbytes + 4 * int(offsets[block.nodes[0]]))
        file.write(block.targets.data)


class SparkReplicas:
    """With a local master, tasks write the copy straight to a file. Otherwise it is broadcast when first needed."""

    def __init__(self, context: SparkContext, graph: Graph, folder: Path | None) -> None:
        self._context, self.cleanup = context, ExitStack()
        self._where: str | Broadcast[Any] | None = None
        if folder is None:
            self.whole = graph.whole()
        else:
            self._where, offsets = str(folder / "core"), offsets_of(graph.degree)
            offsets.tofile(self._where)
            graph.blocks.collect(_write_rows, self._where, offsets)
            self.whole = _open(self._where, graph.nodes)

    @property
    def slots(self) -> int:
        return self._context.defaultParallelism

    def run(self, task: Task, batches: list[np.ndarray], *shared: Any) -> list[Any]:
        if self._where is None:
            self._where = self._context.broadcast(
                bytearray().join([MARK, self.whole.offsets.data, self.whole.targets.data])
            )
        on_replica = functools.partial(_on_replica, task, self._where, len(self.whole.nodes))
        shards = SparkShards(self._context.parallelize(batches, min(len(batches), 4 * self.slots)))
        return shards.collect(functools.update_wrapper(on_replica, task), *shared)

    def release(self) -> None:
        if isinstance(self._where, Broadcast) and self._context._jsc is not None:
            self._where.destroy()
        self._where = None
        self.cleanup.close()
