"""BA, the Basic Algorithm, Algorithm 3 of the paper: compute every group first, and look them up from then on."""

import numpy as np

from ..errors import InputError
from ..graph.block import Block
from ..groups.seg import Groups
from ..progress import Deadline, log

SAMPLE = 256
BYTES_PER_MEMBER = 8  # 4 to keep, and 4 while the parts are joined
STEP_MEMBERS = 64_000_000


class StoredGroups:
    first_batch, largest_batch = 16, 1 << 16

    def __init__(self, groups: Groups, table: Block) -> None:
        self.nodes, self.arcs = groups.nodes, groups.arcs
        self.bounds, self.group, self.table = groups.bounds, groups.group, groups.table
        self._table = table
        self._row = np.zeros(groups.nodes, np.int64)
        self._row[table.nodes] = np.arange(len(table.nodes))

    def gains(self, seeds: np.ndarray, weights: np.ndarray, floor: int) -> np.ndarray:
        return self._table.sums(weights, self._row[seeds])


def store_all(groups: Groups, seeds: np.ndarray, memory: int, deadline: Deadline) -> Groups:
    """The groups of all `seeds` in memory; or `groups` as it came, if the deadline passes first."""
    if not len(seeds):
        return groups
    sample = np.random.default_rng(0).choice(seeds, min(SAMPLE, len(seeds)), replace=False)
    members = int(groups.gains(sample, np.ones(groups.nodes, np.uint8), 1).mean() * len(seeds))
    _check_fit(members, memory)
    parts: list[Block] = []
    steps = max(1 + members // STEP_MEMBERS, 1 if deadline.left == np.inf else len(seeds) // groups.largest_batch)
    for step in range(steps):
        if deadline.passed:
            return groups
        parts.append(groups.table(seeds[step::steps]))
        _check_fit(sum(len(part.targets) for part in parts), memory)
        log.info("BA: %s of %s groups", f"{sum(len(part.nodes) for part in parts):,}", f"{len(seeds):,}")
    return StoredGroups(groups, Block.stack(parts))


def _check_fit(members: int, memory: int) -> None:
    if members * BYTES_PER_MEMBER > memory:
        raise InputError(
            f"BA keeps every group in memory: about {members * BYTES_PER_MEMBER / 1e9:,.1f} GB here, with "
            f"{memory / 1e9:,.1f} GB to spare. Use ERA (--algorithm era), which picks the same seeds."
        )
