"""The bound that every run reports.

The online bound rests on submodularity, as the paper's Lemma 1 does: no b seeds add more to a list than its b largest
gains. It is loose where those gains overlap, and then a short spell of `Pricing` follows.
"""

import itertools

from ..groups.seg import LARGE_ARCS
from ..progress import Deadline
from .allowance import Allowance
from .campaign import Campaign
from .contest import settle
from .era import UNLIMITED, Search
from .pool import BYTES_PER_MEMBER, bytes_to_pool
from .pricing import Pricing

HEURISTIC_WORK = 10**10  # that the online bound may take, after a list that is not greedy's
KNAPSACK_DOUBT = 300  # under other limits, large cores need many more groups, each far slower than its estimate
LOOSE = 0.97  # a proven share below this is worth more work
RUN_WORK, ARC_WORK, RUN_JOBS = 4 * 10**9, 60, 40  # what starting and loading take
STEPS = 30
POOL_BYTES, POOLED_WORK = 250_000_000, 200  # in all, and for each member


def online_bound(
    start: Search,
    campaign: Campaign,
    allowance: Allowance,
    exact_rounds: int,
    deadline: Deadline,
    known: int = UNLIMITED,
    work: int = HEURISTIC_WORK,
) -> int:
    """The least of what is `known` and the bounds at the start, at the end, and before each exact greedy round."""
    bound, engaged = min(known, start.total), 0
    if allowance.plain:
        for pick in campaign.picks[:exact_rounds]:
            bound = min(bound, engaged + allowance.seats * pick.gain)
            engaged += pick.gain
        work = UNLIMITED if exact_rounds == len(campaign.picks) else work
    elif start.groups.arcs > LARGE_ARCS:
        work //= KNAPSACK_DOUBT

    def tightened(search: Search, engaged: int) -> int:
        if engaged < bound and allowance.seats:
            settle(search, allowance, deadline, work, enough=bound - engaged)
            return min(bound, engaged + allowance.most(search.bounds))
        return min(bound, engaged)

    bound = tightened(campaign.search, campaign.engaged)
    # At the start the b largest gains add up to no less than these, so that search may be known to be in vain.
    sizes = itertools.accumulate(pick.fetch().weight(start.weights) for pick in campaign.picks)
    if all(size < bound for size in sizes):
        bound = tightened(start.fork(), 0)
    return bound


def priced_bound(
    start: Search, campaign: Campaign, allowance: Allowance, memory: int, deadline: Deadline, spent: float
) -> int:
    """Within a quarter of the run's work. That is estimated, so that the same run gives the same bound.

    On a large core estimates can be far too low, so there it also keeps to a quarter of the seconds `spent`.
    """
    groups = start.groups
    run = RUN_WORK + ARC_WORK * groups.arcs + RUN_JOBS * groups.remote * groups.least_work + campaign.search.work
    if groups.arcs > LARGE_ARCS:
        deadline = Deadline(min(deadline.left, max(1.0, spent / 4)))
    memory = min(memory, POOL_BYTES, BYTES_PER_MEMBER * run // (4 * POOLED_WORK))
    if 2 * (own := bytes_to_pool(campaign.picks)) > memory:
        return start.total
    pricing = Pricing(start, campaign, allowance, memory)
    b = pricing.b
    most = max(2 * b, b * memory // (2 * own))  # groups at once, if they are as large as the seeds'
    pricing.check(min(3 * b + 30, most), deadline, run // 6)
    if pricing.work >= run // 6 or deadline.passed:
        return pricing.bound
    pricing.tune(campaign.engaged, STEPS)
    pricing.guess(min(5 * b + 50, most), deadline, run // 20)
    pricing.tune(campaign.engaged, STEPS)
    pricing.check(0, deadline, run // 4 - pricing.work)
    return pricing.bound
