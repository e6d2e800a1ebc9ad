"""The whole groups of picked seeds, computed lazily and in batches.

A greedy round needs only the residual set of its pick, which is usually at hand. The whole groups are needed later,
for their sizes and members. So they are requested as the rounds go, and one Spark job computes many of them.
"""

import time
from collections.abc import Callable, Iterable

import numpy as np

from .cache import MOST_PICKED_BYTES
from .seg import PackedGroup
from .source import GroupSource


class PickedGroups:
    """The groups of one list's seeds.

    The size of every computed group is remembered. The group itself is kept if the budget has room for it, and is
    then never evicted, so that a result can give its members after the cluster has gone.
    """

    def __init__(self, source: GroupSource) -> None:
        self._source = source
        self._pending: dict[int, None] = {}  # This is a set that keeps its order.
        self._sizes: dict[int, int] = {}
        self._groups: dict[int, PackedGroup] = {}
        self._memory = source.memory.reservation()
        self.work = 0  # This is the estimate for all groups that were ever requested.
        self.seconds = 0.0  # Computing groups has taken this long.

    @property
    def pending(self) -> int:
        """How many groups are requested and not yet computed."""
        return len(self._pending)

    def request(self, seeds: Iterable[int]) -> None:
        """Note that these groups will be needed, so that the next batch includes them."""
        new = dict.fromkeys(seed for seed in seeds if seed not in self._sizes and seed not in self._pending)
        if new:
            self._pending |= new
            self.work += int(self._source.costs.whole_groups(np.array(list(new)))[-1])

    def prefetch(self, seed: int, likely_picks: Callable[[], np.ndarray]) -> None:
        """If this group is about to cost a Spark job, let that job cache the groups of likely next picks too."""
        source = self._source
        if not source.costs.remote or seed in self._sizes or source.cache.get(seed) is not None:
            return
        seeds = np.array(list(dict.fromkeys([seed, *likely_picks().tolist()])))
        affordable = np.count_nonzero(source.costs.whole_groups(seeds) <= source.costs.smallest_batch)
        source.cache.put(self._compute(seeds[: max(1, affordable)]))

    def compute_pending(self) -> None:
        while self._pending:
            self._fetch(next(iter(self._pending)))

    def size(self, seed: int) -> int:
        if seed not in self._sizes:
            self._fetch(seed)
        return self._sizes[seed]

    def group(self, seed: int) -> PackedGroup:
        return self._groups.get(seed) or self._fetch(seed)

    def _fetch(self, seed: int) -> PackedGroup:
        """Take a group from the cache, or else compute it together with those that are pending."""
        cached = self._source.cache.get(seed)
        groups = {seed: cached} if cached else self._compute(np.array(list({seed: None} | self._pending)))
        used = self._memory.nbytes
        room = min(MOST_PICKED_BYTES, self._memory.limit)
        for node, group in groups.items():
            self._pending.pop(node, None)
            self._sizes[node] = group.size
            if used + group.nbytes <= room:
                self._groups[node] = group
                used += group.nbytes
        self._memory.resize(used)
        return groups[seed]

    def _compute(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        """The groups of as many of the first seeds as one call should return."""
        began = time.monotonic()
        groups = self._source.groups(seeds[: self._source.costs.groups_per_call(seeds)])
        self.seconds += time.monotonic() - began
        return groups
