"""What it takes to meet the minimums of the quotas, under a budget or a limit on changes.

A list must not spend the money or the changes that its minimums still need. So a seed is allowed only if the cheapest
completion of the list still fits afterwards. A completion fills each reserved seat with either a former seed or a
newcomer, of whom only the newcomer is a change. Only the cheapest few of both kinds in each segment can be in the
cheapest completion, and they are the *reserve*.
"""

from dataclasses import dataclass, replace

import numpy as np

from .ranking import ranks_within

NOBODY = -1
# These are the two kinds. Each number is also how many changes a seed of that kind uses.
FORMER = 0
NEWCOMER = 1


@dataclass(frozen=True)
class Reserve:
    """The members of the reserve, ordered by segment, then by kind, and then by cost."""

    member_of: np.ndarray  # For each node, this is its index in the other arrays, or NOBODY.
    segments: np.ndarray
    kinds: np.ndarray  # Each is FORMER or NEWCOMER.
    costs: np.ndarray
    available: np.ndarray  # This is false for a member who is on the list already.

    @staticmethod
    def of(
        segment_of: np.ndarray, least: np.ndarray, costs: np.ndarray, is_new: np.ndarray, eligible: np.ndarray
    ) -> "Reserve":
        """The reserve for these minimums. All other arrays have an entry for each node."""
        nodes = np.flatnonzero(eligible & (least > 0)[segment_of])
        classes = _classes(segment_of[nodes], is_new[nodes])
        order = np.lexsort((costs[nodes], classes))
        nodes = nodes[order]
        members = nodes[ranks_within(classes[order]) < least[segment_of[nodes]]]
        member_of = np.full(len(segment_of), NOBODY, np.int32)
        member_of[members] = np.arange(len(members))
        kinds = is_new[members].astype(np.int64)
        return Reserve(member_of, segment_of[members], kinds, costs[members], np.ones(len(members), bool))

    def without(self, nodes: np.ndarray) -> "Reserve":
        members = self.member_of[nodes]
        available = self.available.copy()
        available[members[members != NOBODY]] = False
        return replace(self, available=available)

    def restricted_to(self, nodes: np.ndarray) -> "Reserve":
        """The same reserve, for these nodes numbered from 0. Members outside them can still complete a list."""
        return replace(self, member_of=self.member_of[nodes])

    def cheapest_completion(self, least: np.ndarray, changes: int) -> np.ndarray | None:
        """The members who meet these minimums at the least cost, with at most so many newcomers. None if none can.

        Former seeds take as many seats as they can. The changes that are left then go where they save the most.
        """
        former, newcomers = self._rivals_for_each_seat(least)
        needs_newcomer = former == NOBODY
        spare_changes = changes - int(np.count_nonzero(needs_newcomer))
        if spare_changes < 0 or np.any(needs_newcomer & (newcomers == NOBODY)):
            return None
        contested = np.flatnonzero(~needs_newcomer & (newcomers != NOBODY))
        savings = self.costs[former[contested]] - self.costs[newcomers[contested]]
        best = np.argsort(-savings, kind="stable")[:spare_changes]
        needs_newcomer[contested[best[savings[best] > 0]]] = True
        return np.where(needs_newcomer, newcomers, former)

    def affords(self, least: np.ndarray, money: int, changes: int) -> bool:
        completion = self.cheapest_completion(least, changes)
        return completion is not None and int(self.costs[completion].sum()) <= money

    def affordable_next(
        self, segment_of: np.ndarray, least: np.ndarray, costs: np.ndarray, is_new: np.ndarray, money: int, changes: int
    ) -> np.ndarray:
        """Flags for the nodes after whom the minimums can still be met. They must be within reach now."""
        allowances = self._allowances(least, money, changes)
        flags: np.ndarray = costs <= allowances.ravel()[_classes(segment_of, is_new)]
        completion = self.cheapest_completion(least, changes)
        assert completion is not None
        flags[np.isin(self.member_of, completion)] = True
        return flags

    def _allowances(self, least: np.ndarray, money: int, changes: int) -> np.ndarray:
        """The most that a next seed of each segment and kind may cost, or -1.

        That seed either comes on top of a completion, or takes the seat of one of its members from the same segment.
        For example, a former seed who replaces a newcomer frees a change. So it may go with the cheaper completion that
        has one extra change.
        """
        allowances = np.full((len(least), 2), -1, np.int64)
        for extra_changes in (-1, 0, 1):
            completion = self.cheapest_completion(least, changes + extra_changes)
            if completion is None:
                continue
            money_left = money - int(self.costs[completion].sum())
            for kind in (FORMER, NEWCOMER):
                # The completion and the seed together use so many changes too many. The one replaced must free them.
                must_be_freed = extra_changes + kind
                if must_be_freed == 0:
                    allowances[:, kind] = np.maximum(allowances[:, kind], money_left)
                replaced = completion[self.kinds[completion] == must_be_freed]
                np.maximum.at(allowances[:, kind], self.segments[replaced], money_left + self.costs[replaced])
        return allowances

    def _rivals_for_each_seat(self, least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The former seed and the newcomer who could take each reserved seat, either of whom may be NOBODY.

        A segment's newcomers take its seats from the first on, and its former seeds from the last, both cheapest
        first. So the cheapest newcomer is set against the dearest former seed.
        """
        members = np.flatnonzero(self.available)
        ranks = ranks_within(_classes(self.segments[members], self.kinds[members]))
        has_a_seat = ranks < least[self.segments[members]]
        members = members[has_a_seat]
        ranks = ranks[has_a_seat]

        segments = self.segments[members]
        kinds = self.kinds[members]
        ends = np.cumsum(least)[segments]
        seats = np.where(kinds == NEWCOMER, ends - least[segments] + ranks, ends - 1 - ranks)
        rivals = np.full((2, int(least.sum())), NOBODY, np.int64)
        rivals[kinds, seats] = members
        return rivals[FORMER], rivals[NEWCOMER]


def _classes(segments: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """One number for each pair of a segment and a kind."""
    classes: np.ndarray = 2 * segments + kinds
    return classes
