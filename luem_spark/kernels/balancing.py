"""One step of the local search that evens out the seeds' loads, where the groups are too large for a flow."""

import numpy as np

from .jit import kernel

UNASSIGNED = -1


@kernel
def take_over(members: np.ndarray, to_assign: np.ndarray, seed: int, seed_of: np.ndarray, loads: np.ndarray) -> int:
    """Give a seed each flagged member who has no seed yet, or whose present seed has at least 2 people more.

    Returns how many those were.
    """
    moved = 0
    for person in members:
        holder = seed_of[person]
        if to_assign[person] and (holder == UNASSIGNED or loads[holder] > loads[seed] + 1):
            if holder != UNASSIGNED:
                loads[holder] -= 1
            seed_of[person] = seed
            loads[seed] += 1
            moved += 1
    return moved
