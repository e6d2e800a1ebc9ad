"""Which lists may be chosen: so many seeds, so much money, so many who are new. Algorithms and proofs ask only this."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels import knapsack
from .era import UNLIMITED, sum_of_largest

FREE_OF_CHARGE = 2.0**-70  # a handicap at which any gain beats every gain that has a price

Nodes = Sequence[int] | np.ndarray


class Relaxed(NamedTuple):
    """The best that can be done with fractions of seeds, were gains to add up."""

    most: int
    for_money: float  # what a seed is charged for each unit of it
    for_seat: float
    for_change: float


@dataclass(frozen=True)
class Allowance:
    seats: int = UNLIMITED
    costs: np.ndarray | None = None  # of each node, if there is a budget
    budget: int = UNLIMITED
    new: np.ndarray | None = None  # flags, if changes are limited
    changes: int = UNLIMITED

    @property
    def plain(self) -> bool:
        """Only the number of seeds is limited."""
        return self.costs is None and self.new is None

    @property
    def fitting(self) -> np.ndarray | bool:
        """Flags for the nodes that fit on their own."""
        fits = self.seats > 0 and (self.costs is None or self.costs <= self.budget)
        return fits if self.new is None or self.changes else fits & ~self.new

    @cached_property
    def handicaps(self) -> np.ndarray | None:
        """Under a budget, the shares of all limits that each node takes, added up and counted in money."""
        if self.costs is None:
            return None
        money = max(1, self.budget)
        shares = self.costs + (money / max(1, self.seats) if self.seats < UNLIMITED else 0.0)
        if self.new is not None:
            shares += self.new * (money / max(1, self.changes))
        return np.maximum(shares, FREE_OF_CHARGE)

    def without_changes(self) -> "Allowance":
        return replace(self, new=None, changes=UNLIMITED)

    def of(self, nodes: Nodes) -> "Allowance":
        """The same, for a table whose rows are these nodes."""
        costs, new = (None if column is None else column[nodes] for column in (self.costs, self.new))
        return replace(self, costs=costs, new=new)

    def after(self, nodes: Nodes) -> "Allowance":
        """What is left once these are chosen. It may be overdrawn."""
        return replace(
            self,
            seats=self.seats - len(nodes) * (self.seats < UNLIMITED),
            budget=self.budget - (0 if self.costs is None else int(self.costs[nodes].sum())),
            changes=self.changes - (0 if self.new is None else int(self.new[nodes].sum())),
        )

    def admits(self, nodes: Nodes) -> bool:
        left = self.after(nodes)
        return min(left.seats, left.budget, left.changes) >= 0

    def first_to_fit(self, order: Iterable[int]) -> np.ndarray:
        taken, seats, budget, changes = list[int](), self.seats, self.budget, self.changes
        for node in order:
            if len(taken) == seats:
                break
            cost, new = (0 if column is None else int(column[node]) for column in (self.costs, self.new))
            if cost <= budget and new <= changes:
                taken.append(node)
                budget, changes = budget - cost, changes - new
        return np.array(taken, np.int64)

    def widened(self, times: float) -> "Allowance":
        seats, budget, changes = (min(UNLIMITED, int(times * own)) for own in (self.seats, self.budget, self.changes))
        return replace(self, seats=seats, budget=budget, changes=changes)

    def limits(self, rows: int) -> knapsack.Limits:
        costs = np.zeros(rows, np.int64) if self.costs is None else self.costs
        new = np.zeros(rows, bool) if self.new is None else self.new
        return knapsack.Limits(costs, new, self.seats, self.budget, self.changes)

    def relaxed(self, gains: np.ndarray) -> Relaxed:
        if self.plain:
            last = np.partition(gains, -self.seats)[-self.seats] if 0 < self.seats <= len(gains) else 0
            return Relaxed(self.most(gains), 0, int(last), 0)
        most, *charges = knapsack.relax(gains, self.limits(len(gains)), np.empty(len(gains), np.int32))
        return Relaxed(int(most), *charges)

    def most(self, gains: np.ndarray) -> int:
        """The gains of no list that it admits add up to more."""
        return sum_of_largest(gains, self.seats) if self.plain else self.relaxed(gains).most

    def charges(self, relaxed: Relaxed, nodes: np.ndarray) -> np.ndarray:
        """A list with a node that gains less than its charge falls short of the relaxation by the difference."""
        own = self.of(nodes).limits(len(nodes))
        charges: np.ndarray = relaxed.for_seat + relaxed.for_money * own.costs + relaxed.for_change * own.new
        return charges
