"""The candidates of a forecast: a shortlist by recent friends, since only their groups are computed in each sample."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..groups.costs import LANES
from ..selection.constraints import BUDGET, CHANGES, Constraints
from ..selection.quotas import Quotas
from ..selection.ranking import best_nodes, ranks_within
from ..selection.request import MOST_FORECAST_SEEDS
from ..selection.reserve import NOBODY
from .activity import Activity

# A seat is a place on the list. The number of candidates is rounded up to whole batches of a multi-source BFS.
CANDIDATES_PER_SEAT = 3


class Limits(NamedTuple):
    """Which lists a forecast may give. Nodes are numbered as in the log, and `eligible` has a flag for each."""

    eligible: np.ndarray
    constraints: Constraints
    kept: np.ndarray = np.empty(0, np.int64)  # These are seeds already.
    former: np.ndarray = np.empty(0, np.int64)  # These were on the previous list.


def shortlist(limits: Limits, activity: Activity) -> np.ndarray:
    """The candidates, with the kept and the former seeds, in ascending order."""
    # The same candidates serve the list that is chosen without the limit on changes.
    may_be_chosen = limits.constraints.without(CHANGES).fitting(limits.eligible) & (activity.records > 0)
    may_be_chosen[limits.kept] = False
    allowed = np.flatnonzero(may_be_chosen)
    # Somebody may reach the people who count over several hops, and have none of them as a friend.
    rankings = [activity.friends, activity.weighted_friends]
    seats = limits.constraints.count

    budget = limits.constraints.row(BUDGET)
    if budget is not None:
        costs = budget.usage_of(np.arange(len(limits.eligible)))
        for_the_price = [scores / np.maximum(costs, 0.5) for scores in rankings]  # A free seed beats the cheapest.
        rankings += [*for_the_price, -costs]  # The cheapest can fill a seat with what money is left.
        best_buys = best_nodes(for_the_price[-1], allowed, MOST_FORECAST_SEEDS + 1)
        seats = min(seats, int(np.count_nonzero(np.cumsum(costs[best_buys]) <= budget.capacity)))
        if seats > MOST_FORECAST_SEEDS:
            raise InputError(
                f"The budget buys over {MOST_FORECAST_SEEDS:,} seeds, the most that a forecast picks. "
                "Lower it, or limit the list with -b."
            )

    count = LANES * math.ceil(CANDIDATES_PER_SEAT * max(1, seats) / LANES)
    quotas = limits.constraints.quotas
    if quotas is None:
        best = [best_nodes(scores, allowed, count) for scores in rankings]
    else:
        best = [_best_within(quotas, scores, allowed, count) for scores in rankings]
        best.append(_for_the_minimums(quotas, activity, limits.eligible))
    return np.unique(np.concatenate([*best, limits.kept, limits.former]))


def _best_within(quotas: Quotas, scores: np.ndarray, allowed: np.ndarray, count: int) -> np.ndarray:
    """The best nodes, of which no segment has more than its seats call for, and none fewer."""
    ranked = best_nodes(scores, allowed, len(allowed))
    segments = quotas.segment_of[ranked]
    seat = ranks_within(segments) // CANDIDATES_PER_SEAT
    return np.concatenate([ranked[seat < quotas.most[segments]][:count], ranked[seat < quotas.least[segments]]])


def _for_the_minimums(quotas: Quotas, activity: Activity, eligible: np.ndarray) -> np.ndarray:
    """Nodes with whom the minimums can surely be met, even if they have no recent record."""
    if quotas.reserve:
        return np.flatnonzero(quotas.reserve.member_of != NOBODY)
    wanted = np.flatnonzero(eligible & quotas.below_minimum)
    ranked = best_nodes(activity.friends, wanted, len(wanted))
    segments = quotas.segment_of[ranked]
    enough: np.ndarray = ranked[ranks_within(segments) < quotas.least[segments]]
    return enough
