"""The k-core and core numbers of a graph in blocks, by rounds of peeling. Every group lies in the k-core (Property 1).

The blocks never change, so Spark's lineage does not grow. The driver keeps each node's degree and shell. In a round,
every block peels its own nodes as far as it can, and reports who was removed and who lost friends.

A thin cascade that keeps crossing between blocks, as along a path, would need a round for each node. So once rounds
remove little, the *fringe* is gathered in one task, which follows the cascade there. The fringe is the rows of the
live nodes of lowest degree, which are the likeliest to fall next.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..bars import shown
from ..kernels import adjacency
from ..kernels.peel import ALIVE, peel
from ..records import CoreSize
from .block import Block
from .graph import Graph, stack_blocks
from .packed import Mask
from .shards import Made

GATHER_ARCS = 8_000_000  # The fringe has so many arcs at most, unless the graph has very many nodes.
ROUND_ARCS = 30_000_000  # Gathering the fringe from so many arcs takes as long as one plain round.
MOST_THIN_ROUNDS = 8  # However large the graph, the fringe is gathered after more thin rounds in a row than this.
THIN_SHARE = 8  # A round is thin if the nodes that it leaves to be removed would fill under an eighth of the fringe.


class _Losses(NamedTuple):
    """What one task's peeling has changed."""

    removed: np.ndarray
    shells: np.ndarray  # The shell of each removed node.
    weakened: np.ndarray  # The nodes that lost friends, in any block.
    friends_lost: np.ndarray  # How many each of those lost.


def k_core_degrees(graph: Graph, k: int) -> np.ndarray:
    """Each node's degree in the k-core, or 0 outside it."""
    k = min(k, graph.nodes)  # A larger k has the same empty core, and might not fit the kernel's integers.
    degree, shell = _peel(graph, k, k, gather=False)
    return np.where(shell == ALIVE, degree, 0).astype(np.int32)


def core_numbers(graph: Graph) -> np.ndarray:
    """For each node, the largest k whose core holds it. This takes many rounds, unlike `find_core_numbers`."""
    _, shell = _peel(graph, 1, graph.nodes, gather=True)
    return shell


def find_core_numbers(whole: Block, _: None = None) -> np.ndarray:
    """`core_numbers` as one task on a whole copy of the graph. Such a task is given a batch, which this one ignores."""
    nodes = len(whole.nodes)
    shell = np.full(nodes, ALIVE, np.int32)
    peel(*whole.arrays, whole.lengths.astype(np.int32), shell, 1, nodes)
    return shell


def core_sizes(graph: Graph, core_number: np.ndarray) -> list[CoreSize]:
    """The numbers of nodes and edges in the k-core, for every k from 1 that has one."""
    nodes = _suffix_sums(np.bincount(core_number))
    arcs = _suffix_sums(np.sum(graph.blocks.collect(_arcs_by_level, core_number), axis=0))
    return [{"k": k, "nodes": int(nodes[k]), "edges": int(arcs[k]) // 2} for k in range(1, len(nodes))]


def _suffix_sums(counts: np.ndarray) -> np.ndarray:
    return counts[::-1].cumsum()[::-1]


def _arcs_by_level(block: Block, level: np.ndarray) -> np.ndarray:
    return adjacency.arcs_by_level(*block.arrays, level)


def fringe_room(graph: Graph) -> int:
    """How many arcs the fringe may have.

    It is a small part of the graph, yet enough for a path through every node. That much is in proportion to the
    arrays with an entry for each node, which a task holds anyway.
    """
    return max(min(GATHER_ARCS, graph.arcs // 4), 4 * graph.nodes)


def on_fringe(
    graph: Graph, degree: np.ndarray, alive: np.ndarray, room: int, task: Callable[..., Made], *shared: object
) -> list[Made]:
    """Gather a fringe of about `room` arcs into a block, and return a list of the one answer of task(block, *shared).

    The block has the rows of the `alive` nodes of lowest `degree`, and those rows list only friends that are alive.
    """
    live_nodes = np.flatnonzero(alive)
    by_degree = live_nodes[np.argsort(degree[live_nodes], kind="stable")]
    fitting = np.searchsorted(np.cumsum(degree[by_degree], dtype=np.int64), room, "right")
    chosen = np.zeros(graph.nodes, bool)
    chosen[by_degree[: fitting + 1]] = True  # With one more than fit, there is progress even if none does.
    fringe = graph.blocks.exchange(_send_fringe, stack_blocks, 1, Mask(chosen), Mask(alive))
    try:
        return fringe.collect(task, *shared)
    finally:
        fringe.release()


def _send_fringe(block: Block, chosen: Mask, alive: Mask) -> Iterator[tuple[int, Block]]:
    yield 0, block.take(np.flatnonzero(chosen.inside[block.nodes]), alive.numbers)


def _peel(graph: Graph, k: int, last_k: int, gather: bool) -> tuple[np.ndarray, np.ndarray]:
    """Peel at each level from k to `last_k`. `gather` says whether the first round is on the fringe.

    Returns each node's degree among the nodes that remain, and its shell, as in `kernels.peel`.
    """
    degree = graph.degree.astype(np.int32)
    shell = np.full(graph.nodes, ALIVE, np.int32)
    alive = np.ones(graph.nodes, bool)
    room = fringe_room(graph)
    # At a single level, a cascade may end by itself, so it gets as many thin rounds as gathering would cost.
    patience = min(graph.arcs // ROUND_ARCS, MOST_THIN_ROUNDS) if k == last_k else 0
    thin_rounds = 0
    with shown("Peeling", max(1, int(np.count_nonzero(degree < last_k))), "nodes") as bar:
        while alive.any():
            lowest_degree = int(degree[alive].min())
            if lowest_degree >= last_k:
                break
            k = max(k, lowest_degree + 1)

            answers: Iterable[_Losses]
            if gather:
                answers = on_fringe(graph, degree, alive, room, _peel_the_core, degree, shell, k, last_k)
            else:
                # The tasks get copies, because the arrays are updated below while some tasks have yet to run.
                answers = graph.blocks.stream(_peel_the_core, degree.copy(), shell.copy(), k, k)
            for losses in answers:
                shell[losses.removed] = losses.shells
                degree[losses.weakened] -= losses.friends_lost
                k = max(k, int(losses.shells.max(initial=0)) + 1)  # The fringe's task may have gone up some levels.
            alive = shell == ALIVE
            bar.total = int(np.count_nonzero(~alive | (degree < last_k)))
            bar.done = int(np.count_nonzero(~alive))

            arcs_to_remove = degree[alive & (degree < k)].sum(dtype=np.int64)
            thin_rounds = thin_rounds + 1 if arcs_to_remove < room // THIN_SHARE else 0
            gather = thin_rounds > patience
    return degree, shell


def _peel_the_core(block: Block, degree: np.ndarray, shell: np.ndarray, k: int, last_k: int) -> _Losses:
    """Peel a block's nodes, on copies of the shared arrays, and return the differences."""
    if k == last_k:
        to_remove = (degree[block.nodes] < k) & (shell[block.nodes] == ALIVE)
        if not to_remove.any():  # This spares copying and comparing the arrays of all nodes.
            none = np.empty(0, np.int32)
            return _Losses(none, none, none, none)
    new_degree = degree.copy()
    new_shell = shell.copy()
    peel(*block.arrays, new_degree, new_shell, k, last_k)
    removed = np.flatnonzero(new_shell != shell)
    weakened = np.flatnonzero(new_degree != degree)
    return _Losses(removed, new_shell[removed], weakened.astype(np.uint32), (degree - new_degree)[weakened])
