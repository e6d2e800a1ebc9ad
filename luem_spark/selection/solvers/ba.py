"""BA, the Basic Algorithm: Algorithm 3 of the paper. It computes every group first, and looks them up from then on.

The rounds are those of `greedy`, so BA picks the same seeds as ERA.
"""

import math

import numpy as np

from ...bars import shown
from ...errors import InputError
from ...graph.block import Block
from ...groups.source import GroupSource, Query
from ...groups.stored import StoredGroups
from ...progress import Deadline

SAMPLE = 256  # The groups of so many seeds show early whether all will fit.
BYTES_PER_MEMBER = 8  # A member takes 4 bytes in the table, and 4 more while the table's parts are joined.
MEMBERS_PER_STEP = 64_000_000


def store_all(source: GroupSource, seeds: np.ndarray, deadline: Deadline) -> GroupSource:
    """A source with the groups of all `seeds` in memory, or `source` itself if the deadline passes first."""
    if not len(seeds):
        return source
    members = _estimate_members(source, seeds)
    _check_fit(members, source.memory.free)
    steps = 1 + members // MEMBERS_PER_STEP
    if deadline.left < math.inf:
        steps = max(steps, int(source.costs.ball[seeds].sum()) // source.costs.largest_batch)
    parts: list[Block] = []
    with shown("BA", len(seeds), "groups") as bar:
        for step in range(min(steps, len(seeds))):
            if deadline.passed:
                return source
            parts.append(source.table(seeds[step::steps]))
            _check_fit(sum(len(part.targets) for part in parts), source.memory.free)
            bar.done += len(parts[-1].nodes)
    return StoredGroups(source, Block.stack(parts))


def _estimate_members(source: GroupSource, seeds: np.ndarray) -> int:
    sample = np.random.default_rng(0).choice(seeds, min(SAMPLE, len(seeds)), replace=False)
    evaluations = source.evaluate(sample, np.ones(source.nodes, np.uint8), Query())
    return sum(int(evaluation.bounds.sum()) for evaluation in evaluations) * len(seeds) // len(sample)


def _check_fit(members: int, memory: int) -> None:
    if members * BYTES_PER_MEMBER > memory:
        raise InputError(
            f"BA keeps every group in memory: about {members * BYTES_PER_MEMBER / 1e9:,.1f} GB here, with "
            f"{memory / 1e9:,.1f} GB to spare. Use ERA (--algorithm era), which picks the same seeds."
        )
