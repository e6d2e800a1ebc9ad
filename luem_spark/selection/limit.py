"""Keeping a time limit. The groups of picked seeds are computed as the rounds go, so that their cost is known."""

import math
import time

import numpy as np

from ..progress import Deadline
from .campaign import Campaign
from .era import WORK_PER_SECOND, ranked

OVERRUN = 1.12  # at so many times the limit a list ends, full or not
ROUND_SECONDS = 0.002  # beside its group
SHORTLIST = 8192
GRACE_WORK = 10**9  # any limit leaves room for this much, however slow the machine or its compiler


class TimeLimit:
    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.deadline, self.half, self._end = (Deadline(share * self.seconds) for share in (1, 0.5, OVERRUN))
        self.cut_short = False
        self._group_seconds = 0.0  # of the latest

    def allows_a_round(self, campaign: Campaign) -> bool:
        shelf, least = campaign.shelf, max(campaign.search.groups.least_work, self.seconds * 10**7)
        # Many at once are cheaper, but a first few must show the price.
        due = self._spare(campaign) < 0.75 * self._end.left if self._group_seconds else shelf.work > least
        if due and shelf.on_order:
            began, count = time.monotonic(), shelf.on_order
            shelf.fill()
            self._group_seconds = (time.monotonic() - began) / count
        if campaign.picks and self._end.passed:
            rounds = len(campaign.picks) * (ROUND_SECONDS * WORK_PER_SECOND + 10 * campaign.search.groups.nodes)
            self.cut_short = campaign.search.work + shelf.work + rounds > GRACE_WORK
        return not self.cut_short

    def for_an_exact_round(self, campaign: Campaign) -> Deadline:
        """Exact rounds get half of the time, and the rest as far as a hurried end of the list does not need it."""
        spare = self._spare(campaign) - 2 * self._rounds(campaign) * (self._group_seconds + ROUND_SECONDS)
        return Deadline(min(self.deadline.left, max(self.half.left, spare)))

    def share_of_a_round(self, campaign: Campaign) -> float:
        """Seconds, beside those for its group."""
        return max(0.0, (self._spare(campaign) - 0.06 * self.seconds) / self._rounds(campaign) - self._group_seconds)

    def _spare(self, campaign: Campaign) -> float:
        return self._end.left - campaign.shelf.on_order * self._group_seconds

    def _rounds(self, campaign: Campaign) -> int:
        return max(1, min(campaign.rounds_left, campaign.search.total))


def hurry(campaign: Campaign, limit: TimeLimit) -> Campaign:
    """Finish the list from the nodes whose gains are nearly known. More become known when there is time to spare, and
    when those at hand have grown poor.
    """
    search, credit, level = campaign.search, 0.0, math.inf
    known, shortlist, gain = np.zeros(search.groups.nodes, bool), np.empty(0, np.int64), 0
    while not campaign.done and limit.allows_a_round(campaign):
        share, began = limit.share_of_a_round(campaign), time.monotonic()
        if explored := credit + share >= limit.seconds / 30 > 0 or 2 * gain < level:
            before = np.count_nonzero(known)
            search.explore(known, Deadline(max(share / 2, limit.seconds / 60)), campaign.handicaps)
            hopeful = np.flatnonzero(known & (search.bounds > 0) & campaign.left.fitting)
            shortlist = np.sort(ranked(campaign.appeal(search.bounds), hopeful, SHORTLIST))
        best = campaign.best(shortlist, Deadline(share / 2), insist=True)
        if explored and not len(shortlist) and before == np.count_nonzero(known):
            break
        gain = campaign.add(best.nodes[0]).gain if len(best.nodes) else 0
        level = max(gain, 1) if explored else level
        credit += share - (time.monotonic() - began)
    return campaign
