"""The k-core, which holds every group (the paper's Property 1), by rounds of peeling.

Blocks never change, and the driver keeps each node's degree, so no lineage grows. In a round every block peels to
its own fixed point and reports the losses. A thin cascade that keeps crossing blocks would need a round per node,
so once rounds kill few, one task gets the lists of the nodes nearest to the threshold and follows it there.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..kernels import adjacency
from ..kernels.peel import ALIVE, peel
from ..progress import log
from ..records import CoreSize
from .block import Block
from .build import Graph
from .shards import Task

GATHER_ARCS = 8_000_000


def on_fringe(graph: Graph, degree: np.ndarray, alive: np.ndarray, room: int, task: Task, *shared: Any) -> Any:
    """Run task(block, *shared) once, on the live nodes of lowest degree whose lists fill `room` arcs."""
    nodes = np.flatnonzero(alive)
    nodes = nodes[np.argsort(degree[nodes], kind="stable")]
    chosen = np.zeros(graph.nodes, bool)
    chosen[nodes[: 1 + np.searchsorted(np.cumsum(degree[nodes], dtype=np.int64), room, "right")]] = True
    fringe = graph.blocks.exchange(_send_fringe, _stack_fringe, 1, chosen, alive)
    try:
        return fringe.collect(task, *shared)
    finally:
        fringe.release()


def fringe_room(graph: Graph) -> int:
    """A small part of the graph, yet enough for a path through every node, which is no more than per-node state."""
    return max(min(GATHER_ARCS, graph.arcs // 4), 4 * graph.nodes)


def _send_fringe(block: Block, chosen: np.ndarray, alive: np.ndarray) -> Iterator[tuple[int, Block]]:
    renumber = np.where(alive, np.arange(len(alive), dtype=np.int32), np.int32(-1))
    yield 0, block.take(np.flatnonzero(chosen[block.nodes]), renumber)


def _stack_fringe(address: int, blocks: list[Block], *_: np.ndarray) -> Block:
    return Block.stack(blocks)


def _peel_block(block: Block, degree: np.ndarray, shell: np.ndarray, k: int, last_k: int) -> tuple[np.ndarray, ...]:
    new_degree, new_shell = degree.copy(), shell.copy()
    peel(*block.arrays, new_degree, new_shell, k, last_k)
    dead, poorer = np.flatnonzero(new_shell != shell), np.flatnonzero(new_degree != degree)
    return dead, new_shell[dead], poorer.astype(np.uint32), (degree - new_degree)[poorer]


def _peel(graph: Graph, k: int, last_k: int, room: int, gather: bool) -> tuple[np.ndarray, np.ndarray]:
    degree = graph.degree.astype(np.int32)
    shell = np.full(graph.nodes, ALIVE, np.int32)
    while (alive := shell == ALIVE).any() and (lowest := int(degree[alive].min())) < last_k:
        k = max(k, lowest + 1)
        if gather:
            losses = on_fringe(graph, degree, alive, room, _peel_block, degree, shell, k, last_k)
        else:
            losses = graph.blocks.collect(_peel_block, degree, shell, k, k)
        for dead, dead_shell, poorer, lost in losses:
            shell[dead] = dead_shell
            degree[poorer] -= lost
            k = max(k, int(dead_shell.max(initial=0)) + 1)
        alive = shell == ALIVE
        log.info("Peeling: %s nodes left", f"{alive.sum():,}")
        gather = degree[alive & (degree < k)].sum(dtype=np.int64) < room // 8
    return degree, shell


def k_core_degrees(graph: Graph, k: int) -> np.ndarray:
    """Each node's degree in the k-core, or 0 outside it."""
    k = min(k, graph.nodes)
    degree, shell = _peel(graph, k, k, fringe_room(graph), gather=False)
    return np.where(shell == ALIVE, degree, 0).astype(np.int32)


def core_numbers(graph: Graph, whole: Block | None = None) -> np.ndarray:
    """The largest k whose core holds each node. Needs many rounds unless the `whole` graph is at hand."""
    if whole is None:
        return _peel(graph, 1, graph.nodes, fringe_room(graph), gather=True)[1]
    shell = np.full(graph.nodes, ALIVE, np.int32)
    peel(*whole.arrays, graph.degree.astype(np.int32), shell, 1, graph.nodes)
    return shell


def core_sizes(graph: Graph, core_number: np.ndarray) -> list[CoreSize]:
    """Nodes and edges of the k-core, for every k from 1 that has one."""
    nodes = np.bincount(core_number)[::-1].cumsum()[::-1]
    arcs = np.sum(graph.blocks.collect(_arcs_by_level, core_number), axis=0)[::-1].cumsum()[::-1]
    return [{"k": k, "nodes": int(nodes[k]), "edges": int(arcs[k]) // 2} for k in range(1, len(nodes))]


def _arcs_by_level(block: Block, level: np.ndarray) -> np.ndarray:
    return adjacency.arcs_by_level(*block.arrays, level)
