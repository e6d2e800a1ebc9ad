"""Better seeds by swaps, and a Lagrangian bound on the best possible.

For any prices x between 0 and 1 on people, b seeds engage at most the sum of (1 - x) plus the b largest group
sums of x. Prices are tuned on a pool of groups, and every reported bound is then checked against all nodes by
`Search`, which uses upper bounds for the groups that it does not compute. Prices are whole 255ths, so the
arithmetic is exact.
"""

from typing import NamedTuple

import numpy as np

from ..progress import Deadline, log
from .campaign import Campaign, Goal
from .era import Search, sum_of_largest
from .pool import Pool

UNIT = 255
STEPS = 150  # subgradient steps between two checks
PATIENCE = 4  # checks in a row without progress
MOST_CHECKS = 40


class Prices(NamedTuple):
    units: np.ndarray
    search: Search  # under these prices
    unpriced: int  # the sum of 1 - x, in units
    value: int  # the bound, in units


class Refiner:
    def __init__(self, start: Search, seeds: list[int], b: int, bound: int, memory: int) -> None:
        self.start, self.b, self.bound = start, b, bound
        self.seeds, self.engaged = seeds, 0
        self.prices: Prices | None = None
        self.pool = Pool(start, memory)
        self.pool.add([], seeds)
        self.offer(seeds)

    @property
    def closed(self) -> bool:
        return self.engaged >= self.bound

    def offer(self, seeds: list[int]) -> None:
        engaged = int(np.count_nonzero(self.pool.cover(seeds)))
        if engaged > self.engaged:
            self.seeds, self.engaged = seeds, engaged

    def run(self, deadline: Deadline) -> None:
        self._swap(self.seeds, Deadline(deadline.left / 3), everywhere=True)
        counts = self.pool.cover(self.seeds)
        x = (np.select([counts == 0, counts == 1], [1.0, 0.5], 0.0) * self.start.weights).astype(np.float32)
        swapped, idle = self.engaged, 0
        for _ in range(MOST_CHECKS):
            if self.closed or deadline.passed or idle == PATIENCE:
                break
            before = (self.engaged, self.bound)
            grown = self._check(x, deadline)
            x = self._tune(x, deadline)
            idle = idle + 1 if before == (self.engaged, self.bound) and grown < self.b else 0
            log.info("Refining: %s engaged, at most %s possible", f"{self.engaged:,}", f"{self.bound:,}")
        if self.engaged > swapped:
            self._swap(self.seeds, deadline, everywhere=True)

    def campaign(self) -> Campaign:
        """The seeds in greedy order, without any that add nobody, and topped up if that leaves room."""
        campaign = Campaign(self.start.fork(), Goal(seeds=self.b))
        chosen = np.zeros(self.start.groups.nodes, bool)
        chosen[self.seeds] = True
        for among in (chosen, None):
            while not campaign.done and len(nodes := campaign.search.best(among=among).nodes):
                campaign.add(nodes[0])
        return campaign

    def _swap(self, seeds: list[int], deadline: Deadline, everywhere: bool = False) -> None:
        """Replace one seed at a time by the best node, of the pool or of all, until no such swap helps."""
        seeds, counts = list(seeds), self.pool.cover(seeds)
        place = unchanged = 0
        while unchanged < len(seeds) and not deadline.passed and not self.closed:
            counts[self.pool[seeds[place]]] -= 1
            free = self.start.weights * (counts == 0)
            floor = int(np.count_nonzero(free[self.pool[seeds[place]]])) + 1
            if everywhere:
                found = Search(self.start.groups, free, self.start.eligible).best(floor=floor, deadline=deadline)
                if len(found.nodes):
                    self.pool.add([], [*seeds, *self.seeds, int(found.nodes[0])])
            (node,), (gain,) = self.pool.best(free, 1)
            if gain >= floor:
                seeds[place], unchanged = node, 0
            counts[self.pool[seeds[place]]] += 1
            place, unchanged = (place + 1) % len(seeds), unchanged + 1
        self.offer(seeds)

    def _priced(self, x: np.ndarray) -> tuple[np.ndarray, int]:
        units = np.rint(x * UNIT).astype(np.uint8)
        return units, UNIT * self.start.total - int(units.sum(dtype=np.int64))

    def _check(self, x: np.ndarray, deadline: Deadline) -> int:
        """Prove the bound at these prices, and pool the groups that are best at them. Returns how many are new."""
        units, unpriced = self._priced(x)
        search = Search(self.start.groups, units, self.start.eligible)
        best = search.best(3 * self.b + 20, deadline=deadline)
        value = unpriced + sum_of_largest(search.bounds, self.b)
        if self.prices is None or value < self.prices.value:
            self.prices = Prices(units, search, unpriced, value)
        self.bound = min(self.bound, value // UNIT)
        return 0 if deadline.passed else self.pool.add(best.nodes, self.seeds)

    def _tune(self, x: np.ndarray, deadline: Deadline) -> np.ndarray:
        """Subgradient descent on the pool, from the best point so far along an average of recent directions."""
        best_x, best_value = x, np.inf
        direction, reach = np.zeros_like(x), 0.3
        for step in range(STEPS):
            if self.closed or deadline.passed:
                break
            units, unpriced = self._priced(x)
            nodes, sums = self.pool.best(units, self.b)
            value = (unpriced + int(sums.sum())) / UNIT
            reach *= 1.15 if value < best_value else 0.96
            if value < best_value:
                best_x, best_value = x, value
            if step % 30 == 29:  # the groups that are best at good prices make a fresh start for swaps
                self._swap(nodes, deadline)
            slope = (self.pool.cover(nodes) - self.start.weights).astype(np.float32)
            direction += (slope - direction) * (0.1 if step else 1.0)
            free = direction * np.where(direction > 0, best_x > 0, best_x < 1)
            norm = float(np.square(free).sum(dtype=np.float64))
            if not norm or best_value < self.engaged + 0.5:
                break
            x = np.clip(best_x - np.float32(min(reach, 2.0) * (best_value - self.engaged) / norm) * free, 0, 1)
        return best_x
