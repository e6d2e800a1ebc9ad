"""A Lagrangian bound on what any allowed list engages.

For any prices x between 0 and 1 on people, b seeds engage at most the sum of (1 - x) plus the b largest group
sums of x. Prices are tuned on a pool of groups, and a bound counts only once `Search` has checked it against all
nodes, with upper bounds for the groups that it does not compute. Prices are whole 255ths, so the arithmetic is exact.
With values, each person's price counts so many times; with other limits, a knapsack takes the place of the b largest.
"""

from typing import NamedTuple

import numpy as np

from ..groups.seg import as_weights, coarsened
from ..kernels.prices import UNIT
from ..progress import Deadline
from .allowance import Allowance
from .campaign import Campaign
from .contest import reaching, settle
from .era import UNLIMITED, Search, ranked, sum_of_largest
from .pool import Descent, Matrix, Pool

ABOVE_LAST_GAIN = 1.15  # what a seed's group is worth at the first prices
MOST_WEIGHT = 2**31  # more is priced in coarser steps, rounded up, so that no sum overflows


class Proof(NamedTuple):
    search: Search  # whose weights are the prices
    unpriced: int  # the sum of 1 - x, in units
    value: int  # the bound, in units


class Pricing:
    def __init__(self, start: Search, campaign: Campaign, allowance: Allowance, memory: int) -> None:
        self.start, self.allowance, self.seeds = start, allowance, campaign.nodes
        self.b = allowance.seats if allowance.plain else len(self.seeds)  # about as many as a good list has
        self._weights, self.step = coarsened(start.weights, start.total, MOST_WEIGHT)
        self._total = int(self._weights.sum(dtype=np.int64))
        self.pool = Pool(start, campaign.picks, memory)
        self.proof: Proof | None = None  # the best so far
        self._searched = 0
        self._prices = self._first_prices(campaign)
        self._matrix: Matrix | None = None
        if self.step == 1:
            self._search = campaign.search.reweighed(self._units, UNIT)
        else:
            self._search = Search(start.groups, self._units, start.eligible)

    @property
    def work(self) -> int:
        return self._searched + self.pool.work

    @property
    def bound(self) -> int:
        return self.proof.value // UNIT * self.step if self.proof else self.start.total

    @property
    def matrix(self) -> Matrix:
        if self._matrix is None or not np.array_equal(self._matrix.rows.nodes, self.pool.table.nodes):
            self._matrix = None  # so that two are never held at once
            self._matrix = Matrix(self.pool.table, self._weights)
        return self._matrix

    @property
    def allowed(self) -> Allowance:
        """For the pool's rows."""
        return self.allowance.of(self.pool.table.nodes)

    def check(self, count: int, deadline: Deadline, work: int = UNLIMITED) -> int:
        """Prove the bound at the present prices, and pool the `count` groups worth most. Returns how many are new."""
        search, before = self._search, self._search.work
        if self.allowance.plain:
            search.best(max(count, self.b), deadline=deadline, work=work, ties=count > 0)
        else:
            settle(search, self.allowance, deadline, work)
            if count > self.b:
                settle(search, self.allowance.widened(count / self.b), deadline, work - (search.work - before))
        self._searched += search.work - before
        unpriced = UNIT * self._total - search.total
        value = unpriced + self.allowance.most(search.bounds)
        if self.proof is None or value < self.proof.value:
            self.proof = Proof(search, unpriced, value)
        if not count:
            return 0
        worthiest = self._worthiest(search.bounds, np.flatnonzero(search.bounds), count)
        return self.pool.add(worthiest, self.seeds, deadline, work - (search.work - before))

    def rivals(self, target: int, most: int, deadline: Deadline) -> np.ndarray | None:
        """The nodes that can be in a list that engages more than `target`, unless there are `most` or time runs out."""
        if self.proof is None:
            return None
        search, unpriced, _ = self.proof
        needed = UNIT * (target // self.step + 1) - unpriced
        if not self.allowance.plain:
            relaxed = self.allowance.relaxed(search.bounds)
            floors = self.allowance.charges(relaxed, np.arange(search.groups.nodes)) - (relaxed.most + 1 - needed)
            return reaching(search, np.clip(floors, 0, UNLIMITED).astype(np.int64), most, deadline)
        floor = needed - sum_of_largest(search.bounds, self.b - 1)
        if floor <= 0 and np.count_nonzero(self.start.eligible) >= most:
            return None
        search = search if floor > 0 else self.start.fork()
        best = search.best(most, floor=max(floor, 1), deadline=deadline)
        return best.nodes if best.complete and len(best.nodes) < most else None

    def guess(self, count: int, deadline: Deadline, work: int) -> None:
        """Pool the `count` new groups that walks take to be worth most."""
        others = self.start.eligible & (self._search.walks > 0)
        others[self.pool.table.nodes] = False
        self.pool.add(self._worthiest(self._search.walks, np.flatnonzero(others), count), self.seeds, deadline, work)

    def tune(self, engaged: int, steps: int) -> Descent:
        matrix, aim = self.matrix, engaged // self.step
        descent = matrix.descend(matrix.by_class(self._prices), self.allowed, aim, aim, steps)
        self._prices = descent.prices[matrix.label]
        self._search = self._search.reweighed(self._units)
        return descent

    @property
    def _units(self) -> np.ndarray:
        units = (self._prices + np.float32(0.5)).astype(np.uint8)
        return units * self._weights if self._weights.max() <= 1 else as_weights(units * self._weights.astype(np.int64))

    def _worthiest(self, worths: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
        """For what they would be charged."""
        if self.allowance.plain:
            return ranked(worths, nodes, count)
        relaxed = self.allowance.of(nodes).relaxed(worths[nodes])
        return nodes[ranked(worths[nodes] / (self.allowance.charges(relaxed, nodes) + 1), np.arange(len(nodes)), count)]

    def _first_prices(self, campaign: Campaign) -> np.ndarray:
        """Were the list the best: 1 for the unengaged, 0 for those engaged twice, and seeds worth their cost."""
        groups, cover = self.pool.table, self.pool.cover(self.seeds)
        gains, handicaps = np.array([pick.gain for pick in campaign.picks]) / self.step, self.allowance.handicaps
        last = gains.min() if handicaps is None else (gains / handicaps[self.seeds]).min() * handicaps[groups.nodes]
        own = np.minimum(1, ABOVE_LAST_GAIN * last / np.maximum(1, groups.sums((cover == 1) * self._weights)))
        prices = np.ones(len(cover), np.float32)
        prices[groups.targets] = np.repeat(own.astype(np.float32), groups.lengths)
        prices[cover > 1] = 0
        return prices * np.float32(UNIT)
