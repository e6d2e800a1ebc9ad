"""Algorithm 1 of the paper, for one seed's SEG at a time: the r-hop ball, its k-core, the seed's component.

Needs the whole core as CSR with sorted rows, and a workspace that it leaves clean. It is fast because
- a node stops counting friends at k, and looks for another only when one of those k dies;
- the component is searched again only if a node nearer than r hops died;
- a search turns bottom-up when its frontier is larger than what is left to find.
"""

import numpy as np

from .jit import arcs, inlined, kernel

# Bits of a node's state. A doomed node still counts as a friend until its death has been passed on.
INSIDE, CHECKED, DOOMED, SEEN, NEEDED = 1, 2, 4, 8, 16
# Rows of the workspace.
BALL, ORDER, HOPS, STACK, CURSOR, LAST_FRIEND, QUEUE, EVERYONE = range(8)
LENGTH = -1  # the last place of QUEUE says how many nodes are NEEDED
LARGE = 16  # a ball that holds one node in so many is gone through in memory order, to spare the cache


def workspace(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    work = np.empty((8, nodes + 1), np.uint32)
    work[EVERYONE] = np.arange(nodes + 1, dtype=np.uint32)
    return np.zeros(nodes, np.uint8), work


@kernel
def _search(
    offsets: np.ndarray,
    targets: np.ndarray,
    seed: int,
    radius: int,
    pool: np.ndarray,
    wanted: int,
    count: int,
    state: np.ndarray,
    order: np.ndarray,
    hops: np.ndarray,
) -> int:
    """Breadth-first search through the `count` nodes of `pool` whose INSIDE bit is `wanted`.

    Marks those that were outside INSIDE, and those that were inside SEEN.
    """
    mark = SEEN if wanted else INSIDE
    order[0], hops[0] = seed, 0
    state[seed] |= mark
    start, size, depth = 0, 1, 0
    mean_degree = len(targets) // len(state)
    while start < size < count and depth < radius:
        end = size
        depth += 1
        frontier_arcs = 0
        for i in range(start, end):
            frontier_arcs += offsets[order[i] + 1] - offsets[order[i]]
        if frontier_arcs > len(pool) + (count - size) * (2 + mean_degree // 2):
            for node in pool:
                if state[node] & (INSIDE | SEEN) == wanted:
                    for arc in arcs(offsets, node):
                        if state[targets[arc]] & mark:
                            order[size] = node
                            size += 1
                            break
            for i in range(end, size):
                state[order[i]] |= mark
        else:
            for i in range(start, end):
                for arc in arcs(offsets, order[i]):
                    friend = targets[arc]
                    fresh = state[friend] & (INSIDE | SEEN) == wanted
                    order[np.uint64(size)] = friend  # no branch: it would be mispredicted half the time
                    size += fresh
                    state[friend] |= mark * fresh
        hops[end:size] = depth
        start = end
    return size


@kernel
def mark_ball(
    offsets: np.ndarray, targets: np.ndarray, r: int, seed: int, state: np.ndarray, work: np.ndarray
) -> np.ndarray:
    """The nodes within r hops, nearest first, now INSIDE. HOPS has their distances."""
    everyone = work[EVERYONE, : len(state)]
    size = _search(offsets, targets, seed, r, everyone, np.int64(0), len(state), state, work[BALL], work[HOPS])
    return work[BALL, :size]


@kernel
def unmark(ball: np.ndarray, state: np.ndarray) -> None:
    if LARGE * len(ball) > len(state):
        state[:] = 0
    else:
        for node in ball:
            state[node] = 0


@inlined
def need(node: int, state: np.ndarray, work: np.ndarray) -> None:
    """Put a live node in the QUEUE, once."""
    if state[node] & (INSIDE | NEEDED) == INSIDE:
        state[node] |= NEEDED
        work[QUEUE, work[QUEUE, LENGTH]] = node
        work[QUEUE, LENGTH] += 1


@kernel
def _bury(
    offsets: np.ndarray, targets: np.ndarray, first: int, weights: np.ndarray, state: np.ndarray, work: np.ndarray
) -> int:
    """Remove `first` and every checked node that falls with it. Returns the weight lost."""
    stack, cursor, last_friend = work[STACK], work[CURSOR], work[LAST_FRIEND]
    stack[0] = first
    top, lost = 1, 0
    while top:
        top -= 1
        dead = stack[top]
        state[dead] = 0
        lost += weights[dead]
        for arc in arcs(offsets, dead):
            node = targets[arc]
            if state[node] & CHECKED and dead <= last_friend[node]:
                at, end = offsets[node] + cursor[node] + 1, offsets[node + 1]
                while at < end and not state[targets[at]]:
                    at += 1
                if at < end:
                    cursor[node], last_friend[node] = at - offsets[node], targets[at]
                    if state[node] & NEEDED:
                        need(targets[at], state, work)
                else:
                    state[node] = DOOMED
                    stack[top] = node
                    top += 1
    return lost


@kernel
def check(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    nodes: np.ndarray,
    weights: np.ndarray,
    spare: int,
    state: np.ndarray,
    work: np.ndarray,
) -> int:
    """Find k friends for each of `nodes`, or bury it. Returns the weight lost, as soon as that exceeds `spare`."""
    lost = 0
    for node in nodes:
        if state[node] & (INSIDE | CHECKED) != INSIDE:
            continue
        missing = k
        for arc in arcs(offsets, node):
            missing -= state[targets[arc]] != 0
            if missing == 0:
                state[node] |= CHECKED
                work[CURSOR, node], work[LAST_FRIEND, node] = np.int64(arc) - offsets[node], targets[arc]
                break
        if missing:
            lost += _bury(offsets, targets, np.int64(node), weights, state, work)
            if lost > spare:
                break
    return lost


@kernel
def _connect(
    offsets: np.ndarray,
    targets: np.ndarray,
    r: int,
    strict: bool,
    ball: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> int:
    """List in ORDER and HOPS the peeled ball's nodes that the seed (ball[0]) reaches. Returns their number."""
    order, hops = work[ORDER], work[HOPS]
    seed = np.int64(ball[0])
    size, paths_intact = 0, True
    for i in range(len(ball)):
        if state[ball[i]]:
            order[size], hops[size] = ball[i], hops[i]
            size += 1
        elif hops[i] < r:
            paths_intact = False
    while not paths_intact and state[seed]:
        alive = size
        radius = r if strict else len(state)
        size = _search(offsets, targets, seed, radius, ball, np.int64(INSIDE), alive, state, order, hops)
        if not strict or size == alive:
            break
        for node in ball:
            if state[node] and not state[node] & SEEN:
                _bury(offsets, targets, np.int64(node), weights, state, work)
        size = 0
        for node in ball:
            state[node] &= INSIDE | CHECKED
            size += state[node] != 0
    return size if state[seed] else 0


@kernel
def peel_ball(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    ball: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> int:
    """Cut a marked ball, which may be partly checked, down to the group. Returns its size; see `_connect`."""
    queue, size = work[QUEUE], 0
    for node in work[EVERYONE, : len(state)] if LARGE * len(ball) > len(state) else ball:
        state[node] &= INSIDE | CHECKED
        queue[size] = node
        size += state[node] == INSIDE
    check(offsets, targets, k, queue[:size], weights, np.int64(2**62), state, work)
    return _connect(offsets, targets, r, strict, ball, weights, state, work)


@kernel
def find_group(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seed: int,
    no_weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> np.ndarray:
    """Two rows of the workspace: the members, nearest first, and their distances."""
    ball = mark_ball(offsets, targets, r, seed, state, work)
    size = peel_ball(offsets, targets, k, r, strict, ball, no_weights, state, work)
    unmark(ball, state)
    return work[ORDER : HOPS + 1, :size]


@kernel
def group_of_lane(
    offsets: np.ndarray,
    targets: np.ndarray,
    r: int,
    seed: int,
    peeled: np.ndarray,
    lane: int,
    no_weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> np.ndarray:
    """As `find_group` without strictness, where a bit of `peeled`, which has a word a node, marks the ball's k-core."""
    ball = mark_ball(offsets, targets, r, seed, state, work)
    for node in ball:
        state[node] = peeled[node] >> np.uint64(lane) & np.uint64(INSIDE)
    size = _connect(offsets, targets, r, np.bool_(False), ball, no_weights, state, work)
    unmark(ball, state)
    return work[ORDER : HOPS + 1, :size]


@kernel
def group_members(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seeds: np.ndarray,
    no_weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The groups of `seeds` as CSR."""
    starts = np.zeros(len(seeds) + 1, np.int64)
    members = np.empty(len(state), np.uint32)
    used = 0
    for i in range(len(seeds)):
        size = find_group(offsets, targets, k, r, strict, seeds[i], no_weights, state, work).shape[1]
        if used + size > len(members):
            members = np.concatenate((members, members))
        for j in range(size):
            members[used + j] = work[ORDER, j]
        used += size
        starts[i + 1] = used
    return starts, members[:used].copy()
