"""A whole core as one file in compressed sparse row (CSR) form, which is used by mapping it into memory.

The file holds the offsets of all rows, and then their targets. The degrees say where each block's parts belong, so
blocks can be written in any order, and by different tasks.
"""

import mmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...graph.block import Block, offsets_of
from ...graph.graph import Graph
from ..sizing import OFFSET_BYTES, TARGET_BYTES
from . import packets
from .copies import Extents, write_extents


class Layout(NamedTuple):
    """What a task needs in order to place its block in the file."""

    nodes: int
    first_arcs: dict[int, int]  # The index of each block's first arc, by the block's first node.

    @staticmethod
    def of(core: Graph) -> "Layout":
        first_arcs = offsets_of(core.degree)[core.borders]
        return Layout(core.nodes, dict(zip(core.borders.tolist(), first_arcs.tolist(), strict=True)))


def extents_of(block: Block, layout: Layout) -> Extents:
    """Yield the two parts of the file that a block fills: its offsets and its targets."""
    first_node = int(block.nodes[0])
    first_arc = layout.first_arcs[first_node]
    yield OFFSET_BYTES * first_node, block.offsets + first_arc
    yield _start_of_targets(layout.nodes) + TARGET_BYTES * first_arc, block.targets


def as_block(content: np.ndarray, nodes: int) -> Block:
    """Return the file's bytes as one block, without copying them."""
    border = _start_of_targets(nodes)
    return Block(np.arange(nodes, dtype=np.uint32), content[:border].view(np.int64), content[border:].view(np.uint32))


def written_by_tasks(core: Graph, folder: Path) -> Block:
    """Have tasks write their blocks into a folder that they share with the driver, and map the file.

    The map stays valid after the folder is removed.
    """
    path = folder / "core"
    path.touch()
    core.blocks.collect(_write_the_core, Layout.of(core), str(path))
    return as_block(packets.mapped(str(path), mmap.ACCESS_READ), core.nodes)


def _start_of_targets(nodes: int) -> int:
    return OFFSET_BYTES * (nodes + 1)


def _write_the_core(block: Block, layout: Layout, path: str) -> None:
    with open(path, "r+b") as file:
        write_extents(file, extents_of(block, layout))
