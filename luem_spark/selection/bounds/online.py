"""The online bound (Leskovec and others, 2007), which every run reports unless another bound is tighter.

Why it is true: take any list S, and the best allowed list. The best list engages no more than both together. By
submodularity, as in the paper's Lemma 1, its seeds add no more to S together than each would add alone. So

    optimum ≤ what S engages + the largest sum of gains that the constraints allow,

which with b seeds is the b largest gains. Any upper bound may stand in for a gain. S is tried as the empty list, as
the list before each exact greedy round, and as the final list. The bound is loose where the largest gains overlap.
"""

import itertools

import numpy as np

from ...groups.costs import SECOND, UNLIMITED
from ...progress import Deadline
from ..constraints import Constraints
from ..gains.bounds import GainBounds
from ..lazy import settle
from ..solution import Solution
from ..thresholds import Charges, TopGains

SEARCH_WORK = 10 * SECOND  # The search for the largest gains may take this much, unless the list is exact greedy's.
# Under further rows, cheap nodes have low thresholds, which rule out few of them. On a large core the search would then
# take as long as the selection did, so it only looks at the most promising nodes.
BRIEF_SEARCH_WORK = SECOND // 15


def online_bound(
    solution: Solution,
    constraints: Constraints,
    deadline: Deadline,
    *,
    exact_rounds: int = 0,
    useful_below: int = UNLIMITED,
    work: int = SEARCH_WORK,
) -> int:
    """A proven upper bound on what any list within the `constraints` engages in the solution's problem.

    The solution starts with `exact_rounds` of exact greedy's picks. No work goes into a bound that is seen to stay at
    or above `useful_below`.
    """
    start = solution.problem.start
    bound = start.total
    if constraints.only_count:
        engaged = 0
        for pick in solution.picks[:exact_rounds]:
            bound = min(bound, engaged + constraints.count * pick.gain)  # That pick's gain was the largest.
            engaged += pick.gain
        if exact_rounds == len(solution.picks):
            work = UNLIMITED
    elif start.costs.large:
        work = min(work, BRIEF_SEARCH_WORK)

    def bound_after(gains: GainBounds, engaged: int) -> int:
        if constraints.count == 0:
            return engaged
        enough = min(bound, useful_below) - engaged
        if enough <= 0:
            return bound
        find_largest_gains(gains, constraints, deadline, work, enough)
        return engaged + constraints.most(gains.capped())

    bound = min(bound, bound_after(solution.gains, solution.engaged))
    # From the empty list the bound is no less than the sum of the picks' whole groups, which may settle the matter.
    sums = itertools.accumulate(pick.fetch().weight(start.weights) for pick in solution.picks)
    if all(total < min(bound, useful_below) for total in sums):
        bound = min(bound, bound_after(start.copy(), 0))
    return bound


def find_largest_gains(
    gains: GainBounds, constraints: Constraints, deadline: Deadline, work: int, enough: int = UNLIMITED
) -> None:
    """Make exact the gains on which `constraints.most` depends, or stop once those found add up to `enough`."""
    if constraints.only_count:
        thresholds = TopGains(min(constraints.count, gains.source.nodes), break_ties=False, enough=enough)
        settle(gains, thresholds, deadline=deadline, work=work)
        return
    gains.prepare()
    began = gains.work
    while True:  # These thresholds can fall, and so bring back nodes that were ruled out.
        before = gains.work
        charges = Charges(constraints, enough)
        complete = settle(gains, charges, np.flatnonzero(gains.bounds), deadline=deadline, work=work - (before - began))
        if not complete or gains.work == before:
            return
