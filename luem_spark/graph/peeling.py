"""The k-core, which holds every group (the paper's Property 1), by rounds of peeling.

Blocks never change, and the driver keeps each node's degree, so no lineage grows. In a round every block peels to
its own fixed point and reports the losses. A thin cascade that keeps crossing blocks would need a round per node,
so once rounds kill few, one task gets the lists of the nodes nearest to the threshold and follows it there.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..bars import shown
from ..kernels import adjacency
from ..kernels.peel import ALIVE, peel
from ..records import CoreSize
from .block import Block
from .build import Graph, stack_blocks
from .packed import Mask
from .shards import Made

GATHER_ARCS = 8_000_000
ROUND_ARCS = 30_000_000  # gathering from so many arcs takes as long as one plain round


def on_fringe(
    graph: Graph, degree: np.ndarray, alive: np.ndarray, room: int, task: Callable[..., Made], *shared: object
) -> list[Made]:
    """Run task(block, *shared) once, on the live nodes of lowest degree whose lists fill `room` arcs."""
    nodes = np.flatnonzero(alive)
    nodes = nodes[np.argsort(degree[nodes], kind="stable")]
    chosen = np.zeros(graph.nodes, bool)
    chosen[nodes[: 1 + np.searchsorted(np.cumsum(degree[nodes], dtype=np.int64), room, "right")]] = True
    fringe = graph.blocks.exchange(_send_fringe, stack_blocks, 1, Mask(chosen), Mask(alive))
    try:
        return fringe.collect(task, *shared)
    finally:
        fringe.release()


def fringe_room(graph: Graph) -> int:
    """A small part of the graph, yet enough for a path through every node, which is no more than per-node state."""
    return max(min(GATHER_ARCS, graph.arcs // 4), 4 * graph.nodes)


def _send_fringe(block: Block, chosen: Mask, alive: Mask) -> Iterator[tuple[int, Block]]:
    yield 0, block.take(np.flatnonzero(chosen.inside[block.nodes]), alive.numbers)


def _peel_the_core(block: Block, degree: np.ndarray, shell: np.ndarray, k: int, last_k: int) -> tuple[np.ndarray, ...]:
    if k == last_k and not ((degree[block.nodes] < k) & (shell[block.nodes] == ALIVE)).any():
        return (np.empty(0, np.int32),) * 4  # without paying for all nodes
    new_degree, new_shell = degree.copy(), shell.copy()
    peel(*block.arrays, new_degree, new_shell, k, last_k)
    dead, poorer = np.flatnonzero(new_shell != shell), np.flatnonzero(new_degree != degree)
    return dead, new_shell[dead], poorer.astype(np.uint32), (degree - new_degree)[poorer]


def _peel(graph: Graph, k: int, last_k: int, room: int, gather: bool) -> tuple[np.ndarray, np.ndarray]:
    degree = graph.degree.astype(np.int32)
    shell = np.full(graph.nodes, ALIVE, np.int32)
    thin_rounds, patience = 0, min(graph.arcs // ROUND_ARCS, 8) if k == last_k else 0
    with shown("Peeling", max(1, int(np.count_nonzero(degree < last_k))), "nodes") as bar:
        while (alive := shell == ALIVE).any() and (lowest := int(degree[alive].min())) < last_k:
            k = max(k, lowest + 1)
            losses: Iterable[tuple[np.ndarray, ...]]
            if gather:
                losses = on_fringe(graph, degree, alive, room, _peel_the_core, degree, shell, k, last_k)
            else:
                losses = graph.blocks.stream(_peel_the_core, degree.copy(), shell.copy(), k, k)
            for dead, dead_shell, poorer, lost in losses:
                shell[dead] = dead_shell
                degree[poorer] -= lost
                k = max(k, int(dead_shell.max(initial=0)) + 1)
            alive = shell == ALIVE
            bar.done, bar.total = int(np.count_nonzero(~alive)), int(np.count_nonzero(~alive | (degree < last_k)))
            thin_rounds = thin_rounds + 1 if degree[alive & (degree < k)].sum(dtype=np.int64) < room // 8 else 0
            gather = thin_rounds > patience
    return degree, shell


def k_core_degrees(graph: Graph, k: int) -> np.ndarray:
    """Each node's degree in the k-core, or 0 outside it."""
    k = min(k, graph.nodes)
    degree, shell = _peel(graph, k, k, fringe_room(graph), gather=False)
    return np.where(shell == ALIVE, degree, 0).astype(np.int32)


def core_numbers(graph: Graph) -> np.ndarray:
    """The largest k whose core holds each node. This takes many rounds; with a whole copy, one task does it."""
    return _peel(graph, 1, graph.nodes, fringe_room(graph), gather=True)[1]


def find_core_numbers(whole: Block, _: None = None) -> np.ndarray:
    shell = np.full(len(whole.nodes), ALIVE, np.int32)
    peel(*whole.arrays, whole.lengths.astype(np.int32), shell, 1, len(shell))
    return shell


def core_sizes(graph: Graph, core_number: np.ndarray) -> list[CoreSize]:
    """Nodes and edges of the k-core, for every k from 1 that has one."""
    nodes = np.bincount(core_number)[::-1].cumsum()[::-1]
    arcs = np.sum(graph.blocks.collect(_arcs_by_level, core_number), axis=0)[::-1].cumsum()[::-1]
    return [{"k": k, "nodes": int(nodes[k]), "edges": int(arcs[k]) // 2} for k in range(1, len(nodes))]


def _arcs_by_level(block: Block, level: np.ndarray) -> np.ndarray:
    return adjacency.arcs_by_level(*block.arrays, level)
