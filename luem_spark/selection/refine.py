"""Better seeds by swaps, and a tighter bound by prices and then by branching."""

import itertools
from dataclasses import replace

import numpy as np

from ..bars import Bar, shown
from ..kernels import swaps
from ..kernels.prices import UNIT
from ..progress import Deadline
from .allowance import Allowance
from .branching import branch
from .campaign import Campaign, Course
from .era import UNLIMITED, Search
from .pool import Descent
from .pricing import Pricing

STEPS = 150  # of the prices, between two checks
PATIENCE = 3  # checks in a row that close less than a hundredth of the gap
MOST_CHECKS = 40
OFFERS, MOST_OFFERED = 300, 3 * 10**8  # to one annealing: for each row, and members in all
HOT, COLD = 0.03, 0.004  # the loss that a swap is likely to get away with, as a share of a seed's worth
THRIFT = 0.9  # of money's price, so that annealing spends all of it
GOOD_ENOUGH = 0.99  # a proven share at which branching ends
MOST_RIVALS, MOST_BRANCHES = 20_000, 4096


class Refiner:
    def __init__(self, start: Search, campaign: Campaign, allowance: Allowance, bound: int, memory: int) -> None:
        self.start, self.allowance, self.bound, self.engaged = start, allowance, bound, campaign.engaged
        self.pricing = Pricing(start, campaign, allowance, memory)
        self._goal, self._shelf = replace(campaign.goal, allowance=allowance, engaged=UNLIMITED), campaign.shelf
        self._random = np.random.default_rng(0)

    @property
    def closed(self) -> bool:
        return self.engaged >= self.bound

    def offer(self, seeds: list[int], engaged: int) -> None:
        """Their groups must be in the pool."""
        if engaged > self.engaged:
            self.pricing.seeds, self.engaged = seeds, engaged

    def tune(self, deadline: Deadline) -> None:
        """In turn: check the prices against all nodes, tune them on the pool, and swap seeds with the pool."""
        pricing, idle = self.pricing, 0
        with shown("Refining", MOST_CHECKS, "checks at most") as bar:
            for _ in range(MOST_CHECKS):
                gap = self.bound - self.engaged
                grown = pricing.check(3 * pricing.b + 30, deadline)
                self.bound = min(self.bound, pricing.bound)
                if self.closed or deadline.passed or idle == PATIENCE:
                    break
                self._swap(pricing.tune(self.engaged, STEPS))
                idle = idle + 1 if self.bound - self.engaged > 0.99 * gap and grown < pricing.b else 0
                self._report(bar)

    def branch(self, deadline: Deadline) -> None:
        if self.bound > (target := int(self.engaged / GOOD_ENOUGH)):
            with shown("Branching", MOST_BRANCHES, "branches at most") as bar:
                self._branch(target, deadline, bar)

    def campaign(self) -> Campaign:
        """The seeds in greedy order, without any that add nobody, and topped up if that leaves room."""
        campaign = Campaign(self.start.fork(), self._goal, self._shelf, Course(thrifty=True))
        for among in (np.unique(self.pricing.seeds), None):
            campaign.fill_from(among)
        campaign.shelf.fill()
        return campaign

    def _branch(self, target: int, deadline: Deadline, bar: Bar) -> None:
        pricing = self.pricing
        rivals = pricing.rivals(target, MOST_RIVALS, deadline)
        if rivals is None or not pricing.pool.keep_only(rivals, pricing.seeds, deadline):
            return
        descent, matrix = pricing.tune(self.engaged, STEPS), pricing.matrix
        self._swap(descent)
        sizes, branches = self._exact_sizes, branch(matrix, descent.prices, pricing.allowed, target // pricing.step)
        for bound, rows in itertools.islice(branches, MOST_BRANCHES):
            self.bound = min(self.bound, max(target, bound * pricing.step))
            self.offer(matrix.rows.nodes[rows].tolist(), int(sizes @ matrix.held(rows)))
            self._report(bar)
            if deadline.passed or self.engaged >= GOOD_ENOUGH * self.bound:
                break

    @property
    def _exact_sizes(self) -> np.ndarray:
        matrix = self.pricing.matrix
        return matrix.sizes if self.pricing.step == 1 else matrix.sums(self.start.weights)

    def _report(self, bar: Bar) -> None:
        bar.done, bar.note = bar.done + 1, " of at most ".join(map(self._goal.spell, (self.engaged, self.bound)))

    def _swap(self, descent: Descent) -> None:
        """Rows are offered the more often, the more the relaxation takes of them and the more they are worth."""
        matrix, seeds = self.pricing.matrix, self.pricing.pool.rows(self.pricing.seeds)
        allowed, everyone = self.pricing.allowed, np.arange(len(descent.worths))
        allowed = Allowance(len(seeds)) if allowed.plain else allowed
        relaxed, scale = allowed.relaxed(descent.worths), self.pricing.step / UNIT
        charges = np.maximum(UNIT, allowed.charges(relaxed, everyone))
        appeal = descent.shares + 0.1 * np.exp(10 * np.minimum(0, descent.worths / charges - 1))
        appeal /= appeal.sum()
        limits = None if allowed.plain else allowed.limits(len(everyone))
        if limits:
            seeds = np.r_[seeds, np.full(min(allowed.seats - len(seeds), 8 + len(seeds)), swaps.EMPTY)]
        each = max(30, appeal @ matrix.rows.lengths) + (4 * len(seeds) if limits else 0)
        count = int(min(OFFERS * len(appeal), MOST_OFFERED / each))
        offers = self._random.permutation(np.repeat(everyone, self._random.multinomial(count, appeal)))
        tolerated = self._random.standard_exponential(count) * np.geomspace(HOT, COLD, count) * charges[offers] * scale
        moves = offers, tolerated, limits, THRIFT * relaxed.for_money * scale
        rows, engaged = swaps.anneal(*matrix.rows.arrays[1:], self._exact_sizes, seeds, *moves)
        self.offer(matrix.rows.nodes[rows[rows != swaps.EMPTY]].tolist(), engaged)
