"""Simulated annealing of a seed list on a table of groups, whose members are classes of people with sizes.

A move brings a row in, for the seed that is then missed least. It is weighed in one pass over that row, because each
class knows how many seeds hold it and, if one does, which. Under a budget a move may put out several seeds or none,
and money counts at its price, so that a dear seed can give way to cheap ones by steps.
"""

import numpy as np

from .jit import arcs, kernel
from .knapsack import Limits

EMPTY = -1  # a place without a seed


@kernel
def _seat(
    offsets: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    row: int,
    place: int,
    sign: int,
    held: np.ndarray,
    losses: np.ndarray,
) -> int:
    """Put a row in a place (sign 1) or take it out (-1). `held` has each class's count and sum of places."""
    change = 0
    for at in arcs(offsets, row):
        one = members[at]
        before = held[one, 0]
        if before == 1:
            losses[held[one, 1]] -= sizes[one]
        held[one, 0] += sign
        held[one, 1] ^= place
        if held[one, 0] == 1:
            losses[held[one, 1]] += sizes[one]
        change += sizes[one] * (np.int64(before == 0) - np.int64(held[one, 0] == 0))
    return change


@kernel
def _make_room(
    row: int, seeds: np.ndarray, losses: np.ndarray, relief: np.ndarray, limits: Limits, price: float, out: np.ndarray
) -> tuple[int, float]:
    """Put in `out` the places to empty for a row, which takes the first. Returns their count and net loss."""
    money, changes, vacant = limits.budget - limits.costs[row], limits.changes - limits.new[row], EMPTY
    for place in range(len(seeds)):
        if seeds[place] == EMPTY:
            vacant = place
        else:
            money, changes = money - limits.costs[seeds[place]], changes - limits.new[seeds[place]]
    count, loss, left = 0, price * limits.costs[row], seeds.copy()
    while money < 0 or changes < 0 or not count:
        chosen, least = EMPTY, np.inf
        for place in range(len(seeds)):
            seed = left[place]
            if seed != EMPTY and (changes >= 0 or limits.new[seed]):
                net = losses[place] - relief[place] - price * limits.costs[seed]
                if money < 0 and net > 0:
                    net *= max(1.0, -money / (limits.costs[seed] + 1e-9))
                if net < least:
                    chosen, least = place, net
        if money >= 0 and changes >= 0 and vacant != EMPTY and least > 0:
            out[0] = vacant
            return 1, loss
        if chosen == EMPTY:
            return 0, np.inf
        seed, left[chosen], out[count] = left[chosen], EMPTY, chosen
        money, changes, count = money + limits.costs[seed], changes + limits.new[seed], count + 1
        loss += losses[chosen] - relief[chosen] - price * limits.costs[seed]
    return count, loss


@kernel
def anneal(
    offsets: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    seeds: np.ndarray,
    offers: np.ndarray,
    tolerated: np.ndarray,
    limits: Limits | None,
    price: float,
) -> tuple[np.ndarray, int]:
    """Take each of the offered rows into `seeds`, unless that loses more than is `tolerated` for it.

    Only with `limits` may places be EMPTY. Returns the best list on the way, and what it engages.
    """
    held, losses = np.zeros((len(sizes), 2), np.int32), np.zeros(len(seeds), np.int64)
    relief, touched = np.zeros(len(seeds), np.int64), np.empty(len(seeds) + 1, np.int64)
    seated, engaged, out = np.zeros(len(offsets) - 1, np.bool_), 0, np.empty(len(seeds), np.int64)
    for place in range(len(seeds)):
        if seeds[place] != EMPTY:
            engaged += _seat(offsets, members, sizes, seeds[place], place, np.int64(1), held, losses)
            seated[seeds[place]] = True
    best, most, weakest = seeds.copy(), engaged, int(np.argmin(losses))
    for move in range(len(offers)):
        row = offers[move]
        if seated[row]:
            continue
        gain, count = 0, 0
        for at in arcs(offsets, row):
            one = members[at]
            gain += sizes[one] * (held[one, 0] == 0)
            if held[one, 0] == 1 and sizes[one]:
                touched[count] = held[one, 1]
                count += int(relief[held[one, 1]] == 0)
                relief[held[one, 1]] += sizes[one]
        if limits is None:
            leaving, out[0], loss = 1, weakest, float(losses[weakest])
            for other in touched[:count]:
                if losses[other] - relief[other] < loss:
                    out[0], loss = other, float(losses[other] - relief[other])
        else:
            leaving, loss = _make_room(row, seeds, losses, relief, limits, price, out)
        for other in touched[:count]:
            relief[other] = 0
        if loss - gain <= tolerated[move]:
            for place in out[:leaving]:
                if seeds[place] != EMPTY:
                    engaged += _seat(offsets, members, sizes, seeds[place], place, np.int64(-1), held, losses)
                    seated[seeds[place]], seeds[place] = False, EMPTY
            engaged += _seat(offsets, members, sizes, row, out[0], np.int64(1), held, losses)
            seated[row], seeds[out[0]] = True, row
            weakest = int(np.argmin(losses))
            if engaged > most:
                best, most = seeds.copy(), engaged
    return best, most
