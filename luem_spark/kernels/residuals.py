"""The driver's inner loops of a greedy round: recounting stored residual sets, and finding the rivals.

A node's set is members[starts[node]:][:lengths[node]]. Where a loop adds a condition to a counter, it does so to avoid
a branch that the processor could not predict. An unsigned index spares Numba's test for a negative one.
"""

import numpy as np

from .heap import admit
from .jit import kernel


@kernel
def recount(
    nodes: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    set_is_exact: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    top_gains: np.ndarray,
    bounds: np.ndarray,
    gain_is_exact: np.ndarray,
) -> int:
    """Lower each node's bound to the weight of its set, and drop members of weight 0. Returns how many it counted.

    An exact set makes the gain exact. Exact gains enter the min-heap `top_gains`, unless that is empty. A node whose
    bound is below the heap's least is skipped.
    """
    counted = 0
    for node in nodes:
        if len(top_gains) and bounds[node] < top_gains[0]:
            continue
        if lengths[node] and not gain_is_exact[node]:
            people = members[starts[node] : starts[node] + lengths[node]]
            size = 0
            weight = 0
            for person in people:
                people[np.uint64(size)] = person
                size += weights[person] != 0
                weight += weights[person]
            lengths[node] = size
            bounds[node] = min(bounds[node], weight)
            gain_is_exact[node] = set_is_exact[node]
            counted += 1
        if len(top_gains) and gain_is_exact[node]:
            admit(top_gains, bounds[node])
    return counted


@kernel
def find_rivals(
    nodes: np.ndarray, thresholds: np.ndarray, near: float, total: int, bounds: np.ndarray, gain_is_exact: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the nodes whose bounds reach the share `near` of their thresholds, the rivals, and their thresholds.

    A rival's bound reaches its whole threshold, and is not exact. On the way, bounds are capped at the `total` weight.
    """
    contenders = np.empty(len(nodes) + 1, np.int64)
    rivals = np.empty(len(nodes) + 1, np.int64)
    needed = np.empty(len(nodes) + 1, np.int64)
    contender_count = 0
    rival_count = 0
    for position in range(len(nodes)):
        node = nodes[position]
        threshold = thresholds[position]
        bound = min(bounds[node], total)
        bounds[node] = bound
        contenders[np.uint64(contender_count)] = node
        contender_count += bound >= max(1, int(near * threshold))
        rivals[np.uint64(rival_count)] = node
        needed[np.uint64(rival_count)] = threshold
        rival_count += (bound >= threshold) & ~gain_is_exact[node]
    return contenders[:contender_count], rivals[:rival_count], needed[:rival_count]


@kernel
def compact(nodes: np.ndarray, starts: np.ndarray, lengths: np.ndarray, members: np.ndarray, out: np.ndarray) -> int:
    """Copy the sets of `nodes` to the start of `out`, and move their `starts` there. Returns how much they fill."""
    used = 0
    for node in nodes:
        for offset in range(lengths[node]):
            out[used + offset] = members[starts[node] + offset]
        starts[node] = used
        used += lengths[node]
    return used
