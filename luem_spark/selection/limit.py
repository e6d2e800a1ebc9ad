"""Keeping a time limit. The groups of picked seeds are computed as the rounds go, so that their cost is known."""

import math
import time

from ..progress import Deadline
from .campaign import Campaign

OVERRUN = 1.12  # at so many times the limit a list ends, full or not
ROUND_SECONDS = 0.002  # beside its group
GRACE_WORK = 10**9  # any limit leaves room for this much, however slow the machine or its compiler


class TimeLimit:
    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.deadline, self.half, self._end = (Deadline(share * self.seconds) for share in (1, 0.5, OVERRUN))
        self.cut_short = False
        self._group_seconds = 0.0  # of the latest

    def allows_a_round(self, campaign: Campaign) -> bool:
        shelf, groups = campaign.shelf, campaign.search.groups
        if shelf.owed > max(groups.least_work, self.seconds * 10**7):
            began, count = time.monotonic(), shelf.fill()
            self._group_seconds = (time.monotonic() - began) / count
        if campaign.picks and self._end.passed:
            self.cut_short = campaign.search.work + shelf.work + len(campaign.picks) * ROUND_SECONDS * 1e9 > GRACE_WORK
        return not self.cut_short

    def for_an_exact_round(self, campaign: Campaign) -> Deadline:
        """Exact rounds get half of the time, and the rest as far as a hurried end of the list does not need it."""
        spare = self._end.left - 2 * self._rounds(campaign) * (self._group_seconds + ROUND_SECONDS)
        return Deadline(min(self.deadline.left, max(self.half.left, spare)))

    def share_of_a_round(self, campaign: Campaign) -> float:
        """Seconds to search. Early seeds matter more, and a seed that costs a group always deserves some search."""
        rounds = self._rounds(campaign)
        spare = (self._end.left - 0.04 * self.seconds) / rounds - self._group_seconds - ROUND_SECONDS
        return max(spare * min(rounds, 1.5), self._group_seconds / 4)

    def _rounds(self, campaign: Campaign) -> int:
        return max(1, min(campaign.rounds_left, campaign.search.total))
