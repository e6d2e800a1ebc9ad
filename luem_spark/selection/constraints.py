"""Which seed lists are allowed, as the rows of a packing problem: usage · x ≤ capacity, where x flags the seeds.

The number of seeds, a budget and a limit on changes are each one `Row`. The solvers and the bounds treat all rows
alike, so a new kind of limit is only a new row, which `pipeline.terms` makes from the user's options. "At most 3 seeds
from Paris" would be a row whose usage flags the people of Paris, with the capacity 3.

Seeds that the user keeps are outside the problem. If they are to count against a limit, its capacity must be lowered.
A forecast chooses among a shortlist (`forecast.candidates`), which must leave enough candidates within each limit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..groups.costs import UNLIMITED
from ..kernels import knapsack
from .ranking import sum_of_largest

# These name the kinds of row. The last two are also what a result's `stopped` says when that row ended the list.
COUNT = "b"
BUDGET = "budget"
CHANGES = "max_changes"

NO_COST = 2.0**-70  # Divided by this, any gain of a free seed beats every gain that has to be paid for.

Nodes = Sequence[int] | np.ndarray


class Row(NamedTuple):
    """One limit: the usage of a list's seeds may add up to the capacity at most.

    The usage has an entry for each node. Flags (bool) limit how many seeds may come from a subset of the nodes. Amounts
    (int64, from 0 up) make a knapsack. None means that every seed uses 1.
    """

    name: str  # This is the option that sets the limit.
    label: str  # A message calls the limit by this.
    usage: np.ndarray | None
    capacity: int

    @property
    def is_knapsack(self) -> bool:
        return self.usage is not None and self.usage.dtype != bool

    @property
    def fits(self) -> np.ndarray | bool:
        """Which nodes keep to this row on their own. A single flag stands for all nodes."""
        return self.capacity >= 1 if self.usage is None else self.usage <= self.capacity

    def usage_of(self, nodes: Nodes) -> np.ndarray:
        return np.ones(len(nodes), np.int64) if self.usage is None else self.usage[nodes]

    def after(self, nodes: Nodes) -> "Row":
        """What is left once these nodes are chosen. The capacity may become negative."""
        if self.capacity == UNLIMITED:
            return self
        used = len(nodes) if self.usage is None else int(self.usage[nodes].sum())
        return Row(self.name, self.label, self.usage, self.capacity - used)


class Relaxation(NamedTuple):
    """The linear relaxation of choosing nodes whose gains simply add up, in which a fraction of a node may be taken."""

    value: int | float  # The gains of no allowed list add up to more.
    multipliers: tuple[float, ...]  # Each row's Lagrange multiplier says what a unit of its capacity is worth.


@dataclass(frozen=True)
class Constraints:
    """The rows that a list must keep to. The first row is always the number of seeds, which may be UNLIMITED."""

    rows: tuple[Row, ...]

    @staticmethod
    def at_most(count: int = UNLIMITED) -> "Constraints":
        return Constraints((Row(COUNT, "the number of seeds", None, count),))

    @property
    def count(self) -> int:
        """The most seeds that a list may have."""
        return self.rows[0].capacity

    @property
    def only_count(self) -> bool:
        """Whether nothing but the number of seeds is limited, so that all nodes use the same."""
        return len(self.rows) == 1

    def row(self, name: str) -> Row | None:
        return next((row for row in self.rows if row.name == name), None)

    def with_row(self, row: Row) -> "Constraints":
        return Constraints((*self.rows, row))

    def without(self, name: str) -> "Constraints":
        return Constraints(tuple(row for row in self.rows if row.name != name))

    def with_count(self, count: int) -> "Constraints":
        return Constraints(Constraints.at_most(count).rows + self.rows[1:])

    def after(self, nodes: Nodes) -> "Constraints":
        """What is left once these nodes are chosen."""
        return Constraints(tuple(row.after(nodes) for row in self.rows))

    def restricted_to(self, nodes: Nodes) -> "Constraints":
        """The same limits for only these nodes, which are then numbered from 0 in this order."""
        return replace(self, rows=(self.rows[0], *(row._replace(usage=row.usage_of(nodes)) for row in self.rows[1:])))

    def admits(self, nodes: Nodes) -> bool:
        return all(row.capacity >= 0 for row in self.after(nodes).rows)

    def fitting(self, flags: np.ndarray) -> np.ndarray:
        """New flags, for those flagged nodes that keep to every row on their own."""
        for row in self.rows:
            flags = flags & row.fits
        return flags

    def first_to_fit(self, order: Iterable[int]) -> np.ndarray:
        """The list that takes each node in this order if it still fits."""
        taken: list[int] = []
        usages = [row.usage for row in self.rows]
        left = [row.capacity for row in self.rows]
        for node in order:
            if len(taken) == self.count:
                break
            needs = [1 if usage is None else int(usage[node]) for usage in usages]
            if all(need <= capacity for need, capacity in zip(needs, left, strict=True)):
                taken.append(node)
                left = [capacity - need for need, capacity in zip(needs, left, strict=True)]
        return np.array(taken, np.int64)

    def blocking_row(self, others: np.ndarray) -> Row | None:
        """The row to blame for a short list: the last that keeps out a flagged node which the rows before it let in."""
        blocking = None
        others = others & self.rows[0].fits
        for row in self.rows[1:]:
            fitting = others & row.fits
            if not np.array_equal(fitting, others):
                blocking = row
            others = fitting
        return blocking

    @cached_property
    def normalised_costs(self) -> np.ndarray | None:
        """Each node's shares of all capacities, added up. None without a knapsack, as the gain alone then decides.

        They are counted in the units of the first knapsack, so that under a budget alone they are exactly the prices.
        """
        knapsacks = [row for row in self.rows if row.is_knapsack]
        if not knapsacks:
            return None
        scale = max(1, knapsacks[0].capacity)
        costs: np.ndarray | float = 0.0
        for row in self.rows:
            if row.capacity < UNLIMITED:
                share_of_a_unit = scale / max(1, row.capacity)
                costs = costs + share_of_a_unit * (1 if row.usage is None else row.usage)
        return np.maximum(costs, NO_COST)

    def most(self, gains: np.ndarray) -> int:
        """An upper bound on the sum of the gains of any allowed list."""
        return int(self.relax(gains).value)

    def relax(self, gains: np.ndarray) -> Relaxation:
        if self.only_count:
            last_taken = np.partition(gains, -self.count)[-self.count] if 0 < self.count <= len(gains) else 0
            return Relaxation(sum_of_largest(gains, self.count), (int(last_taken),))
        subsets, others = self._subsets_and_others
        shares = np.empty(len(gains), np.int32)
        value, for_count, for_subsets, for_others = knapsack.relax(gains, self.for_kernels(len(gains)), shares)
        by_row = {0: for_count} | dict(zip(subsets, for_subsets, strict=True))
        by_row |= dict(zip(others, for_others, strict=False))
        return Relaxation(value, tuple(by_row[index] for index in range(len(self.rows))))

    def charges(self, relaxation: Relaxation, nodes: np.ndarray) -> np.ndarray:
        """What the capacity that each of these nodes uses is worth, at the relaxation's multipliers.

        A list with a node that gains less than its charge falls short of the relaxation's value by the difference.
        """
        charges = np.full(len(nodes), float(relaxation.multipliers[0]))
        for row, multiplier in zip(self.rows[1:], relaxation.multipliers[1:], strict=True):
            charges += multiplier * row.usage_of(nodes)
        return charges

    def matrix(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """The usage and the capacities of all rows but the count."""
        return self._stacked(range(1, len(self.rows)), nodes, np.int64)

    def for_kernels(self, nodes: int) -> knapsack.Limits:
        subsets, others = self._subsets_and_others
        usage, capacities = self._stacked(others, nodes, np.int64)
        if not others:  # The kernel searches over the multiplier of some row, so it gets one that never binds.
            usage = np.zeros((1, nodes), np.int64)
            capacities = np.array([UNLIMITED])
        return knapsack.Limits(self.count, *self._stacked(subsets, nodes, bool), usage, capacities)

    @cached_property
    def _subsets_and_others(self) -> tuple[list[int], list[int]]:
        """The indices of rows that limit disjoint subsets, which the relaxation keeps exactly, and of the others."""
        subsets: list[int] = []
        others: list[int] = []
        covered: np.ndarray | bool = False
        # With the smallest subsets first, one large subset cannot displace many disjoint ones.
        usages = {index: row.usage for index, row in enumerate(self.rows) if row.usage is not None}
        for index in sorted(usages, key=lambda index: int(np.count_nonzero(usages[index]))):
            if self.rows[index].is_knapsack or np.any(usages[index] & covered):
                others.append(index)
            else:
                subsets.append(index)
                covered = usages[index] | covered
        return subsets, others

    def _stacked(self, indices: Sequence[int], nodes: int, dtype: type) -> tuple[np.ndarray, np.ndarray]:
        usage: np.ndarray = np.empty((len(indices), nodes), dtype)
        for position, index in enumerate(indices):
            usage[position] = self.rows[index].usage
        return usage, np.array([self.rows[index].capacity for index in indices], np.int64)
