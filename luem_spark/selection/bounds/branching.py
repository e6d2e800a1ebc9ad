"""Best-first branch and bound on a pool of groups, for where the Lagrangian bound alone proves too little.

The relaxation may take half of each of two rival seeds. A real list either has a seed or lacks it, so the greater of
the bounds for those two cases is a bound too, and a tighter one. It holds for all lists only if the pool holds every
node that could be in a better list, which the caller sees to.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.lagrangian import BANNED, FORCED, FREE, UNIT
from ..constraints import Constraints
from .pool import Descent, Matrix

STEPS = 60  # A branch starts from its parent's multipliers, so few steps of the volume algorithm are needed.
AIM = 0.997  # Steps aim a little below the target, or they would shrink to nothing before they reach it.


class _Branch(NamedTuple):
    """The lists that have all forced rows and no banned one. A heap gives the branch of the highest bound first."""

    negated_bound: int
    age: int  # This decides between equal bounds.
    status: np.ndarray
    multipliers: np.ndarray


def branch(
    matrix: Matrix, multipliers: np.ndarray, constraints: Constraints, target: int
) -> Iterator[tuple[int, np.ndarray]]:
    """After each branching, yield a proven bound on all lists of these rows, and the rows of a good list.

    A branch that cannot exceed `target` is closed, so no bound is below the target.
    """
    ages = itertools.count()
    closed_bound = target  # No list in a closed branch engages more.
    waiting = [_Branch(-int(matrix.sizes.sum()), 0, np.full(len(matrix.rows.nodes), FREE, np.uint8), multipliers)]
    while waiting:
        negated_bound, _, status, multipliers = heapq.heappop(waiting)
        forced = np.flatnonzero(status == FORCED)
        remaining = constraints.after(forced)
        is_free = status == FREE
        status[is_free & ~remaining.fitting(is_free)] = BANNED
        free = np.flatnonzero(status == FREE)
        if remaining.admits(free):  # Taking all that are left is best.
            rows = np.concatenate([forced, free])
            closed_bound = max(closed_bound, matrix.engaged(rows))
        else:
            start = np.where(matrix.held(forced), np.float32(0), multipliers.astype(np.float32))
            descent = matrix.descend(start, remaining, AIM * target, target, STEPS, status)
            by_share = free[np.argsort(-descent.shares[free], kind="stable")]
            rows = np.concatenate([forced, remaining.first_to_fit(by_share)])
            bound = min(-negated_bound, descent.bound // UNIT)
            if bound > target:
                status[_hopeless(free, descent, remaining, target)] = BANNED
                row = _most_undecided(np.flatnonzero(status == FREE), descent)
                rounded = np.rint(descent.multipliers).astype(np.uint8)  # Thousands of branches may be waiting.
                for choice in (FORCED, BANNED):
                    status[row] = choice
                    heapq.heappush(waiting, _Branch(-bound, next(ages), status.copy(), rounded))
        open_bound = -waiting[0].negated_bound if waiting else 0
        yield max(closed_bound, open_bound), rows


def _hopeless(free: np.ndarray, descent: Descent, remaining: Constraints, target: int) -> np.ndarray:
    """The free rows with which no list exceeds the target. A row lowers the bound by its charge less its worth."""
    worths = descent.worths[free]
    charges = np.floor(remaining.charges(remaining.restricted_to(free).relax(worths), free))
    hopeless: np.ndarray = free[descent.bound - charges + worths < UNIT * (target + 1)]
    return hopeless


def _most_undecided(free: np.ndarray, descent: Descent) -> int:
    """The row to branch on: one of much worth, of which the relaxation takes about half, or else all."""
    shares = descent.shares[free]
    return int(free[np.argmax((shares * (1 - shares) + 1e-3 * shares) * descent.worths[free])])
