"""A cheap upper bound on the weight within r hops of every node, by counting walks.

A ball is the union of the smaller balls around its centre's friends, so it weighs no more than their sum. That takes
one sparse matrix-vector product for each hop. A group lies in its seed's ball, so this bounds the gain as well.
"""

import numpy as np

from ..graph.block import Block
from ..graph.graph import Adjacency
from ..graph.packed import narrowed
from ..kernels import adjacency
from . import costs
from .replicas import ReplicatedCore
from .weights import SAFE_TOTAL, coarsened

PURPOSE = "bound gains by walks"  # Spark's UI shows the jobs under this name.
SATURATED_PARTS = 10  # Saturation matters once the people whom it concerns make up a tenth of a gain.


def walk_counts(graph: Adjacency, weights: np.ndarray, r: int) -> np.ndarray:
    """The bound for every node. It may exceed the total weight, so that it still ranks nodes whose balls are huge."""
    total = int(weights.sum(dtype=np.int64))
    if total > 2 * SAFE_TOTAL:
        coarse, unit = coarsened(weights, total)
        return np.minimum(walk_counts(graph, coarse, r), 2**61 // unit) * unit
    everybody_counts_once = total == graph.nodes and weights.all()
    friends = graph.degree.astype(np.int64) if everybody_counts_once else graph.friend_sums(narrowed(weights), PURPOSE)
    exact_balls = [weights, weights + friends]  # These have the radii 0 and 1.
    counts = exact_balls[1]
    for radius in range(2, r + 1):
        previous = np.minimum(counts, total)
        if radius == 2 and everybody_counts_once:
            counts = graph.two_hop_walks + graph.degree
        else:
            counts = graph.friend_sums(narrowed(previous), PURPOSE)
        if radius - 2 < len(exact_balls):
            # Each friend's ball holds the centre's ball of two hops less, which need be counted only once.
            counts -= (graph.degree - np.int64(1)) * exact_balls[radius - 2]
        elif np.array_equal(np.minimum(counts, total), previous):
            break
    return counts


def saturated_walk_counts(graph: Adjacency, weights: np.ndarray, r: int, gain: int) -> np.ndarray | None:
    """A bound that is tighter than `walk_counts` for balls that weigh about `gain`, or None if it hardly would be.

    Walks end at a person about in proportion to that person's degree. So in a large ball they count those with many
    friends many times over. Here the weight of all people above some degree is added once to every node's bound, and
    walks count only the others. Any such degree gives a true bound. The best is the one at which a person can expect a
    single walk.
    """
    weight_by_degree = np.bincount(graph.degree, weights)
    degrees = np.arange(len(weight_by_degree))
    weight_above = weight_by_degree.sum() - np.cumsum(weight_by_degree)
    # Entry d is the bound of a node whose walks reach a person of degree d once, and others in proportion. It falls as
    # d rises, so the first entry within `gain` has the degree that suits balls of that weight.
    expected_bound = weight_above + np.cumsum(weight_by_degree * degrees) / np.maximum(degrees, 1)
    degree = int(np.argmax(expected_bound[1:] <= gain)) + 1
    if expected_bound[degree] > gain or SATURATED_PARTS * weight_above[degree] < gain:
        return None
    saturated = graph.degree > degree
    others = weights * ~saturated
    return int(weights[saturated].sum(dtype=np.int64)) + walk_counts(graph, others, r)


class TwoHopWalks:
    """`walk_counts` at r = 2 for a few nodes, round after round, from a copy of the core in this process.

    `_one_hop` holds the weight of every node's ball of radius 1 under `_weights`. It is corrected around the weights
    that have changed, so only the second hop is counted anew, and only for the nodes that are asked about.
    """

    def __init__(self, core: ReplicatedCore) -> None:
        self._core = core
        self._degree = core.graph.degree
        self._weights = np.zeros(core.graph.nodes, np.int64)
        self._one_hop = np.zeros(core.graph.nodes, np.int64)

    def counts(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        self._follow(weights)
        replicas = self._core.usual
        sums = np.concatenate(list(replicas.run(self._second_hop, np.array_split(nodes, replicas.slots))))
        counts: np.ndarray = sums - (self._degree[nodes] - np.int64(1)) * self._weights[nodes]
        return counts

    def _follow(self, weights: np.ndarray) -> None:
        """Bring `_one_hop` up to date: by one thread that corrects it, or by all threads that count it again."""
        core = self._core
        changed = np.flatnonzero(weights != self._weights)
        correcting = costs.PUSHED_ARC * int(self._degree[changed].sum(dtype=np.int64))
        counting_again = costs.WALK_ARC * core.graph.arcs // core.usual.slots
        if 2 * correcting > counting_again:
            self._one_hop = weights + core.graph.friend_sums(narrowed(weights), PURPOSE)
            self._weights[:] = weights
        elif len(changed):
            rise = weights[changed] - self._weights[changed]
            core.on_whole(lambda whole, _: adjacency.push(whole.offsets, whole.targets, changed, rise, self._one_hop))
            self._one_hop[changed] += rise
            self._weights[changed] += rise

    def _second_hop(self, whole: Block, nodes: np.ndarray) -> np.ndarray:
        return whole.sums(self._one_hop, nodes)
