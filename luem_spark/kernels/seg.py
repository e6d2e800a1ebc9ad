"""One seed's group (the paper's SEG, Algorithm 1): its r-hop ball, the ball's k-core, and in that the seed's component.

The kernels need the whole core as CSR with sorted rows. Four techniques make them fast.

- Peeling keeps a *support* for each node in place of its degree: the first k friends in its row that are still in the
  ball. So a node reads its row only as far as the k-th such friend, and reads on only when one of them is removed.
  SAT solvers watch literals in the same way.
- The seed's component is searched only if peeling removed a node nearer than r hops. Otherwise every survivor still
  has its shortest path to the seed.
- Breadth-first search is direction-optimising: it turns bottom-up when the frontier outweighs what is left to find.
- A hub's row may be far longer than the ball. It is then not read through: the ball's nodes are looked up in it.

Nothing is allocated for a seed. All kernels work in the two arrays of a `workspace`: `state`, with a byte of flags for
each node, and `scratch`, with rows of scratch space. Between seeds, `state` is all zeros and `scratch` means nothing.
"""

import numpy as np

from .intrinsics import prefetch
from .jit import arcs, inlined, kernel, small_subroutine, subroutine

# The bits of state[node]. A node counts as a friend for as long as any of them is set.
INSIDE = 1  # It is in the ball, and has not been peeled.
SUPPORTED = 2  # It has a support, which SUPPORT_END and LAST_SUPPORTER describe.
DOOMED = 4  # It has been peeled and waits on the STACK, so others may still rely on it. No other bit is set.
REACHED = 8  # The search for the seed's component has visited it.
QUEUED = 16  # It is in the QUEUE, and so must its supporters be. Only `gains` sets this, and the three higher bits.

# The rows of `scratch`. These are lists, filled from the start:
BALL = 0  # The nodes of the ball, nearest first, so the seed is the first.
MEMBERS = 1  # The nodes of the group, nearest first.
HOPS = 2  # The distances of the nodes in BALL, and later of those in MEMBERS. It must be the row after MEMBERS.
STACK = 3  # The DOOMED nodes.
QUEUE = 4  # The nodes that need a support.
ALL_NODES = 5  # 0, 1, 2 and so on. It never changes, and lets one loop go through either a ball or the whole graph.
SURVIVORS = 6  # Only `gains` uses this one.
# These are indexed by node, and are valid while that node is SUPPORTED:
SUPPORT_END = 7  # The position, in the node's row, of its k-th supporter.
LAST_SUPPORTER = 8  # That supporter. Rows are sorted, so the support is all remaining friends up to this number.
WORK_ROWS = 9

LENGTH = -1  # This spare place at the end of a row of `scratch` holds the length of the BALL, or of the QUEUE.

NO_LIMIT = 2**62  # This is more than any weight, and leaves room to add one.
LARGE_BALL_SHARE = 16  # A ball is large if it holds more than one node in so many.
ARCS_PER_LOOK_UP = 16  # A binary search in a hub's row takes about as long as reading so many of its arcs.

# How far loops look ahead to prefetch a node's offset, and then the start of its row.
OFFSETS_AHEAD = 16
ROWS_AHEAD = 8
TARGETS_PER_CACHE_LINE = 16


def workspace(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The arrays `state` and `scratch` for a graph of so many nodes. Each thread needs its own."""
    state = np.zeros(nodes, np.uint8)
    scratch = np.empty((WORK_ROWS, nodes + 1), np.uint32)
    scratch[ALL_NODES] = np.arange(nodes + 1, dtype=np.uint32)
    return state, scratch


@inlined
def is_large(ball: np.ndarray, state: np.ndarray) -> bool:
    """Whether going through all nodes in memory order is kinder to the cache than jumping to those of the ball."""
    return LARGE_BALL_SHARE * len(ball) > len(state)


@inlined
def _prefetch_rows(offsets: np.ndarray, targets: np.ndarray, nodes: np.ndarray, i: int) -> None:
    """For a loop that is about to read the row of nodes[i], prefetch those that it will read soon."""
    if i + OFFSETS_AHEAD < len(nodes):
        prefetch(offsets, nodes[np.uint64(i + OFFSETS_AHEAD)])
        row_start = offsets[nodes[np.uint64(i + ROWS_AHEAD)]]
        prefetch(targets, row_start)
        prefetch(targets, row_start + TARGETS_PER_CACHE_LINE)
        prefetch(targets, row_start + 2 * TARGETS_PER_CACHE_LINE)


@inlined
def _end_of_reading(position: int, end: int, scratch: np.ndarray) -> int:
    """How far a row is worth reading from `position`, before looking up the ball's nodes in it is quicker."""
    limit = position + ARCS_PER_LOOK_UP * int(np.int64(scratch[BALL, LENGTH]))
    return limit if limit < end else end


@subroutine
def _look_up_ball(targets: np.ndarray, position: int, end: int, state: np.ndarray, scratch: np.ndarray) -> int:
    """`next_friend` by a binary search for each node of the ball."""
    for node in scratch[BALL, : scratch[BALL, LENGTH]]:
        if state[node]:
            low = position
            high = end
            while low < high:
                middle = (low + high) >> 1
                if targets[np.uint64(middle)] < node:
                    low = middle + 1
                else:
                    high = middle
            if low < end and targets[np.uint64(low)] == node:
                end = low  # The ball is in no order, so a later node may lie earlier in the row.
    return end


@small_subroutine
def next_friend(targets: np.ndarray, position: int, end: int, state: np.ndarray, scratch: np.ndarray) -> int:
    """The first place in targets[position:end], a part of one row, whose node remains in the ball. If none, `end`."""
    end_of_reading = _end_of_reading(position, end, scratch)
    while position < end_of_reading:
        if state[targets[np.uint64(position)]]:
            return position
        position += 1
    return _look_up_ball(targets, position, end, state, scratch) if position < end else end


@subroutine
def _breadth_first_search(
    offsets: np.ndarray,
    targets: np.ndarray,
    seed: int,
    radius: int,
    pool: np.ndarray,
    unvisited: int,
    most: int,
    state: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """List the nodes within `radius` of the seed, and their distances in HOPS. Returns their number.

    The search enters only nodes whose INSIDE and REACHED bits equal `unvisited`:
    - With 0 it grows a ball in the whole graph, lists it in BALL, and marks it INSIDE.
    - With INSIDE it stays in a ball, lists what it visits in MEMBERS, and marks that REACHED.
    There are `most` such nodes, and `pool` includes them all.
    """
    visited = REACHED if unvisited else INSIDE
    order = scratch[MEMBERS if unvisited else BALL]
    hops = scratch[HOPS]
    mean_degree = len(targets) // len(state)
    order[0] = seed
    hops[0] = 0
    state[seed] |= visited

    # At the top of the loop, order[:size] is all that was visited, and order[start:size] is the frontier, at `depth`.
    start = 0
    size = 1
    depth = 0
    while start < size < most and depth < radius:
        end = size
        depth += 1
        top_down_cost = 0
        for i in range(start, end):
            top_down_cost += offsets[order[i] + 1] - offsets[order[i]]
        bottom_up_cost = len(pool) + (most - size) * (2 + mean_degree // 2)

        if top_down_cost > bottom_up_cost:
            # Bottom-up: each unvisited node looks for one visited friend.
            for node in pool:
                if state[node] & (INSIDE | REACHED) == unvisited:
                    position = offsets[node]
                    row_end = offsets[node + 1]
                    is_hub = unvisited == INSIDE and _end_of_reading(position, row_end, scratch) < row_end
                    while position < row_end and not state[targets[np.uint64(position)]] & visited:
                        position += 1
                        if is_hub:
                            position = next_friend(targets, position, row_end, state, scratch)
                    order[np.uint64(size)] = node
                    size += position < row_end
            # Had they been marked at once, the new nodes would have passed for the frontier.
            for i in range(end, size):
                state[order[i]] |= visited
        else:
            # Top-down: the frontier visits its friends. A branch here would be mispredicted half the time.
            frontier = order[start:end]
            for i in range(len(frontier)):
                _prefetch_rows(offsets, targets, frontier, i)
                for arc in arcs(offsets, frontier[i]):
                    friend = targets[arc]
                    is_new = state[friend] & (INSIDE | REACHED) == unvisited
                    order[np.uint64(size)] = friend
                    size += is_new
                    state[friend] |= visited * is_new
        hops[end:size] = depth
        start = end
    return size


@kernel
def mark_ball(
    offsets: np.ndarray, targets: np.ndarray, r: int, seed: int, state: np.ndarray, scratch: np.ndarray
) -> np.ndarray:
    """Mark the nodes within r hops of the seed INSIDE. Returns them, as a view of BALL. HOPS has their distances."""
    all_nodes = scratch[ALL_NODES, : len(state)]
    unvisited = np.int64(0)
    size = _breadth_first_search(offsets, targets, seed, r, all_nodes, unvisited, len(state), state, scratch)
    scratch[BALL, LENGTH] = size
    return scratch[BALL, :size]


@subroutine
def unmark_ball(ball: np.ndarray, state: np.ndarray) -> None:
    """Leave the workspace ready for the next seed."""
    if is_large(ball, state):
        state[:] = 0
    else:
        for node in ball:
            state[node] = 0


@inlined
def enqueue(node: int, state: np.ndarray, scratch: np.ndarray) -> None:
    """Append a node to the QUEUE, unless it is there already or is not INSIDE."""
    if state[node] & (INSIDE | QUEUED) == INSIDE:
        state[node] |= QUEUED
        scratch[QUEUE, scratch[QUEUE, LENGTH]] = node
        scratch[QUEUE, LENGTH] += 1


@subroutine
def _peel_node(
    offsets: np.ndarray, targets: np.ndarray, first: int, weights: np.ndarray, state: np.ndarray, scratch: np.ndarray
) -> int:
    """Remove the node `first`, and in a cascade every node whose support cannot be mended. Returns the weight lost.

    Throughout, a SUPPORTED node has exactly k friends with a non-zero state in its row up to its SUPPORT_END.
    Nodes that have no support yet are left alone.
    """
    stack = scratch[STACK]
    support_end = scratch[SUPPORT_END]
    last_supporter = scratch[LAST_SUPPORTER]
    stack[0] = first
    top = 1
    lost = 0
    while top:
        top -= 1
        removed = stack[top]
        state[removed] = 0
        lost += weights[removed]
        end = offsets[removed + 1]
        arc = next_friend(targets, offsets[removed], end, state, scratch)
        while arc < end:
            node = targets[np.uint64(arc)]
            if state[node] & SUPPORTED and removed <= last_supporter[node]:
                # The node has lost a supporter, so it reads on in its row for another.
                row_end = offsets[node + 1]
                position = next_friend(targets, offsets[node] + support_end[node] + 1, row_end, state, scratch)
                if position < row_end:
                    support_end[node] = position - offsets[node]
                    last_supporter[node] = targets[position]
                    if state[node] & QUEUED:
                        enqueue(targets[position], state, scratch)
                else:
                    state[node] = DOOMED
                    stack[top] = node
                    top += 1
            arc = next_friend(targets, arc + 1, end, state, scratch)
    return lost


@subroutine
def support_or_peel(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    nodes: np.ndarray,
    weights: np.ndarray,
    slack: int,
    state: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Give each of `nodes` that is INSIDE a support, or peel it if it has too few friends. Returns the weight lost.

    It stops early once that weight exceeds `slack`.
    """
    lost = 0
    for i in range(len(nodes)):
        _prefetch_rows(offsets, targets, nodes, i)
        node = nodes[i]
        if state[node] & (INSIDE | SUPPORTED) != INSIDE:
            continue
        missing = k
        position = offsets[node]  # The friends before this position have been counted.
        row_end = offsets[node + 1]
        end_of_reading = _end_of_reading(position, row_end, scratch)
        while missing and position < end_of_reading:
            missing -= state[targets[np.uint64(position)]] != 0  # This spares a branch that is hard to predict.
            position += 1
        while missing and position < row_end:
            position = next_friend(targets, position, row_end, state, scratch) + 1
            missing -= position <= row_end  # If no friend was left, the position is now past the row's end.
        if not missing:
            state[node] |= SUPPORTED
            scratch[SUPPORT_END, node] = position - 1 - offsets[node]
            scratch[LAST_SUPPORTER, node] = targets[position - 1]
        else:
            lost += _peel_node(offsets, targets, np.int64(node), weights, state, scratch)
            if lost > slack:
                break
    return lost


@subroutine
def _list_component(
    offsets: np.ndarray,
    targets: np.ndarray,
    r: int,
    strict: bool,
    ball: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """List the seed's component of a peeled ball in MEMBERS and HOPS. Returns its size, or 0 if the seed was peeled.

    With `strict`, a member must lie within r hops of the seed inside the group. Those that do not are peeled, which
    can lengthen the paths of others, so searching and peeling take turns until nothing changes.
    """
    members = scratch[MEMBERS]
    hops = scratch[HOPS]
    seed = np.int64(ball[0])

    # A node at r hops lies on no other node's shortest path. If only such nodes are gone, the survivors are the group.
    size = 0
    paths_intact = True
    for i in range(len(ball)):
        if state[ball[i]]:
            members[size] = ball[i]
            hops[size] = hops[i]
            size += 1
        elif hops[i] < r:
            paths_intact = False

    while not paths_intact and state[seed]:
        survivors = size
        radius = r if strict else len(state)
        unvisited = np.int64(INSIDE)
        size = _breadth_first_search(offsets, targets, seed, radius, ball, unvisited, survivors, state, scratch)
        if not strict or size == survivors:
            break
        for node in ball:
            if state[node] and not state[node] & REACHED:
                _peel_node(offsets, targets, np.int64(node), weights, state, scratch)
        size = 0
        for node in ball:
            state[node] &= INSIDE | SUPPORTED  # The next search starts afresh.
            size += state[node] != 0
    return size if state[seed] else 0


@subroutine
def peel_ball(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    ball: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Cut a marked ball down to the seed's group, and list that in MEMBERS and HOPS. Returns its size.

    The ball may be partly peeled already. Its supports are then reused, and the flags of `gains` are cleared.
    """
    nodes = scratch[ALL_NODES, : len(state)] if is_large(ball, state) else ball
    unsupported = scratch[QUEUE]
    count = 0
    for node in nodes:
        state[node] &= INSIDE | SUPPORTED
        unsupported[count] = node
        count += state[node] == INSIDE  # This filters without a branch.
    support_or_peel(offsets, targets, k, unsupported[:count], weights, np.int64(NO_LIMIT), state, scratch)
    return _list_component(offsets, targets, r, strict, ball, weights, state, scratch)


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
    scratch: np.ndarray,
) -> np.ndarray:
    """The seed's group, as two rows: the members, nearest first, and their distances from the seed inside the group.

    The rows are a view of the workspace, so the next call overwrites them. `no_weights` has a zero for each node:
    peeling adds up the weight that it removes, which is of no use here.
    """
    ball = mark_ball(offsets, targets, r, seed, state, scratch)
    size = peel_ball(offsets, targets, k, r, strict, ball, no_weights, state, scratch)
    unmark_ball(ball, state)
    return scratch[MEMBERS : HOPS + 1, :size]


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
    scratch: np.ndarray,
) -> np.ndarray:
    """As `find_group` without `strict`, for a ball that `multi_bfs` has peeled.

    `peeled` has a word for each node, in which bit number `lane` says whether the node is in the ball's k-core.
    """
    ball = mark_ball(offsets, targets, r, seed, state, scratch)
    for node in ball:
        state[node] = (peeled[node] >> np.uint64(lane)) & np.uint64(INSIDE)  # INSIDE is the lowest bit.
    strict = np.bool_(False)
    size = _list_component(offsets, targets, r, strict, ball, no_weights, state, scratch)
    unmark_ball(ball, state)
    return scratch[MEMBERS : HOPS + 1, :size]


def group_members(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seeds: np.ndarray,
    no_weights: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The groups of `seeds` as CSR: the group of seeds[i] is members[starts[i]:starts[i + 1]], nearest first."""
    seeds = seeds.astype(np.int64)
    starts = np.zeros(len(seeds) + 1, np.int64)
    members = np.empty(0, np.uint32)
    done = 0
    while done < len(seeds):
        members.resize(2 * int(starts[done]) + 2 * len(state), refcheck=False)
        done = list_groups(offsets, targets, k, r, strict, seeds, done, no_weights, state, scratch, starts, members)
    members.resize(starts[-1], refcheck=False)
    return starts, members


@kernel
def list_groups(
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    r: int,
    strict: bool,
    seeds: np.ndarray,
    done: int,
    no_weights: np.ndarray,
    state: np.ndarray,
    scratch: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
) -> int:
    """Go on from seeds[done] for as long as the next group is sure to fit. Returns how many seeds are then done."""
    while done < len(seeds) and starts[done] + len(state) <= len(members):
        size = find_group(offsets, targets, k, r, strict, seeds[done], no_weights, state, scratch).shape[1]
        for j in range(size):
            members[starts[done] + j] = scratch[MEMBERS, j]
        starts[done + 1] = starts[done] + size
        done += 1
    return done
