"""HyperANF, which gives FCA its ANVs: each node's ball as a HyperLogLog sketch, grown one hop at a time.

A block keeps the sketches of its own nodes. In a hop it sends every block one combined message, made from the
nodes that changed in the hop before. The first hop needs no messages, only each node's hash.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..kernels import sketches
from ..progress import log
from .block import Block
from .build import Graph, in_node_order
from .ids import text_buffers
from .shards import Shards

MOST_REGISTERS = 1 << 29  # in a block: a Spark record holds several such messages, and at most 2 GB


def default_precision(nodes: int) -> int:
    """The most registers, from 2^6 to 2^10 a node, that fit 64 MB."""
    return int(np.clip(26 - max(nodes - 1, 1).bit_length(), 6, 10))


@dataclass
class _Sketched:
    first: int
    registers: np.ndarray
    changed: np.ndarray
    block: Block | None  # dropped in the last hop


@dataclass
class Sketches:
    anv: np.ndarray  # row j - 1 estimates the balls of radius j
    shards: Shards

    def registers(self, node: int) -> np.ndarray:
        return next(row for row in self.shards.collect(_registers_of, node) if row is not None)


def hyperanf(graph: Graph, r: int, precision: int, counted: np.ndarray | None = None) -> Sketches:
    """Nodes that are not `counted` pass sketches on, but add nothing to them."""
    if (graph.nodes << precision) > MOST_REGISTERS * (len(graph.borders) - 1):
        raise InputError(
            f"A precision of {precision} needs {(graph.nodes << precision) / 1e9:,.1f} GB of registers for this core. "
            f"Lower it; the default here is {default_precision(graph.nodes)}."
        )
    hashes = sketches.sha1_hashes(*text_buffers(graph.ids.values.cast(pa.large_string())))
    updates = sketches.register_updates(hashes, precision) * (True if counted is None else counted)
    hops = [graph.blocks.flat_map(_first_hop, updates, precision, r == 1).keep()]
    rows: list[np.ndarray] = []
    try:
        while True:
            reports = hops[-1].collect(_report)
            rows.append(in_node_order([(first, counts) for first, counts, _ in reports]))
            log.info("HyperANF: hop %d of %d", len(rows), r)
            if len(rows) == r or not any(changed for *_, changed in reports):
                return Sketches(np.stack(rows + rows[-1:] * (r - len(rows))), hops.pop())
            last = len(rows) + 1 == r
            hops.append(hops[-1].exchange(_send, _receive, len(graph.borders) - 1, graph.borders, last).keep())
            if len(hops) > 2:
                hops.pop(0).release()
    finally:
        for shards in hops:
            shards.release()


def _first_hop(block: Block, updates: np.ndarray, precision: int, last: bool) -> Iterator[_Sketched]:
    registers = sketches.first_hop(*block.arrays, updates, precision)
    yield _Sketched(int(block.nodes[0]), registers, np.ones(len(registers), bool), None if last else block)


def _send(own: _Sketched, borders: np.ndarray, last: bool) -> Iterator[tuple[int, Any]]:
    assert own.block is not None
    _, offsets, targets = own.block.arrays
    cursor = offsets[:-1].copy()
    for address in range(len(borders) - 1):
        first, end = borders[address : address + 2]
        message, touched = sketches.combine_message(offsets, targets, cursor, own.registers, own.changed, first, end)
        yield address, (np.flatnonzero(touched).astype(np.uint32), message[touched])
        if first == own.first:
            yield address, _Sketched(own.first, own.registers, own.changed, None if last else own.block)


def _receive(address: int, messages: list[Any], *_: Any) -> _Sketched:
    own = next(message for message in messages if isinstance(message, _Sketched))
    registers = own.registers.copy()
    for message in messages:
        if message is not own:
            sketches.merge_message(registers, *message)
    changed = (registers.view(np.uint64) != own.registers.view(np.uint64)).any(axis=1)
    return _Sketched(own.first, registers, changed, own.block)


def _report(own: _Sketched) -> tuple[int, np.ndarray, bool]:
    return own.first, sketches.estimates(own.registers), bool(own.changed.any())


def _registers_of(own: _Sketched, node: int) -> np.ndarray | None:
    return own.registers[node - own.first].astype(np.int8) if 0 <= node - own.first < len(own.registers) else None
