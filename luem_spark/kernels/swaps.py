"""Simulated annealing of a seed list on a table of groups, whose members are classes of people with sizes.

A move brings a row in, for the seed that is then missed least. It is weighed in one pass over that row, because each
class knows how many seeds hold it and, if one does, which.
"""

import numpy as np

from .jit import arcs, kernel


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
def anneal(
    offsets: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    seeds: np.ndarray,
    offers: np.ndarray,
    tolerated: np.ndarray,
) -> tuple[np.ndarray, int]:
    """Take each of the offered rows into `seeds`, unless that loses more than is `tolerated` for it.

    Returns the best list on the way, and what it engages.
    """
    held, losses = np.zeros((len(sizes), 2), np.int32), np.zeros(len(seeds), np.int64)
    relief, touched = np.zeros(len(seeds), np.int64), np.empty(len(seeds) + 1, np.int64)
    seated, engaged = np.zeros(len(offsets) - 1, np.bool_), 0
    for place in range(len(seeds)):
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
        place, loss = weakest, losses[weakest]
        for other in touched[:count]:
            if losses[other] - relief[other] < loss:
                place, loss = other, losses[other] - relief[other]
            relief[other] = 0
        if loss - gain <= tolerated[move]:
            engaged += _seat(offsets, members, sizes, seeds[place], place, np.int64(-1), held, losses)
            engaged += _seat(offsets, members, sizes, row, place, np.int64(1), held, losses)
            seated[seeds[place]], seated[row], seeds[place] = False, True, row
            weakest = int(np.argmin(losses))
            if engaged > most:
                best, most = seeds.copy(), engaged
    return best, most
