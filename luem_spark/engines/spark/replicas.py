"""A memory-mapped copy of the core on every host, shared by its Python workers."""

import mmap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...graph.block import Block, offsets_of
from ...graph.build import Graph
from ...graph.shards import Made
from . import copies, packets
from .copies import Copy, Pieces
from .jobs import Batches, Jobs, numbers_in
from .rounds import Round, gather
from .shards import SparkShards
from .store import Store, shared_map


class _Layout(NamedTuple):
    """The file holds the offsets of all rows, and then their targets."""

    nodes: int
    starts: dict[int, int]  # the first offset of each block, by its first node

    @staticmethod
    def of(core: Graph) -> "_Layout":
        starts = offsets_of(core.degree)[core.borders]
        return _Layout(core.nodes, dict(zip(core.borders.tolist(), starts.tolist(), strict=True)))


def _pieces(block: Block, layout: _Layout) -> Pieces:
    first = int(block.nodes[0])
    yield 8 * first, block.offsets + layout.starts[first]
    yield 8 * (layout.nodes + 1) + 4 * layout.starts[first], block.targets


def _as_block(raw: np.ndarray, nodes: int) -> Block:
    border = 8 * (nodes + 1)
    return Block(np.arange(nodes, dtype=np.uint32), raw[:border].view(np.int64), raw[border:].view(np.uint32))


def _write_the_core(block: Block, layout: _Layout, path: str) -> None:
    with open(path, "r+b") as file:
        copies.write_pieces(file, _pieces(block, layout))


def mapped_here(core: Graph, folder: Path) -> Block:
    """On one machine tasks write their blocks straight to a file. The map outlives the file's name."""
    (path := folder / "core").touch()
    core.blocks.collect(_write_the_core, _Layout.of(core), str(path))
    return _as_block(packets.mapped(str(path), mmap.ACCESS_READ), core.nodes)


class SparkReplicas:
    def __init__(self, jobs: Jobs, core: Graph) -> None:
        self._jobs, self._nodes = jobs, core.nodes
        blocks = core.blocks.flat_map(_pieces, _Layout.of(core))
        assert isinstance(blocks, SparkShards)
        self._copy, self._released = (
            Copy(jobs, lambda: (blocks.frame, blocks.read), "copy the core to the executors", cached=not jobs.shelf),
            False,
        )

    @property
    def slots(self) -> int:
        return self._jobs.slots

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        if self._released:
            raise InputError("The executors have let go of this core. Ask the question again, before closing.")
        early: dict[int, Made] = {}
        plan, turn = partial(self._round, task, batches), 0
        for number, answer in gather(self._jobs, range(len(batches)), plan, shared, task.__name__):
            early[number] = answer
            while turn in early:
                yield early.pop(turn)
                turn += 1

    def release(self) -> None:
        self._released = True
        self._copy.release()

    def _round(self, task: Callable[..., object], batches: Sequence[object], numbers: list[int], missed: bool) -> Round:
        if missed or not self._copy.sent:
            self._copy.send()
        # After a miss every task may take any batch, so that one host with a copy is enough.
        tasks = self.slots if missed else min(self.slots, len(numbers))
        dealt = [numbers] if missed else [numbers[first::tasks] for first in range(tasks)]
        hands = [{number: batches[number] for number in hand} for hand in dealt]
        return Round(self._jobs.numbers(tasks), tasks, partial(_on_copy, self._copy.token, self._nodes, task, hands))


def _on_copy(
    token: str,
    nodes: int,
    task: Callable[..., object],
    hands: list[dict[int, object]],
    place: Store,
    batches: Batches,
    shared: tuple[Any, ...],
) -> Iterator[tuple[int, object]]:
    if path := place.find(token, copies.NAME):
        core = _as_block(shared_map(path), nodes)
        for turn in numbers_in(batches):
            for number, batch in hands[turn % len(hands)].items():
                if len(hands) > 1 or place.claim(token, str(number)):
                    yield number, task(core, batch, *shared)
