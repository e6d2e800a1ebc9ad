"""The driver's loops over candidates. A node's list is members[starts[node]:][:lengths[node]]."""

import numpy as np

from .jit import kernel


@kernel
def admit(leaders: np.ndarray, gain: int) -> int:
    """Put a gain in place of the least in a min-heap, unless it is less still. Returns the least."""
    at = 0
    while gain > leaders[0] or at:
        child = 2 * at + 1
        child += child + 1 < len(leaders) and leaders[child + 1] < leaders[child]
        if child >= len(leaders) or leaders[child] >= gain:
            leaders[at] = gain
            break
        leaders[at], at = leaders[child], child
    return int(leaders[0])


@kernel
def recount(
    nodes: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    exact: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    total: int,
    leaders: np.ndarray,
    bounds: np.ndarray,
    settled: np.ndarray,
) -> np.ndarray:
    """Lower the bounds that reach the `leaders` to their lists' weights, dropping the members that have none.

    An exact list settles its node. Returns the settled nodes that were among the leaders for a time.
    """
    led, count = np.empty(len(nodes), np.int64), 0
    for node in nodes:
        if bounds[node] < leaders[0]:
            continue
        bounds[node] = min(bounds[node], total)
        if lengths[node] and not settled[node]:
            own = members[starts[node] : starts[node] + lengths[node]]
            size, weight = 0, 0
            for member in own:
                own[np.uint64(size)] = member
                size += weights[member] != 0
                weight += weights[member]
            lengths[node], bounds[node], settled[node] = size, min(bounds[node], weight), exact[node]
        if settled[node] and bounds[node] >= leaders[0]:
            admit(leaders, bounds[node])
            led[count] = node
            count += 1
    return led[:count]


@kernel
def sift(
    nodes: np.ndarray, bounds: np.ndarray, settled: np.ndarray, floor: int, bar: int, last: int
) -> tuple[np.ndarray, np.ndarray]:
    """Those that reach the floor; and the unsettled that may pass the bar, or reach it with an id below `last`."""
    kept, rivals = np.empty(len(nodes) + 1, np.int64), np.empty(len(nodes) + 1, np.int64)
    size, count = 0, 0
    for node in nodes:
        kept[np.uint64(size)] = rivals[np.uint64(count)] = node
        size += bounds[node] >= floor
        count += (bounds[node] + (node < last) > bar) & ~settled[node]
    return kept[:size], rivals[:count]


@kernel
def move(nodes: np.ndarray, starts: np.ndarray, lengths: np.ndarray, members: np.ndarray, out: np.ndarray) -> int:
    """Copy the lists of `nodes` to the start of `out`. Returns how much of it they fill."""
    used = 0
    for node in nodes:
        for at in range(lengths[node]):
            out[used + at] = members[starts[node] + at]
        starts[node] = used
        used += lengths[node]
    return used
