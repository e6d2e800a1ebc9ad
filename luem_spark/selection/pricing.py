"""A Lagrangian bound on what any b seeds engage.

For any prices x between 0 and 1 on people, b seeds engage at most the sum of (1 - x) plus the b largest group
sums of x. Prices are tuned on a pool of groups, and a bound counts only once `Search` has checked it against all
nodes, with upper bounds for the groups that it does not compute. Prices are whole 255ths, so the arithmetic is exact.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.prices import UNIT
from ..progress import Deadline
from .campaign import Campaign
from .era import UNLIMITED, Search, ranked, sum_of_largest
from .pool import Descent, Matrix, Pool

ABOVE_LAST_GAIN = 1.15  # what a seed's group is worth at the first prices


class Proof(NamedTuple):
    search: Search  # whose weights are the prices
    unpriced: int  # the sum of 1 - x, in units
    value: int  # the bound, in units


class Pricing:
    def __init__(self, start: Search, campaign: Campaign, b: int, memory: int) -> None:
        self.start, self.b, self.seeds = start, b, campaign.nodes
        self.pool = Pool(start, campaign.picks, memory)
        self.proof: Proof | None = None  # the best so far
        self._searched = 0
        self._prices = self._first_prices(campaign)
        self._matrix: Matrix | None = None
        self._search = campaign.search.reweighed(self._units, UNIT)

    @property
    def work(self) -> int:
        return self._searched + self.pool.work

    @property
    def bound(self) -> int:
        return self.proof.value // UNIT if self.proof else self.start.total

    @property
    def matrix(self) -> Matrix:
        if self._matrix is None or not np.array_equal(self._matrix.rows.nodes, self.pool.table.nodes):
            self._matrix = None  # so that two are never held at once
            self._matrix = Matrix(self.pool.table, self.start.weights)
        return self._matrix

    def check(self, count: int, deadline: Deadline, work: int = UNLIMITED) -> int:
        """Prove the bound at the present prices, and pool the `count` groups worth most. Returns how many are new."""
        search, before = self._search, self._search.work
        search.best(max(count, self.b), deadline=deadline, work=work, ties=count > 0)
        self._searched += search.work - before
        unpriced = UNIT * self.start.total - search.total
        value = unpriced + sum_of_largest(search.bounds, self.b)
        if self.proof is None or value < self.proof.value:
            self.proof = Proof(search, unpriced, value)
        if not count:
            return 0
        worthiest = ranked(search.bounds, np.flatnonzero(search.bounds), count)
        return self.pool.add(worthiest, self.seeds, deadline, work - (search.work - before))

    def rivals(self, target: int, most: int, deadline: Deadline) -> np.ndarray | None:
        """The nodes that can be in a list that engages more than `target`, unless there are `most` or time runs out."""
        if self.proof is None:
            return None
        search, unpriced, _ = self.proof
        floor = UNIT * (target + 1) - unpriced - sum_of_largest(search.bounds, self.b - 1)
        if floor <= 0 and np.count_nonzero(self.start.eligible) >= most:
            return None
        search = search if floor > 0 else self.start.fork()
        best = search.best(most, floor=max(floor, 1), deadline=deadline)
        return best.nodes if best.complete and len(best.nodes) < most else None

    def guess(self, count: int, deadline: Deadline, work: int) -> None:
        """Pool the `count` new groups that walks take to be worth most."""
        others = self.start.eligible & (self._search.walks > 0)
        others[self.pool.table.nodes] = False
        self.pool.add(ranked(self._search.walks, np.flatnonzero(others), count), self.seeds, deadline, work)

    def tune(self, engaged: int, steps: int) -> Descent:
        matrix = self.matrix
        descent = matrix.descend(matrix.by_class(self._prices), self.b, engaged, engaged, steps)
        self._prices = descent.prices[matrix.label]
        self._search = self._search.reweighed(self._units)
        return descent

    @property
    def _units(self) -> np.ndarray:
        return (self._prices + np.float32(0.5)).astype(np.uint8) * self.start.weights

    def _first_prices(self, campaign: Campaign) -> np.ndarray:
        """Were the list the best: 1 for the unengaged, 0 for those engaged twice, and every seed worth the same."""
        groups, cover = self.pool.table, self.pool.cover(self.seeds)
        worth = ABOVE_LAST_GAIN * min(pick.gain for pick in campaign.picks)
        own = np.minimum(1, worth / np.maximum(1, groups.sums((cover == 1).view(np.uint8))))
        prices = np.ones(len(cover), np.float32)
        prices[groups.targets] = np.repeat(own.astype(np.float32), groups.lengths)
        prices[cover > 1] = 0
        return prices * np.float32(UNIT)
