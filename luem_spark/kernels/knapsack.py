"""An upper bound on the worth of any choice of items within packing constraints, by Lagrangian relaxation.

The number of items, and the numbers from disjoint subsets, form a matroid, on which taking the best items is optimal.
Every other row, such as a budget, gets a multiplier: each item pays for what it uses, and the capacity is paid back.
For any multipliers of 0 or more, the best items by their net worth then give a bound.

That bound is convex and piecewise linear in a multiplier. Each step goes to where the lines of a choice that overspends
and of one that does not meet, and about a dozen steps find the minimum. With one such row, the result is the value of
the linear relaxation. With several, they take turns, and the result is a true bound that may be a little higher.
"""

from typing import NamedTuple

import numpy as np

from .heap import admit
from .jit import kernel

WHOLE = 256  # An item's share is a whole number of these parts.
MARGIN = 1e-11  # This share of the sums is added to a bound, to cover their rounding errors.
MOST_STEPS = 100
TURNS = 3  # Where several rows have multipliers, each is searched so many times.


class Limits(NamedTuple):
    """The constraints on a choice of items. Both matrices have a column for each item."""

    most_items: int
    subsets: np.ndarray  # Each row flags a subset, and no item is in two.
    subset_capacities: np.ndarray
    usage: np.ndarray  # These are the other rows, of which there is at least one.
    capacities: np.ndarray


@kernel
def _keep_best(net: np.ndarray, subset: np.ndarray, taken: np.ndarray, capacity: int) -> float:
    """Of the taken items in a subset, keep the best `capacity`. Returns the subset's multiplier.

    That is the net worth of the last item kept, or of the best item if none may be kept, or 0 if there was room.
    """
    count = 0
    for item in range(len(net)):
        count += taken[item] & subset[item]
    if count < capacity or count == 0:
        return 0.0
    best = np.zeros(max(capacity, 1))
    for item in range(len(net)):
        if taken[item] & subset[item] and net[item] > best[0]:
            admit(best, net[item])
    least = best[0]
    ties = 0  # So many items whose net worth equals the least may stay.
    for position in range(capacity):
        if best[position] == least:
            ties += 1
    for item in range(len(net)):
        if taken[item] & subset[item] and net[item] <= least:
            taken[item] = net[item] == least and ties > 0
            if taken[item]:
                ties -= 1
    return float(least)


@kernel
def _choose(
    worths: np.ndarray,
    usage: np.ndarray,
    multiplier: float,
    limits: Limits,
    net: np.ndarray,
    taken: np.ndarray,
    for_subsets: np.ndarray,
) -> tuple[float, float, float]:
    """Take the best items by their worth less what they pay for one row's `usage`.

    Returns their worth, their usage, and the multiplier of the count. Those of the subsets go into `for_subsets`.
    """
    for item in range(len(worths)):
        net[item] = worths[item] - multiplier * usage[item]
        taken[item] = net[item] > 0
    for subset in range(len(for_subsets)):
        capacity = limits.subset_capacities[subset]
        for_subsets[subset] = _keep_best(net, limits.subsets[subset], taken, capacity) if capacity < len(net) else 0.0
    # For the count, the subset is all that are still taken.
    for_count = _keep_best(net, taken, taken, limits.most_items) if limits.most_items <= len(net) else 0.0
    for subset in range(len(for_subsets)):
        for_subsets[subset] = max(0.0, for_subsets[subset] - for_count)
    worth = 0.0
    used = 0.0
    for item in range(len(worths)):
        worth += worths[item] * taken[item]
        used += usage[item] * taken[item]
    return worth, used, for_count


@kernel
def _best_multiplier(
    worths: np.ndarray, limits: Limits, row: int, shares: np.ndarray, for_subsets: np.ndarray
) -> tuple[float, float, float]:
    """Minimise the bound over one row's multiplier. Returns the bound, that multiplier, and the count's."""
    usage = limits.usage[row]
    capacity = limits.capacities[row]
    net = np.empty(len(worths))
    taken = np.empty(len(worths), np.bool_)
    over = np.empty(len(worths), np.bool_)  # This is the latest choice that overspends.
    under = np.zeros(len(worths), np.bool_)  # This is the latest that does not.
    multiplier = 0.0
    worth, used, for_count = _choose(worths, usage, multiplier, limits, net, over, for_subsets)
    over_worth = worth
    over_used = used
    under_worth = 0.0
    under_used = 0.0
    for _ in range(MOST_STEPS if used > capacity else 0):
        multiplier = max(0.0, (over_worth - under_worth) / (over_used - under_used))
        worth, used, for_count = _choose(worths, usage, multiplier, limits, net, taken, for_subsets)
        if worth - multiplier * used <= under_worth - multiplier * under_used + 1e-13 * (worth + under_worth):
            break  # No choice beats the two lines where they meet, so this is the minimum.
        if used > capacity:
            over, taken = taken, over
            over_worth = worth
            over_used = used
        else:
            under, taken = taken, under
            under_worth = worth
            under_used = used

    # The relaxation's solution is the mixture of the two choices that uses the capacity exactly.
    part = WHOLE
    if over_used > capacity:
        part = int(WHOLE * (capacity - under_used) / (over_used - under_used) + 0.5)
    for item in range(len(worths)):
        shares[item] = part * over[item] + (WHOLE - part) * under[item]
    bound = worth + multiplier * (capacity - used)
    if multiplier > 0 or worth > 2**52:  # Otherwise these are sums of whole numbers, which are exact.
        bound += MARGIN * (worth + multiplier * capacity)
    return bound, multiplier, for_count


@kernel
def relax(worths: np.ndarray, limits: Limits, shares: np.ndarray) -> tuple[float, float, np.ndarray, np.ndarray]:
    """Returns the bound, and the multipliers of the count, the subsets and the other rows.

    `shares` is filled with how much of each item the relaxation takes, from 0 to WHOLE.
    """
    rows = len(limits.capacities)
    multipliers = np.zeros(rows)
    for_subsets = np.zeros(len(limits.subset_capacities))
    net = np.empty(len(worths))
    bound = 0.0
    for_count = 0.0
    for turn in range(1 if rows == 1 else TURNS * rows):
        row = turn % rows
        paid_back = 0.0  # This is what the other rows' capacities are worth, plus a margin for rounding.
        for item in range(len(worths)):
            net[item] = worths[item]
        for other in range(rows):
            if other != row and multipliers[other] > 0:
                paid_back += multipliers[other] * limits.capacities[other] * (1 + MARGIN)
                for item in range(len(worths)):
                    net[item] -= multipliers[other] * limits.usage[other, item]
                    paid_back += MARGIN * worths[item]
        bound, multipliers[row], for_count = _best_multiplier(net, limits, row, shares, for_subsets)
        bound += paid_back
    return bound, for_count, for_subsets, multipliers
