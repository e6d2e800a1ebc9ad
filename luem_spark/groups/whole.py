"""Whole groups from a whole core, for the seeds that were picked or pooled."""

import threading
import time
from collections.abc import Iterator

import numpy as np

from ..graph.block import Block
from ..kernels import multi_bfs, seg
from .balls import ARC_WORK, LANES, ROW_WORK, WORDS, Balls
from .seg import PackedGroup, Rule

PASSES = 3  # that growing and peeling in lanes take

_scratch = threading.local()


def workspace(core: Block) -> tuple[np.ndarray, np.ndarray]:
    if getattr(_scratch, "nodes", None) != len(core.nodes):
        _scratch.nodes, _scratch.arrays = len(core.nodes), seg.workspace(len(core.nodes))
    return _scratch.arrays


def list_groups(core: Block, seeds: np.ndarray, rule: Rule) -> Block:
    weights = np.zeros(len(core.nodes), np.uint8)
    return Block(seeds, *seg.group_members(core.offsets, core.targets, *rule, seeds, weights, *workspace(core)))


def compute_the_picked_groups(core: Block, seeds: np.ndarray, rule: Rule) -> dict[int, PackedGroup]:
    found = {}
    for seed, (members, hops) in _groups(core, seeds, rule):
        ends = [*np.searchsorted(hops, np.arange(hops[-1] + 1, dtype=hops.dtype), "right")] if len(hops) else []
        found[seed] = PackedGroup(map(members.__getitem__, map(slice, [0, *ends], ends)), len(core.nodes))
    return found


def _groups(core: Block, seeds: np.ndarray, rule: Rule) -> Iterator[tuple[int, np.ndarray]]:
    """One at a time, until the time that they take shows that peeling the rest in lanes is quicker."""
    graph, scratch = core.arrays[1:], (np.zeros(len(core.nodes), np.uint8), *workspace(core))
    in_lanes = PASSES * (ARC_WORK * len(core.targets) * max(1, rule.r - 2) + ROW_WORK * len(core.nodes))
    slow = 0
    while len(seeds) and slow < 3:
        began, seed, seeds = time.perf_counter_ns(), int(seeds[0]), seeds[1:]
        group = seg.find_group(*graph, *rule, seed, *scratch)
        dear = (time.perf_counter_ns() - began) * min(len(seeds), LANES) > in_lanes
        slow = slow + 1 if dear and not rule.strict else 0
        yield seed, group
    if not len(seeds):
        return
    balls = Balls(core, rule.r)
    for batch in np.array_split(seeds, -(-len(seeds) // LANES)):
        balls.grow(batch, None)
        multi_bfs.prune(*core.arrays, rule.k, np.flatnonzero(balls.touched), -1, balls.inside, WORDS)
        for word, first in enumerate(range(0, len(batch), 64)):
            peeled = balls.inside[:, word].copy()
            for lane, seed in enumerate(batch[first : first + 64].tolist()):
                yield seed, seg.group_of_lane(*graph, rule.r, seed, peeled, lane, *scratch)
