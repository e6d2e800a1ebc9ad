"""Algorithm 1 of the paper, for one seed's SEG at a time: the r-hop ball, its k-core, the seed's component.

Needs the whole core as CSR with sorted rows, and a workspace that it leaves clean. It is fast because
- a node stops counting friends at k, and looks for another only when one of those k dies;
- nodes that carry weight are checked first, so a seed that cannot reach `floor` is dropped early;
- the component is searched again only if a node nearer than r hops died;
- a search turns bottom-up when its frontier is larger than what is left to find.
"""

import numpy as np

from .jit import arcs, kernel

# Bits of a node's state. A doomed node still counts as a friend until its death has been passed on.
INSIDE, CHECKED, DOOMED, SEEN = 1, 2, 4, 8
# Rows of the workspace.
BALL, ORDER, HOPS, STACK, CURSOR, LAST_FRIEND, QUEUE, EVERYONE = range(8)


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
    """Breadth-first search through the `count` nodes of `pool` whose INSIDE bit is `wanted`. Marks them SEEN."""
    order[0], hops[0] = seed, 0
    state[seed] |= SEEN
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
                        if state[targets[arc]] & SEEN:
                            order[size] = node
                            size += 1
                            break
            for i in range(end, size):
                state[order[i]] |= SEEN
        else:
            for i in range(start, end):
                for arc in arcs(offsets, order[i]):
                    friend = targets[arc]
                    fresh = state[friend] & (INSIDE | SEEN) == wanted
                    order[np.uint64(size)] = friend  # no branch: it would be mispredicted half the time
                    size += fresh
                    state[friend] |= SEEN * fresh
        for i in range(end, size):
            hops[i] = depth
        start = end
    return size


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
                else:
                    state[node] = DOOMED
                    stack[top] = node
                    top += 1
    return lost


@kernel
def _check(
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
        if state[node] != INSIDE:
            continue
        missing = k
        for arc in arcs(offsets, node):
            missing -= state[targets[arc]] != 0
            if missing == 0:
                state[node] = INSIDE | CHECKED
                work[CURSOR, node], work[LAST_FRIEND, node] = np.int64(arc) - offsets[node], targets[arc]
                break
        if missing:
            lost += _bury(offsets, targets, np.int64(node), weights, state, work)
            if lost > spare:
                break
    return lost


@kernel
def _queue(ball: np.ndarray, weights: np.ndarray, weighted: bool, state: np.ndarray, work: np.ndarray) -> np.ndarray:
    """The ball's unchecked nodes with or without weight; for a large ball in memory order, to spare the cache."""
    queue, size = work[QUEUE], 0
    for node in work[EVERYONE, : len(state)] if len(ball) > len(state) // 16 else ball:
        queue[size] = node
        size += (state[node] == INSIDE) & ((weights[node] > 0) == weighted)
    return queue[:size]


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
def find_group(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seed: int,
    weights: np.ndarray,
    floor: int,
    state: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int]:
    """The group's weight and size, with members in work[ORDER] and their distances in work[HOPS].

    A weight below `floor` may be only an upper bound, and the size is then 0.
    """
    everyone = work[EVERYONE, : len(state)]
    size = _search(offsets, targets, seed, r, everyone, np.int64(0), len(state), state, work[BALL], work[HOPS])
    ball = work[BALL, :size]
    weight, size = 0, 0
    for node in ball:
        state[node] = INSIDE
        weight += weights[node]
    # Weighted nodes are checked to the end, because the lower bound serves later rounds too.
    for weighted in (True, False):
        if weight >= floor and state[seed]:
            queue = _queue(ball, weights, weighted, state, work)
            weight -= _check(offsets, targets, k, queue, weights, weight if weighted else weight - floor, state, work)
    if not state[seed]:
        weight = 0
    elif weight >= floor:
        size = _connect(offsets, targets, r, strict, ball, weights, state, work)
        weight = 0
        for node in work[ORDER, :size]:
            weight += weights[node]
    for node in ball:
        state[node] = 0
    return weight, size


@kernel
def group_weights(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seeds: np.ndarray,
    weights: np.ndarray,
    floor: int,
    state: np.ndarray,
    work: np.ndarray,
) -> tuple[np.ndarray, np.int64, np.ndarray]:
    """Each seed's weight. Also the best seed that reaches `floor`, or -1, and two rows: its members and their hops."""
    found = np.empty(len(seeds), np.int64)
    best, most, group = np.int64(-1), floor - 1, work[ORDER : HOPS + 1, :0].copy()
    for i in range(len(seeds)):
        found[i], size = find_group(offsets, targets, k, r, strict, seeds[i], weights, floor, state, work)
        if size and (found[i] > most or (found[i] == most and seeds[i] < best)):
            best, most, group = seeds[i], found[i], work[ORDER : HOPS + 1, :size].copy()
    return found, best, group


@kernel
def group_members(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seeds: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The groups of `seeds` as CSR."""
    starts = np.zeros(len(seeds) + 1, np.int64)
    members = np.empty(len(state), np.uint32)
    used = 0
    for i in range(len(seeds)):
        size = find_group(offsets, targets, k, r, strict, seeds[i], weights, np.int64(0), state, work)[1]
        if used + size > len(members):
            members = np.concatenate((members, members))
        for j in range(size):
            members[used + j] = work[ORDER, j]
        used += size
        starts[i + 1] = used
    return starts, members[:used].copy()
