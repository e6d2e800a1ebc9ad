"""The tasks that compute whole groups on a whole copy of the core, for seeds that were picked or are to be stored."""

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from ..graph.block import Block
from ..kernels import seg
from . import costs
from .balls import Balls
from .costs import LANES
from .scratch import workspace
from .seg import PackedGroup, Rule

SLOW_GROUPS_IN_A_ROW = 3  # A single slow group may only have waited for its kernel to be loaded.


def list_groups(core: Block, seeds: np.ndarray, rule: Rule) -> Block:
    """A row of members for each seed."""
    no_weights = np.zeros(len(core.nodes), np.uint8)
    return Block(seeds, *seg.group_members(core.offsets, core.targets, *rule, seeds, no_weights, *workspace(core)))


def compute_the_picked_groups(core: Block, seeds: np.ndarray, rule: Rule) -> dict[int, PackedGroup]:
    """Each seed's group, with its members' distances.

    The groups are computed one at a time, until the clock shows that a multi-source BFS would be quicker for the
    rest. Both ways give the same groups. Strict groups need rounds of their own, so they never share a search.
    """
    nodes = len(core.nodes)
    no_weights = np.zeros(nodes, np.uint8)
    shared_work = costs.PASSES_PER_PEEL * costs.ms_bfs_pass(nodes, len(core.targets), rule.r)
    groups = {}
    slow_groups = 0
    for done, seed in enumerate(seeds.tolist(), start=1):
        began = time.perf_counter_ns()
        members, hops = seg.find_group(core.offsets, core.targets, *rule, seed, no_weights, *workspace(core))
        work = time.perf_counter_ns() - began
        groups[seed] = _packed(members, hops, nodes)
        slow = work * min(len(seeds) - done, LANES) > shared_work
        slow_groups = slow_groups + 1 if slow else 0
        if slow_groups == SLOW_GROUPS_IN_A_ROW and not rule.strict:
            return groups | dict(_groups_by_ms_bfs(core, seeds[done:], rule, no_weights))
    return groups


def _groups_by_ms_bfs(
    core: Block, seeds: np.ndarray, rule: Rule, no_weights: np.ndarray
) -> Iterator[tuple[int, PackedGroup]]:
    """Grow and peel many balls at once. Only each seed's component is then found on its own."""
    balls = Balls(core, rule.r)
    for batch in np.array_split(seeds, math.ceil(len(seeds) / LANES)):
        balls.grow(batch)
        balls.peel(rule.k, balls.nodes, sweeps=-1)
        for word, first in enumerate(range(0, len(batch), 64)):
            peeled = balls.inside[:, word].copy()  # One word of each row is an eighth of the memory to search.
            for lane, seed in enumerate(batch[first : first + 64].tolist()):
                members, hops = seg.group_of_lane(
                    core.offsets, core.targets, rule.r, seed, peeled, lane, no_weights, *workspace(core)
                )
                yield seed, _packed(members, hops, len(core.nodes))


def _packed(members: np.ndarray, hops: np.ndarray, nodes: int) -> PackedGroup:
    """The members must come in the order of their distances."""
    if not len(members):
        return PackedGroup()
    ends = np.searchsorted(hops, np.arange(hops[-1] + 1, dtype=hops.dtype), "right").tolist()
    return PackedGroup((members[start:end] for start, end in itertools.pairwise([0, *ends])), nodes)
