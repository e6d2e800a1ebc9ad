"""Gives each engaged person to one seed whose group holds them, so that the loads are as even as they can be.

This is an optimal semi-matching (Harvey, Ladner, Lovász and Tamir, 2003). The largest load is as small as it can be,
then the second largest, and so on. People who lie in the same groups are alike, so each such class is one node of a
flow network. A maximum flow tries to give all seeds the same load. If it cannot, its minimum cut parts the seeds that
must take more from those that must take less, and each part is solved in the same way.

Many assignments are equally even. Each flow starts by giving people to seeds who are their friends, so most stay there.

Past a limit on size, a local search evens out the loads, and a proven bound says how far from even it may be.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..bars import shown
from ..graph.block import Block
from ..kernels.balancing import UNASSIGNED, take_over
from .bounds.pool import Matrix
from .solution import Pick

if TYPE_CHECKING:
    from scipy import sparse

# The flow is used if the groups hold up to so many members in all, and there are up to so many `_Arcs`.
MOST_MEMBERS = 100_000_000
MOST_ARCS = 10_000_000
MOST_SWEEPS = 20

# These are the first nodes of a flow network. The seeds follow, and then the classes.
SOURCE = 0
SINK = 1
REMAINDER = 2  # What is left after an equal division passes through this node, at most 1 from each seed.
FIRST_SEED = 3


class Assignment(NamedTuple):
    """Who looks after whom. A seed is its position in the list, and its load counts itself."""

    seed_of: np.ndarray  # Each node of the core has its seed, or UNASSIGNED.
    loads: np.ndarray
    load_bound: int  # This is proven: in every assignment, some load is at least this large.

    def by_seed(self) -> list[np.ndarray]:
        """The nodes of the core that each seed looks after, in ascending order."""
        counts = np.bincount(self.seed_of - UNASSIGNED, minlength=len(self.loads) + 1)
        nodes = np.argsort(self.seed_of, kind="stable").astype(np.uint32)
        return np.split(nodes, np.cumsum(counts)[:-1])[1:]  # The unassigned come first.


class _Arcs(NamedTuple):
    """Pairs of a class and a seed whose group holds it. If they are friends too, the pair is there a second time."""

    classes: np.ndarray
    seeds: np.ndarray
    as_friends: np.ndarray  # This flags those second pairs.

    def where(self, flags: np.ndarray) -> "_Arcs":
        return _Arcs(self.classes[flags], self.seeds[flags], self.as_friends[flags])


def assign(picks: list[Pick], seed_nodes: np.ndarray, counted: np.ndarray) -> Assignment:
    """Assign the `counted` members of the picks' groups. `seed_nodes` has each pick's number in the core, or -1."""
    in_core = np.flatnonzero(seed_nodes >= 0)
    to_assign = counted.copy()
    to_assign[seed_nodes[in_core]] = False  # A seed goes to itself, which adds 1 to every load.
    with shown("Assigning people"):
        seed_of = _by_flow(picks, to_assign)
        is_exact = seed_of is not None
        if seed_of is None:
            seed_of = _by_local_search(picks, to_assign)
        loads = np.bincount(seed_of[seed_of != UNASSIGNED], minlength=len(picks))
        bound = int(loads.max(initial=0)) if is_exact else _load_bound(picks, to_assign, loads)
    seed_of[seed_nodes[in_core]] = in_core
    return Assignment(seed_of, loads + 1, bound + 1 if picks else 0)


def _by_flow(picks: list[Pick], to_assign: np.ndarray) -> np.ndarray | None:
    """Each node's seed in the most even assignment, or None if the groups are too large."""
    seed_of = np.full(len(to_assign), UNASSIGNED, np.int32)
    members = sum(pick.size for pick in picks)
    if members > MOST_MEMBERS:
        return None
    if members == 0:
        return seed_of
    groups = [pick.group for pick in picks]
    rows = [group.members for group in groups] + [group.members[group.hops == 1] for group in groups]
    matrix = Matrix(Block.of_rows(np.arange(len(rows)), rows), to_assign)
    del groups, rows
    holders = matrix.holders
    sizes = np.where(holders.lengths > 0, matrix.sizes, 0)
    if holders.lengths[sizes > 0].sum() > MOST_ARCS:
        return None
    as_friends, seeds = np.divmod(holders.targets, len(picks))
    arcs = _Arcs(np.repeat(np.arange(len(sizes)), holders.lengths), seeds, as_friends > 0)
    shares = list(_even_shares(arcs.where(sizes[arcs.classes] > 0), sizes))
    if not shares:
        return seed_of

    # The people of a class are dealt out in the order of their ids.
    classes, seeds, counts = map(np.concatenate, zip(*shares, strict=True))
    by_class = np.lexsort((seeds, classes))
    people = np.flatnonzero(to_assign & (sizes > 0)[matrix.label])
    people = people[np.argsort(matrix.label[people], kind="stable")]
    seed_of[people] = np.repeat(seeds[by_class], counts[by_class])
    return seed_of


def _even_shares(all_arcs: _Arcs, sizes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield some classes, a seed for each, and how many of the class go to that seed, until everybody has a seed."""
    from scipy.sparse import csgraph  # SciPy is slow to import, so only this option waits for it.

    parts = [all_arcs]
    while parts:
        arcs = parts.pop()
        if not len(arcs.classes):
            continue
        classes, class_of_arc = np.unique(arcs.classes, return_inverse=True)
        seeds, seed_of_arc = np.unique(arcs.seeds, return_inverse=True)
        first_class = FIRST_SEED + len(seeds)
        arcs_here = _Arcs(class_of_arc, seed_of_arc, arcs.as_friends)
        to_friends = _network(arcs_here.where(arcs.as_friends), sizes[classes], len(seeds))
        network = _network(arcs_here.where(~arcs.as_friends), sizes[classes], len(seeds))
        flow = csgraph.maximum_flow(to_friends, SOURCE, SINK).flow
        flow += csgraph.maximum_flow(network - flow, SOURCE, SINK).flow
        if flow[SOURCE].sum() == sizes[classes].sum():
            shares = flow[first_class:, FIRST_SEED:first_class].tocoo()
            yield classes[shares.row], seeds[shares.col], shares.data
            continue

        # The seeds that the people left over can still reach are overloaded, so the other classes need not go to them.
        is_overloaded = np.zeros(network.shape[0], bool)
        is_overloaded[csgraph.breadth_first_order(network - flow > 0, SOURCE, return_predecessors=False)] = True
        from_overloaded = is_overloaded[first_class + class_of_arc]
        to_overloaded = is_overloaded[FIRST_SEED + seed_of_arc]
        parts += [arcs.where(from_overloaded), arcs.where(~from_overloaded & ~to_overloaded)]


def _network(arcs: _Arcs, sizes: np.ndarray, seeds: int) -> "sparse.csr_matrix":
    """The capacities of a network that carries everybody only if no two loads differ by more than 1."""
    from scipy import sparse

    equal_load, remainder = divmod(int(sizes.sum()), seeds)
    seed_nodes = FIRST_SEED + np.arange(seeds)
    class_nodes = FIRST_SEED + seeds + np.arange(len(sizes))
    tails_heads_and_capacities = [
        (SOURCE, class_nodes, sizes),
        (class_nodes[arcs.classes], seed_nodes[arcs.seeds], sizes[arcs.classes]),
        (seed_nodes, SINK, equal_load),
        (seed_nodes, REMAINDER, 1),
        ([REMAINDER], SINK, remainder),
    ]
    layers = [np.array(np.broadcast_arrays(*layer), np.int32) for layer in tails_heads_and_capacities]
    tails, heads, capacities = np.concatenate(layers, axis=1)
    nodes = int(class_nodes[-1]) + 1
    return sparse.csr_matrix((capacities, (tails, heads)), (nodes, nodes))


def _by_local_search(picks: list[Pick], to_assign: np.ndarray) -> np.ndarray:
    """Each node's seed. The seeds take turns in relieving those with larger loads, and one group is held at a time."""
    seed_of = np.full(len(to_assign), UNASSIGNED, np.int32)
    loads = np.zeros(len(picks), np.int64)
    smallest_first = sorted(range(len(picks)), key=lambda seed: picks[seed].size)
    for _ in range(MOST_SWEEPS):
        moved = 0
        for seed in smallest_first:
            nearest_first = picks[seed].fetch().unpack_sorted().members
            moved += take_over(nearest_first, to_assign, seed, seed_of, loads)
        if not moved or loads.max() - loads.min() <= 1:
            break
    return seed_of


def _load_bound(picks: list[Pick], to_assign: np.ndarray, loads: np.ndarray) -> int:
    """A lower bound on the largest load: some seeds must share among them all people whom no other seed holds.

    It tries the one seed with the largest load, the two with the largest, and so on.
    """
    last_holder = np.full(len(to_assign), -1, np.int32)
    for rank, seed in enumerate(np.argsort(-loads, kind="stable").tolist()):
        last_holder[picks[seed].group.members] = rank
    shared = np.cumsum(np.bincount(last_holder[to_assign & (last_holder >= 0)], minlength=len(picks)))
    return math.ceil(np.max(shared / np.arange(1, len(picks) + 1)))
