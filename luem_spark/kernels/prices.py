"""Tuning the prices of the Lagrangian bound on a table of groups: the volume algorithm of Barahona and Anbil.

It is fast because people who lie in the same groups are one class, and because worths and covers are only corrected
from step to step. The people whom many groups hold keep the price 0, so their long lists are never read.
"""

import numpy as np

from .jit import arcs, kernel
from .knapsack import WHOLE, Limits, relax
from .lists import admit

UNIT = 255  # a price is a whole number of these parts
FREE, FORCED, BANNED = 0, 1, 2
ROW_BITS = 22


@kernel
def classes_of(offsets: np.ndarray, members: np.ndarray, people: int) -> tuple[np.ndarray, np.ndarray]:
    """Each person's class, numbered in the order of their first people; and those. Each row splits the classes."""
    label, sizes = np.zeros(people, np.int32), np.zeros(people + 1, np.int32)
    inside, heir = np.zeros(people + 1, np.int32), np.full(people + 1, -1, np.int32)
    sizes[0], count = people, 1
    for row in range(len(offsets) - 1):
        for at in arcs(offsets, row):
            inside[label[members[at]]] += 1
        for at in arcs(offsets, row):
            old = label[members[at]]
            if heir[old] < 0:
                heir[old] = old if inside[old] == sizes[old] else count
                count += heir[old] != old
            new = heir[old]
            label[members[at]] = new
            sizes[old] -= 1
            sizes[new] += 1
            inside[old] -= 1
            if not inside[old]:
                heir[old] = -1
    firsts, count = np.empty(count, np.int64), 0
    for person in range(people):
        if heir[label[person]] < 0:
            heir[label[person]], firsts[count] = count, person
            count += 1
        label[person] = heir[label[person]]
    return label, firsts[:count]


@kernel
def transposed(offsets: np.ndarray, members: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    free, rows = np.zeros(columns + 2, np.int64), np.empty(len(members), np.uint32)
    for member in members:
        free[np.int64(member) + 2] += 1
    free = np.cumsum(free)
    for row in range(len(offsets) - 1):
        for at in arcs(offsets, row):
            place = np.int64(members[at]) + 1
            rows[free[place]] = row
            free[place] += 1
    return free[:-1], rows


@kernel
def _fill_seats(status: np.ndarray, worths: np.ndarray, leaders: np.ndarray, chosen: np.ndarray) -> int:
    """Choose the free rows of most worth. Returns their worth."""
    leaders[:] = -1
    for before in (True, False):  # with the last choice first, few others enter the heap
        for row in range(len(status) if len(leaders) else 0):
            key = worths[row] << ROW_BITS | row
            if (chosen[row] > 0) == before and status[row] == FREE and key > leaders[0]:
                admit(leaders, key)
    total, least = 0, leaders[0] if len(leaders) else 2**62
    for row in range(len(status)):
        now = status[row] == FREE and worths[row] << ROW_BITS | row >= least
        total += worths[row] * now
        chosen[row] = WHOLE * now
    return total


@kernel
def descend(
    offsets: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
    holders: np.ndarray,
    sizes: np.ndarray,
    status: np.ndarray,
    seats: int,
    limits: Limits | None,
    aim: float,
    enough: int,
    steps: int,
    prices: np.ndarray,
) -> tuple[int, np.ndarray, np.ndarray]:
    """Move `prices` (float32, in units) so as to lower the bound towards `aim`, or until it is `enough` or less.

    `seats` are what the forced rows leave, and so are the `limits`, where there are others.
    Returns the bound, the rows' worths at those prices, and how often each row was chosen of late. All but that are
    in units. The bound is exact for the prices as rounded.
    """
    rows, classes = len(status), len(sizes)
    worths, best_worths, shares = np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.zeros(rows, np.float32)
    chosen, counted, leaders = np.zeros(rows, np.int32), np.zeros(rows, np.int32), np.empty(min(seats, rows), np.int64)
    units, cover = np.zeros(classes, np.int32), np.zeros(classes, np.int32)
    trial, direction = prices.copy(), np.zeros(classes, np.float32)
    unpriced, best, reach = UNIT * sizes.sum(), 2**62, 0.3
    for step in range(steps + 1):
        for one in range(classes):
            change = np.int32(trial[one] + np.float32(0.5)) - units[one]
            if change:
                units[one] += change
                amount = change * sizes[one]
                unpriced -= amount
                for at in arcs(starts, one):
                    worths[holders[at]] += amount
        if limits is None:
            value = unpriced + _fill_seats(status, worths, leaders, chosen)
        else:
            value = unpriced + int(relax(worths * (status == FREE), limits, chosen)[0])
        for row in range(rows):
            if status[row] == FORCED:
                value, chosen[row] = value + worths[row], WHOLE
            moved, counted[row] = chosen[row] - counted[row], chosen[row]
            if moved:
                for at in arcs(offsets, row):
                    cover[members[at]] += moved
        reach = min(2.0, reach * (1.15 if value < best else 0.96))
        if value < best:
            best = value
            for one in range(classes):
                prices[one] = trial[one]
            for row in range(rows):
                best_worths[row] = worths[row]
        blend, norm = np.float32(max(0.05, 1 / (step + 1))), 0
        for row in range(rows):
            shares[row] += blend * (np.float32(chosen[row]) / np.float32(WHOLE) - shares[row])
        for one in range(classes):
            slope = direction[one] + blend * (np.float32(cover[one] - WHOLE) * np.float32(1 / WHOLE) - direction[one])
            direction[one] = slope
            free = (slope > 0) & (prices[one] > 0) | (slope < 0) & (prices[one] < UNIT)
            norm += free * sizes[one] * np.int64(min(slope * slope, np.float32(2**18)) * np.float32(4096))
        if best <= enough or not norm:
            break
        length = np.float32(reach * (best - aim) * 4096 / norm)
        for one in range(classes):
            trial[one] = min(max(prices[one] - length * direction[one], np.float32(0)), np.float32(UNIT))
    return best, best_worths, shares
