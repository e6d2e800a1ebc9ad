"""The bound that every run reports. It rests on submodularity, as the paper's Lemma 1 does: no b seeds add more to
a list than its b largest gains.
"""

import itertools

from ..progress import Deadline
from .campaign import Campaign
from .era import UNLIMITED, Search, sum_of_largest

HEURISTIC_WORK = 10**10  # evaluations × arcs that a heuristic may spend on its bound


def online_bound(start: Search, campaign: Campaign, b: int, exact_rounds: int, deadline: Deadline) -> int:
    """The least of the bounds at the start, at the end, and before each exact greedy round."""
    bound, engaged = start.total, 0
    for pick in campaign.picks[:exact_rounds]:
        bound = min(bound, engaged + b * pick.gain)
        engaged += pick.gain
    exact = exact_rounds == len(campaign.picks)
    work = UNLIMITED if exact else HEURISTIC_WORK

    def tightened(search: Search, engaged: int) -> int:
        if engaged < bound and b:
            search.best(b, deadline=deadline, work=work, enough=bound - engaged, ties=False)
            return min(bound, engaged + sum_of_largest(search.bounds, b))
        return min(bound, engaged)

    bound = tightened(campaign.search, campaign.engaged)
    # At the start the b largest gains add up to no less than these, so that search may be known to be in vain.
    sizes = itertools.accumulate(pick.fetch().weight(start.weights) for pick in campaign.picks)
    if all(size < bound for size in sizes):
        bound = tightened(start.fork(), 0)
    return bound
