"""Sampling the first seeds' groups for the report, while the graph is at hand. The sample is stored with the result.

A small group is taken whole. A large one is sampled outwards from its seed, a ring of equal hops at a time, as in
snowball sampling: a member is taken only if a friend in the ring before was, so the picture is connected.
"""

from collections.abc import Callable

import numpy as np

from ..graph.block import Block
from ..graph.graph import Adjacency
from ..groups.seg import Group
from ..records import FORMAT, Drawing, Picture
from ..selection.solution import Pick

# A node's groups are the bits of a uint16, so this can be at most 16.
DRAWN_SEEDS = 12
# About this many members of each group are drawn.
DRAWN_MEMBERS = 150
# A large group is sampled up to this many rings, the seed's included. Each costs a pass over the core's blocks.
MAX_RINGS = 6

# The hops of each member that is drawn, by its node.
Sample = dict[int, int]
# The friends in the core of each of some nodes.
Friends = dict[int, np.ndarray]


def sample_groups(picks: list[Pick], core_graph: Callable[[], Adjacency]) -> Drawing:
    """Return a picture of each of the first groups, and their exact overlaps. The result is the same on every run.

    `core_graph` is called only if there is something to draw.
    """
    groups = [pick.group for pick in picks[:DRAWN_SEEDS]]
    if not any(len(group.members) for group in groups):
        return {"format": FORMAT, "groups": [], "overlaps": []}
    core = core_graph()
    memberships = _membership_bits(groups, core.nodes)
    samples = _sample_members(groups, core)
    friends = _fetch_friends(core, [node for sample in samples for node in sample])
    return {
        "format": FORMAT,
        "groups": [_picture(sample, friends, memberships) for sample in samples],
        "overlaps": _overlaps(memberships, len(groups)).tolist(),
    }


def _membership_bits(groups: list[Group], node_count: int) -> np.ndarray:
    """Return a number for each node, whose bit i says whether group i holds it."""
    memberships = np.zeros(node_count, np.uint16)
    for position, group in enumerate(groups):
        memberships[group.members] |= 1 << position
    return memberships


def _overlaps(memberships: np.ndarray, group_count: int) -> np.ndarray:
    """Return how many members each two groups share.

    There are at most 2^DRAWN_SEEDS patterns of bits, so one pass counts the nodes of each, and the rest is small.
    """
    nodes_per_pattern = np.bincount(memberships)
    patterns = np.arange(len(nodes_per_pattern))
    in_group = (patterns[:, None] >> np.arange(group_count)) & 1  # It has a row a pattern, and a column a group.
    overlaps: np.ndarray = in_group.T @ (in_group * nodes_per_pattern[:, None])
    return overlaps


def _sample_members(groups: list[Group], core: Adjacency) -> list[Sample]:
    """Return a sample of each group. The large ones grow in step, so that one pass fetches the friends for all."""
    samples: list[Sample] = []
    growing: list[tuple[Group, Sample]] = []
    for group in groups:
        sample: Sample = {}
        if len(group.members) > DRAWN_MEMBERS:
            growing.append((group, sample))
        else:
            sample.update(zip(group.members.tolist(), group.hops.tolist(), strict=True))
        samples.append(sample)

    random = np.random.default_rng(0)
    ring_count = max((int(group.hops.max()) + 1 for group, _ in growing), default=0)
    for hops in range(min(MAX_RINGS, ring_count)):
        frontier = [node for _, sample in growing for node in _drawn_ring(sample, hops - 1)]
        friends = _fetch_friends(core, frontier)
        for group, sample in growing:
            for node in _sample_ring(group, hops, sample, friends, random):
                sample[node] = hops
    return samples


def _drawn_ring(sample: Sample, hops: int) -> list[int]:
    return [node for node, its_hops in sample.items() if its_hops == hops]


def _sample_ring(group: Group, hops: int, sample: Sample, friends: Friends, random: np.random.Generator) -> list[int]:
    """Return random members at this distance who have a drawn friend one hop nearer to the seed."""
    candidates = np.sort(group.members[group.hops == hops])
    if hops > 0:
        parents = _drawn_ring(sample, hops - 1)
        if not parents:
            return []
        reachable = np.concatenate([friends[parent] for parent in parents])
        candidates = candidates[np.isin(candidates, reachable)]
    if not len(candidates):
        return []

    # The room that is left is shared among this ring and those beyond it, by the square roots of their sizes.
    # That favours the inner rings, which are usually far smaller than the outer ones.
    ring_weights = np.sqrt(np.bincount(group.hops))
    room = DRAWN_MEMBERS - len(sample)
    quota = max(1, round(room * ring_weights[hops] / ring_weights[hops:].sum()))
    chosen: list[int] = random.choice(candidates, min(quota, len(candidates)), replace=False).tolist()
    return chosen


def _picture(sample: Sample, friends: Friends, memberships: np.ndarray) -> Picture:
    nodes = sorted(sample)
    node_array = np.array(nodes, np.int64)
    edges = []
    for position, node in enumerate(nodes):
        friend_positions = np.flatnonzero(np.isin(node_array, friends[node])).tolist()
        edges += [[position, other] for other in friend_positions if other > position]
    return {
        "hops": [sample[node] for node in nodes],
        "first": [_lowest_set_bit(bits) for bits in memberships[node_array].tolist()],
        "edges": edges,
    }


def _lowest_set_bit(bits: int) -> int:
    """Return the position of that bit. In two's complement, it is the only one that `bits` and `-bits` share."""
    return (bits & -bits).bit_length() - 1


def _fetch_friends(core: Adjacency, nodes: list[int]) -> Friends:
    if not nodes:
        return {}
    friends: Friends = {}
    for friends_in_block in core.blocks.collect(_sample_for_the_report, np.unique(nodes)):
        friends.update(friends_in_block)
    return friends


def _sample_for_the_report(block: Block, nodes: np.ndarray) -> Friends:
    """A task that returns the friends of those `nodes` that are in this block. Its name is the job's in Spark's UI."""
    first_node = int(block.nodes[0])
    end = first_node + len(block.nodes)
    return {node: block.row(node - first_node) for node in nodes.tolist() if first_node <= node < end}
