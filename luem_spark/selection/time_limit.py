"""Keeping a time limit: how the time is shared between exact rounds, hurried rounds and the picks' groups.

The groups of the picks must be computed before the end too. So some are computed as the rounds go, which shows what
they cost, and that much time is set aside for those still pending.
"""

import math
import time

from ..groups import costs
from ..progress import Deadline
from .solution import Solution

OVERRUN = 1.12  # At so many times the limit a list ends, full or not. The manual promises at most 1.25.
FINISHING_SHARE = 0.06  # Hurried rounds leave this share of the limit for the bound and the result.
GRACE_WORK = costs.SECOND  # Any limit leaves room for this much, however slow the machine or its compiler is.


class TimeLimit:
    """The limit of one list, which starts to run when this object is made. `cut_short` says that it ended the list."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.deadline = Deadline(self.seconds)
        self.half = Deadline(self.seconds / 2)
        self._end = Deadline(OVERRUN * self.seconds)
        self.cut_short = False
        self._seconds_per_group = 0.0  # This is measured on the latest batch of picked groups.

    def allows_a_round(self, solution: Solution) -> bool:
        """Whether the list may go on. The first seed is always allowed."""
        if self.seconds == math.inf:
            return True
        self._compute_groups_if_due(solution)
        if solution.picks and self._end.passed:
            rounds = len(solution.picks) * solution.gains.costs.greedy_round
            self.cut_short = solution.gains.work + solution.groups.work + rounds > GRACE_WORK
        return not self.cut_short

    def for_an_exact_round(self, solution: Solution) -> Deadline:
        """Exact rounds get half of the time, and the rest as far as a hurried end of the list does not need it."""
        if self.seconds == math.inf:
            return self.deadline
        hurried_round = self._seconds_per_group + costs.ROUND / costs.SECOND
        spare = self._spare(solution) - 2 * _rounds_left(solution) * hurried_round
        return Deadline(min(self.deadline.left, max(self.half.left, spare)))

    def share_of_a_round(self, solution: Solution) -> float:
        """The seconds that a hurried round may take, beside those for its group."""
        for_rounds = self._spare(solution) - FINISHING_SHARE * self.seconds
        return max(0.0, for_rounds / _rounds_left(solution) - self._seconds_per_group)

    def _compute_groups_if_due(self, solution: Solution) -> None:
        """Many groups at once are cheaper, so they wait until they would take a quarter of the time that is left."""
        groups = solution.groups
        if self._seconds_per_group:
            due = self._spare(solution) < 0.75 * self._end.left
        else:  # A first batch, of about a hundredth of the limit, must show what a group costs.
            due = groups.work > max(solution.gains.costs.smallest_batch, costs.work_in(self.seconds / 100))
        count = groups.pending
        if due and count:
            began = time.monotonic()
            groups.compute_pending()
            self._seconds_per_group = (time.monotonic() - began) / count

    def _spare(self, solution: Solution) -> float:
        """The seconds to the very end, less those that the pending groups will take."""
        return self._end.left - solution.groups.pending * self._seconds_per_group


def _rounds_left(solution: Solution) -> int:
    return max(1, min(solution.rounds_left, solution.gains.total))
