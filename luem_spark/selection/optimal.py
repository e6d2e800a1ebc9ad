"""The true optimum: the Lagrangian bound rules out most seeds, and HiGHS searches the rest."""

import math
from collections import Counter

import numpy as np
from scipy import optimize, sparse

from ..graph.block import Block
from ..progress import Deadline, log
from .allowance import Allowance
from .refine import Refiner

MOST_MEMBERS = 5_000_000
EXACT_UP_TO = 2**36  # a total weight of which the solver tells single units apart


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
    weights = refiner.start.weights
    seeds, bound = _best_cover(Block.stack(parts), weights, refiner.allowance, deadline) if parts else ([], 0)
    refiner.pricing.pool.add(np.empty(0, np.int64), [*refiner.pricing.seeds, *seeds])
    refiner.offer(seeds, int(weights[refiner.pricing.pool.cover(seeds) > 0].sum(dtype=np.int64)))
    refiner.bound = int(max(refiner.engaged, min(refiner.bound, bound)))
    if refiner.closed:
        return None
    if refiner.bound > refiner.engaged * (1 + 1e-6):
        return out_of_time
    return "This list is the best to within a millionth. The solver can prove no more for values of so many digits."


def _best_cover(table: Block, weights: np.ndarray, allowance: Allowance, deadline: Deadline) -> tuple[list[int], float]:
    """Maximum coverage as a mixed integer program. People who lie in the same groups share one row."""
    order = np.argsort(table.nodes)
    by_seed = sparse.csr_matrix(
        (np.ones(len(table.targets), np.int8), table.targets.astype(np.int32), table.offsets),
        (len(order), len(weights)),
    )
    by_person, nodes, classes = by_seed[order].tocsc(), table.nodes[order], Counter[bytes]()
    lists = np.split(by_person.indices.astype(np.int32), by_person.indptr[1:-1])
    for own, weight in zip(lists, weights.tolist(), strict=True):
        if len(own):
            classes[own.tobytes()] += weight
    if not classes:
        return [], 0
    holders = [np.frombuffer(key, np.int32) for key in classes]
    seeds, people, step = len(order), len(classes), max(1, classes.total() / EXACT_UP_TO)
    starts = np.cumsum([0, *map(len, holders)])
    holds = sparse.csr_matrix((np.ones(starts[-1]), np.concatenate(holders), starts), (people, seeds))
    constraints = [optimize.LinearConstraint(sparse.hstack([-holds, sparse.identity(people)]), ub=0)]

    def limit(uses: np.ndarray, most: float) -> None:
        if uses.sum() > most:
            unit = max(1, most / 2**20)
            constraints.append(optimize.LinearConstraint(np.r_[uses / unit, np.zeros(people)], ub=most / unit))

    limits = allowance.of(nodes).limits(seeds)
    limit(np.ones(seeds), limits.seats)
    limit(limits.costs, limits.budget)
    limit(limits.new, limits.changes)
    while True:
        solution = optimize.milp(
            -np.r_[np.zeros(seeds), list(classes.values())] / step,
            constraints=constraints,
            integrality=np.r_[np.ones(seeds), np.zeros(people)],
            bounds=optimize.Bounds(0, 1),
            options={"time_limit": max(deadline.left, 0.01), "mip_rel_gap": 0},
        )
        taken = np.zeros(seeds, bool) if solution.x is None else solution.x[:seeds] > 0.5
        if allowance.admits(nodes[taken]):
            break
        limit(taken, int(taken.sum()) - 1)  # the solver's tolerance let this list overspend
    dual = solution.get("mip_dual_bound")
    # Rounded down only past the solver's tolerance, so that its error cannot make the bound too low.
    proven = dual is not None and math.isfinite(dual)
    return nodes[taken].tolist(), math.floor((0.01 - dual) * step) if proven else math.inf
