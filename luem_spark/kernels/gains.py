"""Marginal gains from residual sets, without computing whole groups.

A seed's *residual set* is the members of its group that still carry weight, and its gain is their total weight. Late
in a selection most members are engaged and carry none, so peeling the whole ball would be wasted on them. Instead,
a set of *survivors* is narrowed down to the residual set in steps:

1. The weighted nodes of the ball.
2. Those of them that have a support: k friends in the ball (see `seg`).
3. Those that have a *certificate*: their supporters have supports too, and so on until the set is closed. Each node
   of such a set has k friends in it, so all of it lies in the ball's k-core, whatever becomes of the rest of the ball.
4. Those that are *linked* to the seed by a path of certified nodes, and so lie in its component.

After every step the survivors include the residual set, so their weight is an upper bound on the gain. A seed is
dropped as soon as that falls below its threshold. Step 4 only follows shortest paths. If it cannot link every
survivor, or if much of the ball carries weight, the whole ball is peeled after all.
"""

import numpy as np

from .jit import inlined, kernel, subroutine
from .seg import (
    HOPS,
    LENGTH,
    MEMBERS,
    NO_LIMIT,
    QUEUE,
    SUPPORT_END,
    SURVIVORS,
    enqueue,
    is_large,
    mark_ball,
    next_friend,
    peel_ball,
    support_or_peel,
    unmark_ball,
)

# The three highest bits of state[node]. `seg` defines the others.
LINKED = 32  # A path of certified nodes joins it to the seed.
RING_SHIFT = 6
RING = 3 << RING_SHIFT  # These two bits hold `_ring` of its distance from the seed, or 0 if that distance is r.

# Certificates pay only if the ball is more than 6 times as large as its weighted part. Else peeling it is as quick.
SPARSE_RATIO = 6


@inlined
def _ring(hops: int) -> np.int64:
    """The RING bits of a node at this distance: 1, 2 or 3, shifted into place.

    The distances of two friends differ by one at most, so the distances modulo 3 tell which of them is nearer.
    """
    return (np.int64(hops) % 3 + 1) << RING_SHIFT


@inlined
def _nearer_ring(flags: int, r: int) -> np.int64:
    """The RING bits of the nodes that are one hop nearer to the seed than a node whose state is `flags`."""
    # The bits hold the distance plus 1. One more makes it the distance plus 2, which modulo 3 is the distance less 1.
    return _ring((flags >> RING_SHIFT) + 1 if flags & RING else r - 1)


@subroutine
def _certify(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    head: int,
    weights: np.ndarray,
    slack: int,
    state: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Certify or peel each node of the QUEUE from position `head` on. Returns the weight lost.

    Every node before `head` has been peeled, or has a support that is itself in the queue. So when `head` reaches
    the end, the nodes that remain in the queue are a certificate. It stops short of that if more than `slack` is lost.
    """
    lost = 0
    while head < scratch[QUEUE, LENGTH]:
        batch = scratch[QUEUE, head : scratch[QUEUE, LENGTH]]
        head += len(batch)
        lost += support_or_peel(offsets, targets, k, batch, weights, slack - lost, state, scratch)
        if lost > slack:
            break
        for node in batch:
            if state[node]:
                end = offsets[node] + scratch[SUPPORT_END, node] + 1
                arc = next_friend(targets, offsets[node], end, state, scratch)
                while arc < end:
                    enqueue(targets[np.uint64(arc)], state, scratch)
                    arc = next_friend(targets, arc + 1, end, state, scratch)
    return lost


@subroutine
def _link(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    node: np.int64,
    weights: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    """Walk from a certified node towards the seed, certifying each step. Returns whether it met a LINKED node.

    If so, the whole path becomes LINKED. The walk never turns back, so a failure proves nothing.
    """
    path = scratch[MEMBERS]  # That row is free until the ball is peeled.
    steps = 0
    while not state[node] & LINKED:
        path[steps] = node
        steps += 1
        nearer = _nearer_ring(state[node], r)
        end = offsets[node + 1]
        arc = next_friend(targets, offsets[node], end, state, scratch)
        while arc < end:
            friend = targets[np.uint64(arc)]
            if state[friend] & RING == nearer:
                head = np.int64(scratch[QUEUE, LENGTH])
                enqueue(friend, state, scratch)
                _certify(offsets, targets, k, head, weights, np.int64(NO_LIMIT), state, scratch)
            # A friend that could not be certified has been peeled, which cleared its RING bits.
            if state[friend] & LINKED or state[friend] & RING == nearer:
                node = np.int64(friend)
                break
            arc = next_friend(targets, arc + 1, end, state, scratch)
        if arc == end:
            return False
    for node in path[:steps]:
        state[node] |= LINKED
    return True


@subroutine
def _link_all(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    ball: np.ndarray,
    survivors: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    """Whether every survivor that remains could be linked to the seed. They and the seed must be certified."""
    for i in range(len(ball)):
        if scratch[HOPS, i] == r:
            break  # No walk steps towards the outermost nodes, so they need no RING bits.
        if state[ball[i]]:
            state[ball[i]] |= _ring(scratch[HOPS, i])
    state[ball[0]] |= LINKED

    for _ in range(2):  # A walk that failed may succeed the second time, through nodes that were linked after it.
        all_linked = True
        for node in survivors:
            if state[node] and not _link(offsets, targets, k, r, np.int64(node), weights, state, scratch):
                all_linked = False
        if all_linked:
            return True
    return False


@subroutine
def _count_weighted(nodes: np.ndarray, weights: np.ndarray) -> tuple[int, int]:
    """How many of `nodes` carry weight, and their total weight.

    This is quicker than `_keep_weighted`: it stores nothing, so its cache misses overlap.
    """
    count = 0
    total = 0
    for node in nodes:
        count += weights[node] != 0
        total += weights[node]
    return count, total


@kernel
def _keep_weighted(
    nodes: np.ndarray, weights: np.ndarray, state: np.ndarray, out: np.ndarray
) -> tuple[np.ndarray, int]:
    """Those of `nodes` that remain in the ball and carry weight, as a view of `out`, and their total weight.

    `nodes` may itself be a view of `out`. The loop filters without a branch.
    """
    count = 0
    total = 0
    for node in nodes:
        weight = weights[node] * (state[node] != 0)
        out[np.uint64(count)] = node
        count += weight != 0
        total += weight
    return out[:count], total


@kernel
def _residual_set(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    ball: np.ndarray,
    weighted: np.ndarray,
    weights: np.ndarray,
    threshold: int,
    state: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> tuple[np.ndarray, int, bool]:
    """Take a marked ball through the steps at the top of this file.

    Returns the survivors that are left, as a view of `out`; their weight; and whether they are exactly the residual
    set. They always are if their weight reaches the threshold.
    """
    seed = ball[0]

    # Step 1. Either list yields the same nodes, but `weighted` is in memory order, and may be the shorter.
    nodes = weighted if len(weighted) < len(ball) or is_large(ball, state) else ball
    survivors, weight = _keep_weighted(nodes, weights, state, out)
    sparse = SPARSE_RATIO * len(survivors) < len(ball)

    # Step 2. For few survivors it is cheap, and worth taking even below the threshold: the bound serves later rounds.
    if weight >= threshold or sparse:
        weight -= support_or_peel(offsets, targets, k, survivors, weights, np.int64(NO_LIMIT), state, scratch)

    exact = False
    if weight >= threshold and sparse:
        # Step 3.
        scratch[QUEUE, LENGTH] = 0
        enqueue(seed, state, scratch)
        for node in survivors:
            enqueue(node, state, scratch)
        weight -= _certify(offsets, targets, k, np.int64(0), weights, weight - threshold, state, scratch)
        # Step 4. It shows only that the survivors are connected to the seed, which is not enough for `strict`.
        if weight >= threshold and state[seed] and not strict:
            exact = _link_all(offsets, targets, k, r, ball, survivors, weights, state, scratch)

    if not state[seed] or not weight:
        return out[:0], 0, True
    if weight >= threshold and not exact:
        size = peel_ball(offsets, targets, k, r, strict, ball, weights, state, scratch)
        survivors = scratch[MEMBERS, :size]
        exact = True
    survivors, weight = _keep_weighted(survivors, weights, state, out)
    return survivors, weight, exact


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
    thresholds: np.ndarray,
    longest: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
    members: np.ndarray,
    lengths: np.ndarray,
    exact: np.ndarray,
) -> None:
    """For each seed, find its exact gain or prove that the gain is below its threshold.

    bounds      has an upper bound on the gain of each seed, and is lowered in place.
    weighted    lists the nodes whose `weights` are not zero, in ascending order.
    thresholds  has, for each seed, the least gain that must be found exactly.
    longest     has, for each seed, the most survivors that are worth listing.
    members     receives the lists of survivors one after the other, as far as they fit. Each includes the seed's
                residual set, and equals it if the bound is exact.
    lengths     starts as zeros, and receives the length of each seed's list in `members`, if it has one.
    exact       starts as False, and is set for each seed whose bound is its exact gain.
    """
    out = scratch[SURVIVORS]
    used = 0
    for i in range(len(seeds)):
        threshold = thresholds[i]
        if bounds[i] < threshold:
            continue
        ball = mark_ball(offsets, targets, r, seeds[i], state, scratch)

        # Most seeds end here: the ball is too light, and it has too many survivors to list or to examine.
        if threshold > 1 and len(weighted) > len(ball):
            count, weight = _count_weighted(ball, weights)
            if weight < threshold and count > max(longest[i], len(ball) // SPARSE_RATIO):
                unmark_ball(ball, state)
                bounds[i] = min(bounds[i], weight)
                continue

        survivors, weight, exact[i] = _residual_set(
            offsets, targets, k, r, strict, ball, weighted, weights, threshold, state, scratch, out
        )
        unmark_ball(ball, state)
        bounds[i] = min(bounds[i], weight)
        if len(survivors) <= min(longest[i], len(members) - used):
            for j in range(len(survivors)):
                members[used + j] = survivors[j]
            lengths[i] = len(survivors)
            used += len(survivors)
