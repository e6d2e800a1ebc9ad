"""HyperANF, which gives FCA its ANVs: each node's ball as a HyperLogLog sketch, grown one hop at a time.

In a hop every block reads its nodes' friends from one table of the last hop's sketches, so what travels does not
depend on the number of blocks. The first hop needs only each node's hash, and the last returns only estimates.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..bars import shown
from ..errors import InputError
from ..kernels import sketches
from ..progress import log
from .block import Block
from .build import Adjacency
from .ids import text_buffers

MOST_REGISTERS = 1 << 29  # in one block, which returns them in one piece
HASHED_IDS = 1 << 20  # at a time


class Sketches(NamedTuple):
    anv: np.ndarray  # row j - 1 estimates the balls of radius j
    registers: np.ndarray | None  # a row for each node, at the last radius


class _Hop(NamedTuple):
    first: int
    estimates: np.ndarray
    changed: np.ndarray
    registers: np.ndarray | None


def default_precision(nodes: int) -> int:
    """The most registers, from 2^6 to 2^10 a node, that fit 64 MB."""
    return int(np.clip(26 - max(nodes - 1, 1).bit_length(), 6, 10))


def hyperanf(
    graph: Adjacency, r: int, precision: int, counted: np.ndarray | None, memory: int, keep: bool = False
) -> Sketches:
    """Nodes that are not `counted` pass sketches on, but add nothing to them. `keep` asks for the registers."""
    size, tables = graph.nodes << precision, min(2, r - 1 + keep)
    if tables * size > memory or size > MOST_REGISTERS * (len(graph.borders) - 1):
        raise InputError(
            f"A precision of {precision} needs {max(tables, 1) * size / 1e9:,.1f} GB of registers for this core. "
            f"Lower it; the default here is {default_precision(graph.nodes)}."
        )
    table: np.ndarray | None = _updates(graph, precision) * (True if counted is None else counted)
    anv, changed = np.empty((r, graph.nodes)), np.ones(graph.nodes, bool)
    with shown("HyperANF", r, "hops") as bar:
        for hop in range(r):
            wanted = keep or hop + 1 < r
            hops = graph.blocks.stream(_grow_sketches, table, changed, precision, wanted)
            table, changed = np.empty((graph.nodes, 1 << precision), np.uint8) if wanted else None, changed.copy()
            for grown in hops:
                own = slice(grown.first, grown.first + len(grown.changed))
                anv[hop, own], changed[own] = grown.estimates, grown.changed
                if table is not None:
                    table[own] = grown.registers
            bar.done += 1
            log.info("HyperANF: hop %d of %d", hop + 1, r)
            if not changed.any():
                anv[hop:] = anv[hop]
                break
    return Sketches(anv, table if keep else None)


def _updates(graph: Adjacency, precision: int) -> np.ndarray:
    texts = (graph.ids.values[at : at + HASHED_IDS].cast(pa.large_string()) for at in range(0, graph.nodes, HASHED_IDS))
    hashes = np.concatenate([sketches.sha1_hashes(*text_buffers(text)) for text in texts])
    updates: np.ndarray = sketches.register_updates(hashes, precision)
    return updates


def _grow_sketches(block: Block, table: np.ndarray, changed: np.ndarray, precision: int, wanted: bool) -> _Hop:
    first = int(block.nodes[0])
    if table.ndim == 1:
        registers, grew = sketches.first_hop(*block.arrays, table, precision), np.ones(len(block.nodes), bool)
    else:
        before = table[first : first + len(block.nodes)]
        registers = sketches.next_hop(block.offsets, block.targets, table, changed, before.copy())
        grew = (registers.view(np.uint64) != before.view(np.uint64)).any(axis=1)
    return _Hop(first, sketches.estimates(registers), grew, registers if wanted else None)
