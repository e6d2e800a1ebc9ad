"""The true optimum: the Lagrangian bound rules out most seeds, and HiGHS searches the rest."""

import math
from collections import Counter

import numpy as np
from scipy import optimize, sparse

from ..graph.block import Block
from ..progress import Deadline, log
from .refine import Refiner

MOST_MEMBERS = 5_000_000


def solve(refiner: Refiner, deadline: Deadline) -> str | None:
    """Improve the refiner's seeds and bound in place. Returns why a gap is left, if one is."""
    if refiner.closed:
        return None
    out_of_time = "Time ran out before the optimum was proven; this is the best list found."
    rivals = refiner.pricing.rivals(refiner.engaged, refiner.start.groups.nodes + 1, deadline)
    if rivals is None:
        return out_of_time
    candidates = np.sort(rivals)
    parts: list[Block] = []
    counted = np.where(refiner.start.weights > 0, np.arange(refiner.start.groups.nodes), -1).astype(np.int32)
    for first in range(0, len(candidates), 512):
        if deadline.passed:
            return out_of_time
        found = refiner.start.groups.table(candidates[first : first + 512])
        parts.append(found.take(np.arange(len(found.nodes)), counted))
        if sum(len(part.targets) for part in parts) > MOST_MEMBERS:
            return (
                f"The {len(candidates):,} groups that could still improve this list hold more than "
                f"{MOST_MEMBERS:,} members, too many for the solver; this is the best list found."
            )
    log.info("Solving over %s candidates", f"{len(candidates):,}")
    seeds, bound = _best_cover(Block.stack(parts), refiner.b, deadline) if parts else ([], 0)
    refiner.pricing.pool.add(np.empty(0, np.int64), [*refiner.pricing.seeds, *seeds])
    refiner.offer(seeds, int(np.count_nonzero(refiner.pricing.pool.cover(seeds))))
    refiner.bound = int(max(refiner.engaged, min(refiner.bound, bound)))
    return None if refiner.closed else out_of_time


def _best_cover(table: Block, b: int, deadline: Deadline) -> tuple[list[int], float]:
    """Maximum coverage as a mixed integer program. People who lie in the same groups share one row."""
    order = np.argsort(table.nodes)
    by_seed = sparse.csr_matrix((np.ones(len(table.targets), np.int8), table.targets.astype(np.int32), table.offsets))
    by_person = by_seed[order].tocsc()
    lists = np.split(by_person.indices.astype(np.int32), by_person.indptr[1:-1])
    classes = Counter(holders.tobytes() for holders in lists if len(holders))
    holders = [np.frombuffer(key, np.int32) for key in classes]
    seeds, people = len(order), len(classes)
    starts = np.cumsum([0, *map(len, holders)])
    holds = sparse.csr_matrix((np.ones(starts[-1]), np.concatenate(holders), starts), (people, seeds))
    is_seed = np.r_[np.ones(seeds), np.zeros(people)]
    solution = optimize.milp(
        -np.r_[np.zeros(seeds), list(classes.values())],
        constraints=[
            optimize.LinearConstraint(sparse.hstack([-holds, sparse.identity(people)]), ub=0),
            optimize.LinearConstraint(is_seed, ub=b),
        ],
        integrality=is_seed,
        bounds=optimize.Bounds(0, 1),
        options={"time_limit": max(deadline.left, 0.01), "mip_rel_gap": 0},
    )
    chosen = [] if solution.x is None else table.nodes[order][solution.x[:seeds] > 0.5].tolist()
    dual = solution.get("mip_dual_bound")
    # Rounded down only past the solver's tolerance, so that its error cannot make the bound too low.
    return chosen, math.floor(0.01 - dual) if dual is not None and math.isfinite(dual) else math.inf
