"""The pool: promising groups in the driver's memory, on which multipliers are tuned and swaps are tried.

It plays the part of the restricted problem in column generation. What is found on the pool alone proves nothing about
other nodes, so `lagrangian` checks it against all of them.

On the pool, people who lie in the same groups are merged into one *class*. Multipliers are whole 255ths (`UNIT`), so
weights times multipliers are counted in 255ths too.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...graph.block import Block
from ...groups import costs
from ...kernels import lagrangian
from ...kernels.lagrangian import FREE, UNIT
from ...progress import NEVER, Deadline
from ..constraints import Constraints
from ..problem import Problem
from ..solution import Pick

BYTES_PER_MEMBER = 16  # A member takes 4 bytes in the pool, 8 in its matrix, and 4 while either is rebuilt.
MOST_GROUPS = 1 << lagrangian.ROW_BITS


def bytes_to_pool(picks: list[Pick]) -> int:
    return BYTES_PER_MEMBER * sum(pick.size for pick in picks)


class Pool:
    """`table` has a row for each pooled seed, in ascending order, with those members whose weight is above 0.

    Beyond its part of the memory budget it evicts the least wanted groups, but never those that a caller needs.
    """

    def __init__(self, problem: Problem, picks: list[Pick], most_bytes: int = costs.UNLIMITED) -> None:
        self._source = problem.source
        self._memory = problem.source.memory.reservation()
        self._most_members = min(most_bytes, self._memory.limit) // BYTES_PER_MEMBER
        # These renumber members for `Block.take`, which drops those that get a negative number.
        self._everybody = np.arange(problem.source.nodes, dtype=np.int32)
        self._weighted_only = np.where(problem.start.weights > 0, self._everybody, np.int32(-1))
        picks = sorted(picks, key=lambda pick: pick.node)
        groups = Block.of_rows(np.array([pick.node for pick in picks]), [pick.group.members for pick in picks])
        self._replace_table(self.cut_down(groups))
        self.work = 0  # This is the estimate for all groups that were computed for the pool.

    def rows(self, nodes: Iterable[int]) -> np.ndarray:
        """The rows of these pooled seeds."""
        return np.searchsorted(self.table.nodes, list(nodes))

    def add(
        self, nodes: np.ndarray, needed: Iterable[int], deadline: Deadline = NEVER, work: int = costs.UNLIMITED
    ) -> int:
        """Pool the `needed` seeds, and `nodes` (the best first) while room, time and work last.

        Returns how many groups are new in the pool.
        """
        needed_nodes = np.unique(np.array(list(needed), np.int64))
        wanted = _distinct(needed_nodes, nodes)
        new_parts = self._compute(wanted[~np.isin(wanted, self.table.nodes)], needed_nodes, deadline, work)
        if not new_parts:
            return 0
        before = self.table.nodes
        joined = Block.stack([self.table, *new_parts])
        del new_parts  # They would be a third copy in memory.

        by_node = np.argsort(joined.nodes)
        most_wanted_first = _distinct(wanted[np.isin(wanted, joined.nodes)], before)
        rows = by_node[np.searchsorted(joined.nodes, most_wanted_first, sorter=by_node)]
        fitting = int(np.searchsorted(np.cumsum(joined.lengths[rows]), self._most_members))
        staying = rows[: max(len(needed_nodes), min(MOST_GROUPS, fitting))]
        self._replace_table(joined.take(by_node[np.isin(by_node, staying)], self._everybody))
        return len(np.setdiff1d(self.table.nodes, before))

    def hold_exactly(self, nodes: np.ndarray, needed: list[int], deadline: Deadline) -> bool:
        """Pool these seeds and no others. Returns whether all of them fitted, in time."""
        staying = np.flatnonzero(np.isin(self.table.nodes, [*nodes, *needed]))
        self._replace_table(self.table.take(staying, self._everybody))
        self.add(nodes, needed, deadline)
        return bool(np.isin(nodes, self.table.nodes).all())

    def cover(self, nodes: Iterable[int]) -> np.ndarray:
        """How many of these pooled seeds' groups hold each person."""
        return np.bincount(self.table.take(self.rows(nodes), self._everybody).targets, minlength=len(self._everybody))

    def cut_down(self, groups: Block) -> Block:
        """These groups without the members whose weight is 0."""
        return groups.take(np.arange(len(groups.nodes)), self._weighted_only)

    def _compute(self, missing: np.ndarray, needed: np.ndarray, deadline: Deadline, work: int) -> list[Block]:
        """The groups of the first `missing` seeds, in batches. The `needed` stand first, and ignore the limits."""
        model = self._source.costs
        parts = []
        members = 0
        while len(missing):
            may_go_on = members < self._most_members and work > 0 and not deadline.passed
            if not may_go_on and missing[0] not in needed:
                break
            running_work = model.whole_groups(missing)
            batch_work = max(model.smallest_batch, min(work, model.largest_batch, costs.work_in(deadline.left)))
            # A group has at most as many members as the search of its ball reads arcs.
            most_members = np.cumsum(np.minimum(model.ball[missing] // costs.BALL_ARC, model.nodes), dtype=np.int64)
            fits = (running_work <= batch_work) & (most_members <= self._most_members)
            batch, missing = np.split(missing, [max(2, int(np.count_nonzero(fits)))])
            parts.append(self.cut_down(self._source.table(batch)))
            members += len(parts[-1].targets)
            self.work += int(running_work[len(batch) - 1])
            work -= int(running_work[len(batch) - 1])
        return parts

    def _replace_table(self, table: Block) -> None:
        self.table = table
        self._memory.resize(BYTES_PER_MEMBER * len(table.targets))


class Descent(NamedTuple):
    """Where a descent of the multipliers (`kernels.lagrangian`) ended. Its bound and worths are in 255ths."""

    bound: int  # No allowed list of the matrix's rows engages more.
    multipliers: np.ndarray  # There is one for each class.
    worths: np.ndarray  # A row's worth is the sum of its people's weights times their multipliers.
    shares: np.ndarray  # This says how much of each row the relaxation takes.


class Matrix:
    """A table of groups in which people who lie in the same groups are merged into one class.

    `rows` lists each group's classes, `holders` each class's groups, `sizes` each class's weight, and `label` each
    person's class.
    """

    def __init__(self, table: Block, weights: np.ndarray) -> None:
        self._weights = weights
        self.label, self._first_people = lagrangian.classes_of(table.offsets, table.targets, len(weights))
        self.sizes = self.class_sums(weights)
        # The first person of each class stands for it, and the others are dropped.
        renumber = np.full(len(weights), -1, np.int32)
        renumber[self._first_people] = np.arange(len(self._first_people))
        self.rows = table.take(np.arange(len(table.nodes)), renumber)
        transpose = lagrangian.transposed(self.rows.offsets, self.rows.targets, len(self.sizes))
        self.holders = Block(self._first_people, *transpose)

    def class_sums(self, weights: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(self._first_people), np.int64)
        np.add.at(sums, self.label, weights.astype(np.int64))
        return sums

    def class_means(self, values: np.ndarray) -> np.ndarray:
        """The mean of the people's values in each class, by their weights."""
        means: np.ndarray = np.bincount(self.label, values * self._weights) / np.maximum(self.sizes, 1)
        return means.astype(np.float32)

    def held(self, rows: np.ndarray) -> np.ndarray:
        """A flag for each class that one of these rows holds."""
        flags = np.zeros(len(self.sizes), bool)
        for row in rows.tolist():
            flags[self.rows.row(row)] = True
        return flags

    def engaged(self, rows: np.ndarray) -> int:
        return int(self.sizes @ self.held(rows))

    def descend(
        self,
        start: np.ndarray,
        constraints: Constraints,
        aim: float,
        enough: int,
        steps: int,
        status: np.ndarray | None = None,
    ) -> Descent:
        """Lower the bound from the multipliers `start` towards `aim`, or until it proves `enough`.

        `status` may force or ban rows. The `constraints` are those that the free rows must keep to.
        """
        if status is None:
            status = np.full(len(self.rows.nodes), FREE, np.uint8)
        multipliers = start.copy()
        bound, worths, shares = lagrangian.descend(
            self.rows.offsets,
            self.rows.targets,
            self.holders.offsets,
            self.holders.targets,
            self.sizes,
            status,
            constraints.count,
            None if constraints.only_count else constraints.for_kernels(len(status)),
            float(UNIT * aim),
            UNIT * (enough + 1) - 1,  # This is the most that rounds down to `enough`.
            steps,
            multipliers,
        )
        return Descent(bound, multipliers, worths, shares)


def _distinct(*parts: np.ndarray) -> np.ndarray:
    """The nodes of these arrays, each once, in the order of their first appearance."""
    joined = np.concatenate(parts, dtype=np.int64)
    return joined[np.sort(np.unique(joined, return_index=True)[1])]
