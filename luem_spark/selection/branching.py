"""Branch and bound on a pool of groups, for where prices alone prove too little.

The relaxation may take half of each of two rival seeds. A list either has a seed or lacks it, so the greater of the
two bounds with that settled is a bound too, and a tighter one.
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from ..kernels.prices import BANNED, FORCED, FREE, UNIT
from .allowance import Allowance
from .pool import Matrix

STEPS = 60  # for each branch, from its parent's prices


def branch(matrix: Matrix, prices: np.ndarray, allowance: Allowance, target: int) -> Iterator[tuple[int, np.ndarray]]:
    """After each branching, a bound on all lists of these rows, and the rows of a good one. Ends at `target`."""
    order, proven = itertools.count(), target
    waiting = [(-int(matrix.sizes.sum()), 0, np.full(len(matrix.rows.nodes), FREE, np.uint8), prices)]
    while waiting:
        negated, _, status, prices = heapq.heappop(waiting)
        forced, free = np.flatnonzero(status == FORCED), np.flatnonzero(status == FREE)
        left = allowance.after(forced)
        fits = np.broadcast_to(left.fitting, len(status))[free]
        status[free[~fits]], free = BANNED, free[fits]
        if left.admits(free):
            rows = np.r_[forced, free]
            proven = max(proven, matrix.engaged(rows))
        else:
            prices = prices.astype(np.float32) * ~matrix.held(forced)
            descent = matrix.descend(prices, left, target * 0.997, target, STEPS, status)
            taken = left.first_to_fit(free[np.argsort(-descent.shares[free], kind="stable")].tolist())
            rows, bound = np.r_[forced, taken], min(-negated, descent.value // UNIT)
            if bound > target:
                # Forcing a row in costs what it is worth less than its charge.
                charges = np.floor(left.charges(left.of(free).relaxed(descent.worths[free]), free))
                hopeless = descent.value - charges + descent.worths[free] < UNIT * (target + 1)
                status[free[hopeless]], free = BANNED, free[~hopeless]
                shares = descent.shares[free]
                row = free[np.argmax((shares * (1 - shares) + 1e-3 * shares) * descent.worths[free])]
                kept = np.rint(descent.prices).astype(np.uint8)
                for choice in (FORCED, BANNED):
                    status[row] = choice
                    heapq.heappush(waiting, (-bound, next(order), status.copy(), kept))
        yield max(proven, -waiting[0][0] if waiting else 0), rows
