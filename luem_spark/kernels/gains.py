"""What is left of a seed's group: its members that carry weight. Most of the group is never looked at.

Each step gives a smaller set that holds them, and a seed is dropped as soon as that weighs less than the floor:
1. the weighted nodes of the ball;
2. those that have k friends in the ball;
3. those whose k friends have k friends, and so on until these vouch for each other. They are in the ball's k-core;
4. those from which such friends lead to the seed. Only if no shortest path does is the whole ball peeled.
"""

import numpy as np

from .jit import arcs, inlined, kernel
from .lists import admit
from .seg import (
    CURSOR,
    HOPS,
    LARGE,
    LENGTH,
    ORDER,
    QUEUE,
    check,
    mark_ball,
    need,
    peel_ball,
    unmark,
)

# Further bits of a node's state. Friends are at most one hop apart, so the distance modulo 3 tells which is nearer.
LINKED, RING = 32, 192
NO_LIMIT = 2**62
WORTH_SPARING = 6  # the ball must be so many times its weighted part, or peeling all of it is as quick


@inlined
def _ring(hops: int) -> np.int64:
    return (np.int64(hops) % 3 + 1) << 6


@kernel
def _vouch(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    first: int,
    weights: np.ndarray,
    spare: int,
    state: np.ndarray,
    work: np.ndarray,
) -> int:
    """Check the QUEUE from `first` on, adding the friends that its nodes rely on. Returns the weight lost."""
    lost = 0
    while first < work[QUEUE, LENGTH] and lost <= spare:
        nodes = work[QUEUE, first : work[QUEUE, LENGTH]]
        first += len(nodes)
        lost += check(offsets, targets, k, nodes, weights, spare - lost, state, work)
        for node in nodes[: len(nodes) * (lost <= spare)]:
            if state[node]:
                for arc in range(offsets[node], offsets[node] + work[CURSOR, node] + 1):
                    need(targets[arc], state, work)
    return lost


@kernel
def _link(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    node: np.int64,
    weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Climb from a vouched node towards the seed, to a LINKED one. Marks the way, if there is one."""
    way, steps = work[ORDER], 0
    while not state[node] & LINKED:
        way[steps] = node
        steps += 1
        nearer = _ring((state[node] >> 6) + 1 if state[node] & RING else r - 1)
        for arc in arcs(offsets, node):
            friend = targets[arc]
            if state[friend] & RING == nearer:
                first = np.int64(work[QUEUE, LENGTH])
                need(friend, state, work)
                _vouch(offsets, targets, k, first, weights, np.int64(NO_LIMIT), state, work)
            if state[friend] & LINKED or state[friend] & RING == nearer:
                node = np.int64(friend)
                break
        else:
            return False
    for node in way[:steps]:
        state[node] |= LINKED
    return True


@kernel
def _all_linked(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    ball: np.ndarray,
    people: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> bool:
    for i in range(len(ball)):
        if work[HOPS, i] == r:
            break
        if state[ball[i]]:
            state[ball[i]] |= _ring(work[HOPS, i])
    state[ball[0]] |= LINKED
    failed = 0
    for _ in range(2):  # a second try may lean on those linked later
        failed = 0
        for node in people:
            failed += state[node] != 0 and not _link(offsets, targets, k, r, np.int64(node), weights, state, work)
        if not failed:
            break
    return not failed


@kernel
def _weigh(nodes: np.ndarray, weights: np.ndarray) -> tuple[int, int]:
    """How many carry weight, and how much. As it stores nothing, its cache misses overlap, unlike those of `_alive`."""
    size, weight = 0, 0
    for node in nodes:
        size += weights[node] != 0
        weight += weights[node]
    return size, weight


@kernel
def _alive(nodes: np.ndarray, weights: np.ndarray, state: np.ndarray, out: np.ndarray) -> tuple[np.ndarray, int]:
    """Those of `nodes` that are inside and carry weight, and that weight. `out` may be `nodes`."""
    size, weight = 0, 0
    for node in nodes:
        own = weights[node] * (state[node] != 0)
        out[np.uint64(size)] = node
        size += own != 0
        weight += own
    return out[:size], weight


@kernel
def _what_is_left(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    ball: np.ndarray,
    weighted: np.ndarray,
    weights: np.ndarray,
    floor: int,
    state: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> tuple[np.ndarray, int, bool]:
    """The members in `out`, their weight, and whether they are exact. They are if they reach the floor."""
    seed = ball[0]
    in_order = len(weighted) < len(ball) or LARGE * len(ball) > len(state)
    people, weight = _alive(weighted if in_order else ball, weights, state, out)
    if weight >= floor or WORTH_SPARING * len(people) < len(ball):  # cheap, and it serves later rounds too
        weight -= check(offsets, targets, k, people, weights, np.int64(NO_LIMIT), state, work)
    exact = False
    if weight >= floor and WORTH_SPARING * len(people) < len(ball):
        work[QUEUE, LENGTH] = 0
        need(seed, state, work)
        for node in people:
            need(node, state, work)
        weight -= _vouch(offsets, targets, k, np.int64(0), weights, weight - floor, state, work)
        if weight >= floor and state[seed] and not strict:
            exact = _all_linked(offsets, targets, k, r, ball, people, weights, state, work)
    if not state[seed] or not weight:
        return out[:0], 0, True
    if weight >= floor and not exact:
        people, exact = work[ORDER, : peel_ball(offsets, targets, k, r, strict, ball, weights, state, work)], True
    people, weight = _alive(people, weights, state, out)
    return people, weight, exact


@kernel
def residual_sets(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seeds: np.ndarray,
    bounds: np.ndarray,
    weighted: np.ndarray,
    weights: np.ndarray,
    floors: np.ndarray,
    leaders: np.ndarray,
    longest: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
    members: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Lowers each seed's bound, and returns whether it is exact now, and the length of its list in `members`.

    A list that is too long has length 0. Gains are admitted to the `leaders`, if there are any, and the seeds'
    `floors` rise with those.
    """
    exact, lengths = np.zeros(len(seeds), np.bool_), np.zeros(len(seeds), np.int64)
    out, used = np.empty(len(state) + 1, np.uint32), 0
    for i in range(len(seeds)):
        floor = max(floors[i], leaders[0]) if len(leaders) else floors[i]
        if bounds[i] < floor:
            continue
        ball = mark_ball(offsets, targets, r, seeds[i], state, work)
        if floor > 1 and len(weighted) > len(ball):  # most seeds end here, with too many left to list
            size, weight = _weigh(ball, weights)
            if weight < floor and size > max(longest[i], len(ball) // WORTH_SPARING):
                unmark(ball, state)
                bounds[i] = min(bounds[i], weight)
                continue
        people, weight, exact[i] = _what_is_left(
            offsets, targets, k, r, strict, ball, weighted, weights, floor, state, work, out
        )
        unmark(ball, state)
        bounds[i] = min(bounds[i], weight)
        if len(people) <= min(longest[i], len(members) - used):
            for j in range(len(people)):
                members[used + j] = people[j]
            lengths[i] = len(people)
            used += len(people)
        if len(leaders) and exact[i]:
            admit(leaders, weight)
    return exact, lengths
