"""The candidates of a forecast: a shortlist by recent friends, since only their groups are computed in each sample."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..groups.costs import LANES
from ..selection.constraints import BUDGET, CHANGES, Constraints
from ..selection.ranking import best_nodes
from ..selection.request import MOST_FORECAST_SEEDS
from .activity import Activity

CANDIDATES_PER_SEAT = (
    3  # A seat is a place on the list. Their number is then rounded up to whole batches of a multi-source BFS.
)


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
    best = [best_nodes(scores, allowed, count) for scores in rankings]
    return np.unique(np.concatenate([*best, limits.kept, limits.former]))
