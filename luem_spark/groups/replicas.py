"""Whole copies of a core: one in this process, one on each machine of a cluster, or both."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..graph.block import Block, balanced_borders
from ..graph.build import BLOCK_ARCS, Adjacency
from ..graph.packed import narrowed
from ..graph.shards import Items, Made, in_threads, named
from ..kernels import adjacency

# Work is counted in nanoseconds, roughly.
THREAD_WORK = 100_000
JOB_WORK = 1_000_000_000


class Replicas(Protocol):
    @property
    def slots(self) -> int:
        """How many tasks run at once."""

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        """task(core, batch, *shared) for each batch, in their order."""

    def release(self) -> None: ...


class OwnCopy:
    """The copy in this process, worked on by threads. It outlives `release`, for the results that need it."""

    def __init__(self, whole: Block, threads: int) -> None:
        self._whole, self.slots = whole, threads

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        return iter(in_threads(lambda batch: task(self._whole, batch, *shared), list(batches), self.slots))

    def release(self) -> None:
        pass


class OneBlock:
    """A core that is no larger than a block needs no copies: the task that holds it does the work."""

    slots = 1

    def __init__(self, blocks: Items[Block]) -> None:
        self._blocks = blocks

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        return iter(self._blocks.collect(named(task.__name__, _on_each, task), batches, *shared)[0])

    def release(self) -> None:
        pass


def _on_each(task: Callable[..., Made], core: Block, batches: Sequence[object], *shared: object) -> list[Made]:
    return [task(core, batch, *shared) for batch in batches]


class ReplicatedCore:
    """`near` takes all ordinary work. `far`, if there is one, takes what is worth a Spark job."""

    def __init__(self, core: Adjacency, near: Replicas, far: Replicas | None = None) -> None:
        self.near, self._far = near, far
        self.remote = not isinstance(near, OwnCopy)
        self.here = not self.remote and far is None
        slots = near.slots if core.arcs > 5 * THREAD_WORK or self.remote else 1
        borders = balanced_borders(core.degree, slots * max(1, -(-core.arcs // (slots * BLOCK_ARCS))))
        ranges = _Ranges(near, list(itertools.pairwise(borders.tolist())))
        self.graph = _Copied(ranges, borders, core.degree, core.ids, near)

    @property
    def slots(self) -> int:
        return max(self.near.slots, self._far.slots if self._far else 1)

    def where(self, work: int) -> Replicas:
        return self._far if self._far and work >= JOB_WORK * self.near.slots else self.near

    def on_whole(self, task: Callable[..., Made], argument: object = None) -> Made:
        """task(core, argument), once."""
        return next(self.near.run(task, [argument]))

    def release(self) -> None:
        for replicas in filter(None, (self.near, self._far)):
            replicas.release()


@dataclass
class _Copied(Adjacency):
    replicas: Replicas

    def friend_sums(self, values: np.ndarray, purpose: str = "sum over friends") -> np.ndarray:
        """Once most people are engaged, one task that starts from the rest beats all tasks reading every row."""
        if values.dtype.kind == "u" and (values.dtype == np.uint8 or 4 * np.count_nonzero(values) < len(values)):
            nodes = np.flatnonzero(values > 0)
            work = int(self.degree[nodes].sum(dtype=np.int64))
            if work < self.arcs // (4 * self.replicas.slots) and values[nodes].sum(dtype=np.int64) < 2**32:
                return next(self.replicas.run(named(purpose, _pushed_sums), [None], values)).astype(np.int64)
        return super().friend_sums(values, purpose)


def _pushed_sums(core: Block, _: None, values: np.ndarray) -> np.ndarray:
    return narrowed(adjacency.pushed_sums(core.offsets, core.targets, values))


class _Ranges:
    """A copy, seen as blocks."""

    def __init__(self, replicas: Replicas, ranges: list[tuple[int, int]]) -> None:
        self._replicas, self._ranges = replicas, ranges

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        return list(self.stream(task, *shared))

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        return self._replicas.run(named(task.__name__, _on_rows, task), self._ranges, *shared)


def _on_rows(task: Callable[..., Made], core: Block, rows: tuple[int, int], *shared: object) -> Made:
    return task(core.rows(*rows), *shared)
