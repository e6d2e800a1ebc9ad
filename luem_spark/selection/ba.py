"""BA, the Basic Algorithm, Algorithm 3 of the paper: compute every group first, and look them up from then on."""

import numpy as np

from ..bars import shown
from ..errors import InputError
from ..graph.block import Block
from ..groups.seg import Ask, Groups, Remainders
from ..progress import Deadline

SAMPLE = 256
BYTES_PER_MEMBER = 8  # 4 to keep, and 4 while the parts are joined
STEP_MEMBERS = 64_000_000


class StoredGroups:
    remote, least_work, most_work = False, 200_000, 10**9

    def __init__(self, groups: Groups, table: Block) -> None:
        self.nodes, self.arcs, self.bounds_work = groups.nodes, groups.arcs, groups.bounds_work
        self.bounds, self.reached, self.groups, self.table = groups.bounds, groups.reached, groups.groups, groups.table
        self._table, self.most_bytes = table, groups.most_bytes
        self._row, self.work = np.zeros(groups.nodes, np.int64), np.ones(groups.nodes, np.int64)
        self._row[table.nodes], self.work[table.nodes] = np.arange(len(table.nodes)), table.lengths + 1

    def bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> None:
        return None

    def effort(self, seeds: np.ndarray) -> np.ndarray:
        return np.cumsum(self.work[seeds])

    whole_effort = effort

    def reach_effort(self, people: np.ndarray, with_friends: bool) -> float:
        return np.inf

    def remainders(self, seeds: np.ndarray, weights: np.ndarray, ask: Ask) -> list[Remainders]:
        gains = self._table.sums(weights, self._row[seeds])
        best = seeds[np.lexsort((seeds, -gains))[:1]]  # so that a pick needs no task
        listed = Remainders(
            Block.of_rows(best, [self._table.row(self._row[best[0]])]), gains.max()[None], np.ones(1, bool)
        )
        return [
            Remainders(Block(seeds, np.zeros(len(seeds) + 1), np.empty(0)), gains, np.ones(len(seeds), bool)),
            listed,
        ]


def store_all(groups: Groups, seeds: np.ndarray, memory: int, deadline: Deadline) -> Groups:
    """The groups of all `seeds` in memory; or `groups` as it came, if the deadline passes first."""
    if not len(seeds):
        return groups
    sample = np.random.default_rng(0).choice(seeds, min(SAMPLE, len(seeds)), replace=False)
    members = _size_of_groups(groups, sample) * len(seeds) // len(sample)
    _check_fit(members, memory)
    parts: list[Block] = []
    steps = max(
        1 + members // STEP_MEMBERS, 1 if deadline.left == np.inf else int(groups.work[seeds].sum()) // groups.most_work
    )
    with shown("BA", len(seeds), "groups") as bar:
        for step in range(steps):
            if deadline.passed:
                return groups
            parts.append(groups.table(seeds[step::steps]))
            _check_fit(sum(len(part.targets) for part in parts), memory)
            bar.done += len(parts[-1].nodes)
    return StoredGroups(groups, Block.stack(parts))


def _size_of_groups(groups: Groups, seeds: np.ndarray) -> int:
    found = groups.remainders(seeds, np.ones(groups.nodes, np.uint8), Ask(1))
    return sum(int(part.bounds.sum()) for part in found)


def _check_fit(members: int, memory: int) -> None:
    if members * BYTES_PER_MEMBER > memory:
        raise InputError(
            f"BA keeps every group in memory: about {members * BYTES_PER_MEMBER / 1e9:,.1f} GB here, with "
            f"{memory / 1e9:,.1f} GB to spare. Use ERA (--algorithm era), which picks the same seeds."
        )
