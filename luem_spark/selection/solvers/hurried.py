"""Finishing a list when time is too short for exact rounds. This is an anytime form of the greedy algorithm.

Each round takes the best of the nodes whose gains are nearly known. More nodes are explored when there is time to
spare, and when those at hand have grown poor. Every gain on the list is still an exact count.
"""

import math
import time

import numpy as np

from ...groups.costs import work_in
from ...groups.source import Query
from ...progress import Deadline
from ..gains.residual import with_every_set
from ..ranking import best_nodes, best_positions
from ..solution import Solution
from ..time_limit import TimeLimit

SHORTLIST = 8192
EXPLORED_AT_ONCE = 1024
MOST_EXPLORED = 64 * EXPLORED_AT_ONCE
EXPLORATIONS = 30  # Spare time is saved up until it is 1/30 of the limit, so that an exploration is worth starting.


def hurry(solution: Solution, limit: TimeLimit) -> Solution:
    gains = solution.gains
    explored = np.zeros(gains.source.nodes, bool)
    shortlist = np.empty(0, np.int64)
    saved_seconds = 0.0
    gain = 0
    gain_after_exploring = math.inf
    while not solution.done and limit.allows_a_round(solution):
        share = limit.share_of_a_round(solution)
        began = time.monotonic()
        has_time = saved_seconds + share >= limit.seconds / EXPLORATIONS > 0
        explores = has_time or 2 * gain < gain_after_exploring
        if explores:
            explored_before = np.count_nonzero(explored)
            _explore(solution, explored, Deadline(max(share, limit.seconds / EXPLORATIONS) / 2))
            hopeful = np.flatnonzero(solution.remaining.fitting(explored & (gains.bounds > 0)))
            shortlist = np.sort(best_nodes(solution.per_cost(gains.capped()), hopeful, SHORTLIST))
            if not len(shortlist) and np.count_nonzero(explored) == explored_before:
                break  # Nobody is left who could add anybody.
        node = solution.best(shortlist, Deadline(share / 2), insist=True).node
        gain = 0 if node is None else solution.add(node).gain
        if explores:
            gain_after_exploring = max(gain, 1)
        saved_seconds += share - (time.monotonic() - began)
    return solution


def _explore(solution: Solution, explored: np.ndarray, deadline: Deadline) -> None:
    """Tighten the bounds of the most promising nodes that are not yet `explored`, and flag them.

    It evaluates at least one batch, and goes on until the deadline.
    """
    gains = solution.gains
    costs = gains.costs
    explored |= gains.residuals.stored
    gains.walk_bounds()
    waiting = np.flatnonzero(solution.remaining.fitting((gains.bounds > 0) & ~explored))
    promise = solution.per_cost(gains.promise(np.arange(gains.source.nodes)))
    waiting = waiting[best_positions(promise[waiting], MOST_EXPLORED)]
    while len(waiting):
        work = min(costs.largest_batch, max(costs.smallest_batch, work_in(deadline.left)))
        batch = waiting[:EXPLORED_AT_ONCE]
        batch = batch[: max(2, np.searchsorted(costs.evaluation(batch), work, "right"))]
        # Exact gains are found for about one node in 64, and screening leaves a bound and a set for the others.
        top_gains = np.ones(1 + len(batch) // 64, np.int64)
        gains.evaluate(batch, with_every_set(Query(top_gains=top_gains)))
        explored[batch] = True
        waiting = waiting[len(batch) :]
        if deadline.passed:
            return
