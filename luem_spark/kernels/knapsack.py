"""An upper bound on the worth of any choice of items within packing constraints, by Lagrangian relaxation.

The number of items, and the least and the most from each of some disjoint subsets, form a matroid, on which taking the
best items is optimal. Every other row, such as a budget, gets a multiplier: each item pays for what it uses, and the
capacity is paid back. For any multipliers of 0 or more, the best items by their net worth then give a bound.

That bound is convex and piecewise linear in a multiplier, and each choice of items is one of its lines. The search
keeps one choice that overspends and one that does not, and goes to where their lines cross. About a dozen steps find
the minimum. With one such row, the result is the value of the linear relaxation. With several, they take turns, and the
result is a true bound that may be a little higher.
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
    """The constraints on a choice of items.

    Their arrays may end with further items, for which no worth is given. Those are worth 0, and only meet minimums.
    """

    most_items: int
    subset_of: np.ndarray  # Each item's subset (int32) is an index into the next two arrays.
    least: np.ndarray  # So many places are reserved for a subset, even if it has too few items to fill them.
    most: np.ndarray
    usage: np.ndarray  # These are the other rows, of which there is at least one. There is a column for each item.
    capacities: np.ndarray


@kernel
def _keep_best(net: np.ndarray, subset_of: np.ndarray, taken: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    """Of the taken items, keep the best in each subset, up to its capacity. Returns each subset's cutoff.

    That is the net worth of the last item kept, or of the best item if none may be kept, or 0 if there was room.
    """
    subsets = len(capacities)
    counts = np.zeros(subsets, np.int64)
    for item in range(len(net)):
        counts[subset_of[item]] += taken[item]
    # Each subset that has no room to spare gets a heap, and all heaps lie in one array.
    starts = np.zeros(subsets + 1, np.int64)
    for subset in range(subsets):
        size = max(capacities[subset], 1)
        starts[subset + 1] = starts[subset] + (size if counts[subset] >= size else 0)
    cutoffs = np.zeros(subsets)
    if starts[subsets] == 0:
        return cutoffs
    best = np.full(starts[subsets], -np.inf)
    for item in range(len(net)):
        if taken[item]:
            start = starts[subset_of[item]]
            end = starts[subset_of[item] + 1]
            if start < end and net[item] > best[start]:
                admit(best[start:end], net[item])

    ties = np.zeros(subsets, np.int64)  # So many items whose net worth equals the cutoff may stay.
    for subset in range(subsets):
        if starts[subset] < starts[subset + 1]:
            cutoffs[subset] = best[starts[subset]]
            for position in range(starts[subset], starts[subset] + capacities[subset]):
                ties[subset] += best[position] == cutoffs[subset]
    for item in range(len(net)):
        subset = subset_of[item]
        if taken[item] and net[item] <= cutoffs[subset] and starts[subset] < starts[subset + 1]:
            taken[item] = net[item] == cutoffs[subset] and ties[subset] > 0
            ties[subset] -= taken[item]
    return cutoffs


@kernel
def _choose(net: np.ndarray, limits: Limits, taken: np.ndarray, for_subsets: np.ndarray) -> float:
    """Flag the best items by their net worth as `taken`. Returns the multiplier of the count.

    Those of the subsets go into `for_subsets`, so that an item is worth taking if it nets more than the two together.
    """
    items = len(net)
    subset_of = limits.subset_of
    reserved = 0
    for least in limits.least:
        reserved += least
    # The best items of a subset meet its minimum, even at a loss. The others compete for the places that are left.
    forced = np.zeros(items, np.bool_)
    forced_cutoffs = np.zeros(len(for_subsets))
    if reserved:
        for item in range(items):
            forced[item] = limits.least[subset_of[item]] > 0
        forced_cutoffs = _keep_best(net, subset_of, forced, limits.least)
    for item in range(items):
        taken[item] = net[item] > 0 and not forced[item]
    room = np.empty(len(for_subsets), np.int64)
    for subset in range(len(room)):
        room[subset] = limits.most[subset] - limits.least[subset]
    cutoffs = _keep_best(net, subset_of, taken, room)
    for_count = _keep_best(net, np.zeros(items, np.int32), taken, np.full(1, limits.most_items - reserved))[0]
    for item in range(items):
        taken[item] |= forced[item]

    for subset in range(len(for_subsets)):
        threshold = max(for_count, cutoffs[subset])
        if limits.least[subset]:
            threshold = min(threshold, forced_cutoffs[subset])
        for_subsets[subset] = threshold - for_count
    return float(for_count)


@kernel
def _choose_at(
    multiplier: float, worths: np.ndarray, usage: np.ndarray, limits: Limits, taken: np.ndarray, for_subsets: np.ndarray
) -> tuple[float, float, float]:
    """Take the best items by their worth less what they pay for one row's `usage`.

    Returns their worth, their usage, and the multiplier of the count. An infinite multiplier gives the choice that uses
    least, whatever it is worth.
    """
    net = np.empty(len(worths))
    for item in range(len(worths)):
        net[item] = -usage[item] if multiplier == np.inf else worths[item] - multiplier * usage[item]
    for_count = _choose(net, limits, taken, for_subsets)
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
    taken = np.empty(len(worths), np.bool_)
    over = np.empty(len(worths), np.bool_)  # This is the latest choice that overspends.
    under = np.zeros(len(worths), np.bool_)  # This is the latest that does not.
    multiplier = 0.0
    worth, used, for_count = _choose_at(multiplier, worths, usage, limits, over, for_subsets)
    over_worth = worth
    over_used = used
    under_worth = 0.0
    under_used = 0.0
    if used > capacity:
        under_worth, under_used, _ = _choose_at(np.inf, worths, usage, limits, under, for_subsets.copy())
    is_bracketed = under_used <= capacity < used
    for _ in range(MOST_STEPS if is_bracketed else 0):
        multiplier = max(0.0, (over_worth - under_worth) / (over_used - under_used))
        worth, used, for_count = _choose_at(multiplier, worths, usage, limits, taken, for_subsets)
        if worth - multiplier * used <= under_worth - multiplier * under_used + 1e-13 * abs(worth + under_worth):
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
    if is_bracketed:
        part = int(WHOLE * (capacity - under_used) / (over_used - under_used) + 0.5)
    for item in range(len(shares)):
        shares[item] = part * over[item] + (WHOLE - part) * under[item]
    bound = worth + multiplier * (capacity - used)
    if multiplier > 0 or worth > 2**52:  # Otherwise these are sums of whole numbers, which are exact.
        bound += MARGIN * (abs(worth) + multiplier * capacity)
    return bound, multiplier, for_count


@kernel
def relax(worths: np.ndarray, limits: Limits, shares: np.ndarray) -> tuple[float, float, np.ndarray, np.ndarray]:
    """Returns the bound, and the multipliers of the count, the subsets and the other rows.

    `shares` is filled with how much of each item the relaxation takes, from 0 to WHOLE.
    """
    rows = len(limits.capacities)
    multipliers = np.zeros(rows)
    for_subsets = np.zeros(len(limits.least))
    net = np.empty(len(limits.subset_of))
    bound = 0.0
    for_count = 0.0
    for turn in range(1 if rows == 1 else TURNS * rows):
        row = turn % rows
        paid_back = 0.0  # This is what the other rows' capacities are worth, plus a margin for rounding.
        total = 0.0
        for item in range(len(net)):
            net[item] = worths[item] if item < len(worths) else 0
            total += net[item]
        for other in range(rows):
            if other != row and multipliers[other] > 0:
                paid_back += multipliers[other] * limits.capacities[other] * (1 + MARGIN) + MARGIN * total
                for item in range(len(net)):
                    net[item] -= multipliers[other] * limits.usage[other, item]
        bound, multipliers[row], for_count = _best_multiplier(net, limits, row, shares, for_subsets)
        bound += paid_back
    # An item of no worth only fills a place, and may be one that the caller has banned.
    for item in range(len(worths)):
        shares[item] *= worths[item] > 0
    return bound, for_count, for_subsets, multipliers
