"""Which seed lists are allowed, as the rows of a packing problem: usage · x ≤ capacity, where x flags the seeds.

The number of seeds, a budget and a limit on changes are each one `Row`. The solvers and the bounds treat all rows
alike, so a new kind of limit is only a new row, which `pipeline.terms` makes from the user's options. The rows for the
segments are so many that they are held together, as `Quotas`.

Some quotas are minimums. A list in the making is allowed if it can still meet them. So any part of an allowed list is
allowed too, and a solver may add whatever fits. `filling.meet_minimums` then adds the seeds that are still missing.

Seeds that the user keeps are outside the problem. If they are to count against a limit, its capacity must be lowered.
A forecast chooses among a shortlist (`forecast.candidates`), which must leave enough candidates within each limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..groups.costs import UNLIMITED
from ..kernels import knapsack
from .quotas import Quotas
from .ranking import sum_of_largest
from .reserve import Reserve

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
    # With quotas, this says what a seat in each segment is worth. It is negative where a minimum forces a poor seed.
    for_segments: np.ndarray | None = None


@dataclass(frozen=True)
class Constraints:
    """The rows that a list must keep to. The first row is always the number of seeds, which may be UNLIMITED."""

    rows: tuple[Row, ...]
    quotas: Quotas | None = None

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
        return len(self.rows) == 1 and self.quotas is None

    def row(self, name: str) -> Row | None:
        return next((row for row in self.rows if row.name == name), None)

    def capacity(self, name: str) -> int:
        """The capacity of a row, which is UNLIMITED if there is no such row."""
        row = self.row(name)
        return row.capacity if row else UNLIMITED

    def with_row(self, row: Row) -> "Constraints":
        return replace(self, rows=(*self.rows, row))

    def without(self, name: str) -> "Constraints":
        return replace(self, rows=tuple(row for row in self.rows if row.name != name))

    def with_count(self, count: int) -> "Constraints":
        return replace(self, rows=Constraints.at_most(count).rows + self.rows[1:])

    def with_reserve(self, eligible: np.ndarray) -> "Constraints":
        """The same limits, with the money and the changes set aside that these nodes need to meet the minimums."""
        quotas = self.quotas
        if quotas is None or not quotas.reserved_seats or not (self.row(BUDGET) or self.row(CHANGES)):
            return self
        reserve = Reserve.of(quotas.segment_of, quotas.least, *self._costs_and_newcomers(len(eligible)), eligible)
        return replace(self, quotas=replace(quotas, reserve=reserve))

    def after(self, nodes: Nodes) -> "Constraints":
        """What is left once these nodes are chosen."""
        quotas = self.quotas.after(np.asarray(nodes, np.int64)) if self.quotas else None
        return Constraints(tuple(row.after(nodes) for row in self.rows), quotas)

    def restricted_to(self, nodes: Nodes) -> "Constraints":
        """The same limits for only these nodes, which are then numbered from 0 in this order."""
        rows = (self.rows[0], *(row._replace(usage=row.usage_of(nodes)) for row in self.rows[1:]))
        return Constraints(rows, self.quotas.restricted_to(np.asarray(nodes, np.int64)) if self.quotas else None)

    def admits(self, nodes: Nodes) -> bool:
        """Whether these nodes keep to every limit, and leave enough to meet the minimums."""
        left = self.after(nodes)
        quotas = left.quotas
        if any(row.capacity < 0 for row in left.rows):
            return False
        if quotas is None:
            return True
        if not quotas.can_be_met(left.count):
            return False
        return not quotas.reserve or quotas.reserve.affords(quotas.least, left.capacity(BUDGET), left.capacity(CHANGES))

    def fitting(self, flags: np.ndarray) -> np.ndarray:
        """New flags, for those flagged nodes that may be the next seed."""
        for row in self.rows:
            flags = flags & row.fits
        quotas = self.quotas
        if quotas is None:
            return flags
        flags &= quotas.fits(self.count)
        if quotas.reserve and quotas.reserved_seats:
            usage = self._costs_and_newcomers(len(flags))
            left = (self.capacity(BUDGET), self.capacity(CHANGES))
            flags &= quotas.reserve.affordable_next(quotas.segment_of, quotas.least, *usage, *left)
        return flags

    def first_to_fit(self, order: np.ndarray) -> np.ndarray:
        """The list that takes each node in this order if it still fits."""
        if self.only_count:
            return order[: self.count]
        taken: list[int] = []
        left = self.restricted_to(order)
        waiting = left.fitting(np.ones(len(order), bool))
        while waiting.any():
            taken.append(int(waiting.argmax()))
            waiting[taken[-1]] = False
            left = left.after(taken[-1:])
            waiting = left.fitting(waiting)
        return order[taken]

    def blocking_limit(self, others: np.ndarray) -> Row | Quotas | None:
        """What to blame for a short list. The limits sift the flagged nodes in turn, and it is the last to drop any."""
        limits: list[tuple[Row | Quotas, np.ndarray | bool]] = [(row, row.fits) for row in self.rows[1:]]
        if self.quotas:
            limits.append((self.quotas, self.quotas.fits(self.count)))
        blocking = None
        others = others & self.rows[0].fits
        for limit, fits in limits:
            fitting = others & fits
            if not np.array_equal(fitting, others):
                blocking = limit
            others = fitting
        return blocking

    @cached_property
    def normalised_costs(self) -> np.ndarray | None:
        """Each node's shares of all capacities, added up. None without a knapsack, as the gain alone then decides.

        They are counted in the units of the first knapsack, so that under a budget alone they are exactly the prices.
        Quotas are left out, as a seat in a small segment would otherwise outweigh every price.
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
        shares = np.empty(len(gains), np.int32)
        value, for_count, for_subsets, for_others = knapsack.relax(gains, self.for_kernels(len(gains)), shares)
        multipliers = [for_count, *for_others]
        if self._subset_row is not None:
            multipliers.insert(self._subset_row, for_subsets[1])
        return Relaxation(value, tuple(multipliers[: len(self.rows)]), for_subsets if self.quotas else None)

    def charges(self, relaxation: Relaxation, nodes: np.ndarray) -> np.ndarray:
        """What the capacity that each of these nodes uses is worth, at the relaxation's multipliers.

        A list with a node that gains less than its charge falls short of the relaxation's value by the difference.
        """
        charges = np.full(len(nodes), float(relaxation.multipliers[0]))
        for row, multiplier in zip(self.rows[1:], relaxation.multipliers[1:], strict=True):
            charges += multiplier * row.usage_of(nodes)
        if self.quotas and relaxation.for_segments is not None:
            charges += relaxation.for_segments[self.quotas.segment_of[nodes]]
        return charges

    def matrix(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """The usage and the capacities of all rows but the count and the quotas."""
        return _stacked(self.rows[1:], nodes)

    def quotas_for_kernels(self, nodes: int) -> Quotas:
        """The quotas, or else some that never bind, for the kernels that always take them."""
        return self.quotas or Quotas(np.zeros(nodes, np.int32), np.array([0]), np.array([UNLIMITED]))

    def for_kernels(self, nodes: int) -> knapsack.Limits:
        subsets = self.quotas_for_kernels(nodes)
        others = list(self.rows[1:])
        if self._subset_row is not None:
            row = others.pop(self._subset_row - 1)
            is_inside = row.usage_of(np.arange(nodes)).astype(np.int32)
            subsets = Quotas(is_inside, np.array([0, 0]), np.array([UNLIMITED, row.capacity]))
        if not others:  # The kernel searches over the multiplier of some row, so it gets one that never binds.
            others = [Row("", "", np.zeros(nodes, np.int64), UNLIMITED)]
        usage, capacities = _stacked(others, nodes)
        subset_of = subsets.segment_of

        # The nodes at hand may be too few or too dear to meet the minimums, so the reserve joins them, with no gain.
        if subsets.reserve:
            reserve = subsets.reserve
            by_row = {BUDGET: reserve.costs, CHANGES: reserve.kinds}
            reserve_usage = np.array([by_row.get(row.name, np.zeros_like(reserve.costs)) for row in others])
            usage = np.hstack([usage, np.compress(reserve.available, reserve_usage, axis=1)])
            subset_of = np.concatenate([subset_of, reserve.segments[reserve.available]])
        return knapsack.Limits(self.count, subset_of, subsets.least, subsets.most, usage, capacities)

    @cached_property
    def _subset_row(self) -> int | None:
        """The index of the row that the relaxation keeps exactly, without a multiplier to search for.

        It can do so for one family of disjoint subsets. That is the quotas if there are any, and this is then None.
        Otherwise it is the first row of flags, which is the limit on changes.
        """
        if self.quotas:
            return None
        return next((index for index, row in enumerate(self.rows) if index and not row.is_knapsack), None)

    def _costs_and_newcomers(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """What each node uses of the budget, and whether it uses a change. A limit that is not set is not used."""
        usage = {row.name: row.usage for row in self.rows if row.usage is not None}
        return usage.get(BUDGET, np.zeros(nodes, np.int64)), usage.get(CHANGES, np.zeros(nodes, bool))


def _stacked(rows: Sequence[Row], nodes: int) -> tuple[np.ndarray, np.ndarray]:
    usage = np.empty((len(rows), nodes), np.int64)
    for position, row in enumerate(rows):
        usage[position] = 1 if row.usage is None else row.usage
    return usage, np.array([row.capacity for row in rows], np.int64)
