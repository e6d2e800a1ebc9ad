"""Simulated annealing of a seed list on a table of groups, whose members are classes of people.

The list is an array of slots, each with a row of the table. A move brings a row in, in place of the seed that is then
missed least. It is weighed in one pass over that row, because each class knows how many seeds hold it and, if only one
does, which. Under further constraints a move may put out several seeds or none.
"""

from typing import NamedTuple

import numpy as np

from .jit import arcs, kernel

EMPTY = -1  # This marks a slot without a seed.
NONE = -1  # This stands for no constraint, or no segment.

# These are the columns of `held`. Where one seed holds a class, the XOR of the holders' slots is that seed's slot.
HOLDERS = 0
SLOT_XOR = 1


class Rules(NamedTuple):
    """The constraints on a list, beside its number of slots."""

    usage: np.ndarray  # Entry [c, r] is what row r of the table uses of constraint c.
    capacities: np.ndarray
    # A row's price, converted to weight, counts as a loss, so that a dear seed can give way to cheap ones by steps.
    charges: np.ndarray
    # These are the quotas: each row's segment, and the least and the most seeds that a segment may have.
    segment_of: np.ndarray
    least: np.ndarray
    most: np.ndarray


@kernel
def _move(
    offsets: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    row: int,
    slot: int,
    sign: int,
    held: np.ndarray,
    losses: np.ndarray,
) -> int:
    """Put a row into a slot (sign 1) or take it out (-1), and return the change in the weight engaged.

    It keeps `losses[slot]` equal to the weight that only this slot's seed engages.
    """
    change = 0
    for position in arcs(offsets, row):
        cls = members[position]
        before = held[cls, HOLDERS]
        if before == 1:
            losses[held[cls, SLOT_XOR]] -= sizes[cls]
        held[cls, HOLDERS] += sign
        held[cls, SLOT_XOR] ^= slot
        if held[cls, HOLDERS] == 1:
            losses[held[cls, SLOT_XOR]] += sizes[cls]
        change += sizes[cls] * (np.int64(before == 0) - np.int64(held[cls, HOLDERS] == 0))  # This avoids a branch.
    return change


@kernel
def _cheapest_to_drop(
    seeds: np.ndarray,
    losses: np.ndarray,
    regained: np.ndarray,
    rules: Rules,
    slack: np.ndarray,
    overdrawn: int,
    counts: np.ndarray,
    overfull: int,
) -> tuple[int, float]:
    """The slot whose seed is missed least, and its net loss.

    If a segment is `overfull`, the seed must be from that. Otherwise it must use some of the constraint `overdrawn`,
    which is the last whose `slack` is negative. Either may be NONE. `counts` has the seeds of each segment, and none
    may fall below its minimum.
    """
    cheapest = EMPTY
    least = np.inf
    for slot in range(len(seeds)):
        seed = seeds[slot]
        if seed == EMPTY:
            continue
        segment = rules.segment_of[seed]
        helps = segment == overfull if overfull != NONE else overdrawn == NONE or rules.usage[overdrawn, seed] > 0
        if not helps or counts[segment] <= rules.least[segment]:
            continue
        net = losses[slot] - regained[slot] - rules.charges[seed]
        if net > 0 and overfull == NONE:
            # If it frees only a part of what is overdrawn, several seeds like it would have to go.
            seeds_like_it = 1.0
            for constraint in range(overdrawn + 1):
                seeds_like_it = max(seeds_like_it, -slack[constraint] / (rules.usage[constraint, seed] + 1e-9))
            net *= seeds_like_it
        if net < least:
            cheapest = slot
            least = net
    return cheapest, least


@kernel
def _make_room(
    row: int, seeds: np.ndarray, losses: np.ndarray, regained: np.ndarray, rules: Rules, leaving: np.ndarray
) -> tuple[int, float]:
    """Put into `leaving` the slots to empty for a row, which takes the first. Returns their number and net loss.

    Where several seeds leave, that loss is only an estimate. The weight engaged is counted exactly after the move.
    """
    slack = np.empty(len(rules.capacities), np.int64)
    for constraint in range(len(slack)):
        slack[constraint] = rules.capacities[constraint] - rules.usage[constraint, row]
    segment = rules.segment_of[row]
    counts = np.zeros(len(rules.least), np.int32)
    counts[segment] = 1
    vacant = EMPTY
    for slot in range(len(seeds)):
        if seeds[slot] == EMPTY:
            vacant = slot
        else:
            counts[rules.segment_of[seeds[slot]]] += 1
            for constraint in range(len(slack)):
                slack[constraint] -= rules.usage[constraint, seeds[slot]]

    staying = seeds.copy()
    count = 0
    loss = rules.charges[row]
    while True:
        overdrawn = NONE
        for constraint in range(len(slack)):
            if slack[constraint] < 0:
                overdrawn = constraint
        overfull = segment if counts[segment] > rules.most[segment] else NONE
        fits = overdrawn == NONE and overfull == NONE
        if fits and count > 0:
            return count, loss
        slot, net = _cheapest_to_drop(staying, losses, regained, rules, slack, overdrawn, counts, overfull)
        if fits and vacant != EMPTY and net > 0:
            leaving[0] = vacant
            return 1, loss
        if slot == EMPTY:
            return 0, np.inf
        seed = staying[slot]
        staying[slot] = EMPTY
        counts[rules.segment_of[seed]] -= 1
        leaving[count] = slot
        count += 1
        loss += losses[slot] - regained[slot] - rules.charges[seed]
        for constraint in range(len(slack)):
            slack[constraint] += rules.usage[constraint, seed]


@kernel
def anneal(
    offsets: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    seeds: np.ndarray,
    offers: np.ndarray,
    tolerated: np.ndarray,
    rules: Rules | None,
) -> tuple[np.ndarray, int]:
    """Take each offered row into `seeds`, unless that loses more than is `tolerated` for that offer.

    Slots may be EMPTY only with `rules`, whose minimums the list must meet from the start. Returns the best list on the
    way, and the weight that it engages.
    """
    slots = len(seeds)
    held = np.zeros((len(sizes), 2), np.int32)
    losses = np.zeros(slots, np.int64)
    regained = np.zeros(slots, np.int64)  # This is the part of each slot's loss that the offered row would make good.
    overlapping = np.empty(slots + 1, np.int64)  # These are the slots where that part is above 0.
    leaving = np.empty(slots, np.int64)
    on_list = np.zeros(len(offsets) - 1, np.bool_)
    engaged = 0
    for slot in range(slots):
        if seeds[slot] != EMPTY:
            engaged += _move(offsets, members, sizes, seeds[slot], slot, np.int64(1), held, losses)
            on_list[seeds[slot]] = True
    best = seeds.copy()
    most_engaged = engaged
    weakest = int(np.argmin(losses))

    for offer in range(len(offers)):
        row = offers[offer]
        if on_list[row]:
            continue
        gain = 0
        overlaps = 0
        for position in arcs(offsets, row):  # Conditions are added up here, to avoid branches in the innermost loop.
            cls = members[position]
            gain += sizes[cls] * (held[cls, HOLDERS] == 0)
            if held[cls, HOLDERS] == 1 and sizes[cls]:
                overlapping[overlaps] = held[cls, SLOT_XOR]
                overlaps += int(regained[held[cls, SLOT_XOR]] == 0)
                regained[held[cls, SLOT_XOR]] += sizes[cls]

        if rules is None:  # Exactly one seed leaves, and it is the weakest or one that the row overlaps.
            leavers = 1
            leaving[0] = weakest
            loss = float(losses[weakest])
            for slot in overlapping[:overlaps]:
                if losses[slot] - regained[slot] < loss:
                    leaving[0] = slot
                    loss = float(losses[slot] - regained[slot])
        else:
            leavers, loss = _make_room(row, seeds, losses, regained, rules, leaving)
        for slot in overlapping[:overlaps]:
            regained[slot] = 0
        if loss - gain > tolerated[offer]:
            continue

        for slot in leaving[:leavers]:
            if seeds[slot] != EMPTY:
                engaged += _move(offsets, members, sizes, seeds[slot], slot, np.int64(-1), held, losses)
                on_list[seeds[slot]] = False
                seeds[slot] = EMPTY
        engaged += _move(offsets, members, sizes, row, leaving[0], np.int64(1), held, losses)
        on_list[row] = True
        seeds[leaving[0]] = row
        weakest = int(np.argmin(losses))
        if engaged > most_engaged:
            best = seeds.copy()
            most_engaged = engaged
    return best, most_engaged
