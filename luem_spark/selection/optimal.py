"""The true optimum: the Lagrangian bound rules out most seeds, and HiGHS searches the rest."""

from collections import Counter

import numpy as np
from scipy import sparse

from ..graph.block import Block
from ..progress import Deadline, log
from .allowance import Allowance
from .highs import SolverFailed
from .programs import Program
from .refine import Refiner

MOST_MEMBERS = 5_000_000


class _Unfinished(Exception):
    """The solver has failed. The best list and the bound that it had given until then still hold."""

    def __init__(self, cause: SolverFailed, seeds: list[int], bound: int) -> None:
        super().__init__(f"The solver failed ({cause}); this is the best list found.")
        self.seeds = seeds
        self.bound = bound


def solve(refiner: Refiner, deadline: Deadline) -> str | None:
    """Improve the refiner's seeds and bound in place. Returns why a gap is left, if one is."""
    if refiner.closed:
        return None
    out_of_time = "Time ran out before the optimum was proven; this is the best list found."
    any_number = refiner.start.groups.nodes + 1
    rivals = refiner.pricing.rivals(refiner.engaged, any_number, deadline)
    if rivals is None:
        return out_of_time
    candidates = np.sort(rivals)
    parts: list[Block] = []
    # People who are worth nothing get the number -1, which drops them from the groups.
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
    why_a_gap = out_of_time
    try:
        seeds, bound = _best_cover(Block.stack(parts), weights, refiner.allowance, deadline) if parts else ([], 0)
    except _Unfinished as unfinished:
        seeds, bound, why_a_gap = unfinished.seeds, unfinished.bound, str(unfinished)
    # The pool must hold the groups of both lists before they can be counted.
    refiner.pricing.pool.add(np.empty(0, np.int64), [*refiner.pricing.seeds, *seeds])
    refiner.offer(seeds, int(weights[refiner.pricing.pool.cover(seeds) > 0].sum(dtype=np.int64)))
    refiner.bound = max(refiner.engaged, min(refiner.bound, bound))
    return None if refiner.closed else why_a_gap


def _best_cover(table: Block, weights: np.ndarray, allowance: Allowance, deadline: Deadline) -> tuple[list[int], int]:
    """Maximum coverage as a mixed integer program: the best list of the table's seeds, and a bound on all such lists.

    The program minimises the weight of the people who are missed. With large weights, its bound leaves a small gap. The
    solver is then asked for a list that misses less, until it proves that there is none. Every list that it returns is
    checked in exact arithmetic.
    """
    nodes, holds, class_weights = _classes(table, weights)
    if not len(class_weights):
        return [], 0
    total = int(class_weights.sum())
    seed_count = len(nodes)
    no_seeds = np.zeros(seed_count, np.int64)
    no_classes = np.zeros_like(class_weights)

    # A variable for each seed says that it is taken, and one for each class that it is missed.
    program = Program(seed_count + len(class_weights), binary=seed_count)
    program.add_small_rows(-sparse.hstack([holds, sparse.identity(len(class_weights))]), -1)  # held or missed
    limits = allowance.of(nodes).limits(seed_count)
    one_each = np.ones(seed_count, np.int64)
    for uses, capacity in [(one_each, limits.seats), (limits.costs, limits.budget), (limits.new, limits.changes)]:
        program.add_row(np.r_[uses, no_classes], capacity)

    best: list[int] = []
    missed = total  # by the best list so far
    bound = total
    while True:
        try:
            values, least_missed = program.minimise(np.r_[no_seeds, class_weights], deadline.left)
        except SolverFailed as cause:
            raise _Unfinished(cause, best, bound) from None
        bound = min(bound, total - int(min(missed, least_missed)))
        if values is None:
            return best, bound
        taken = values[:seed_count] > 0.5
        own_missed = int(class_weights[holds @ taken.astype(np.int64) == 0].sum())
        if not allowance.admits(nodes[taken]):
            program.add_row(np.r_[taken, no_classes], int(taken.sum()) - 1)  # No list may have all of these seeds.
        elif own_missed >= missed:
            program.add_small_rows(sparse.csr_matrix(np.where(taken, 0, -1)), -1)  # A better list has another seed.
        else:
            best, missed = nodes[taken].tolist(), own_missed
            program.add_row(np.r_[no_seeds, class_weights], missed - 1)
        if bound <= total - missed or deadline.passed:
            return best, bound


def _classes(table: Block, weights: np.ndarray) -> tuple[np.ndarray, sparse.csr_matrix, np.ndarray]:
    """People who lie in the same groups form a class.

    Returns the seeds in ascending order, a matrix of which seeds hold each class, and the classes' weights.
    """
    order = np.argsort(table.nodes)
    by_seed = sparse.csr_matrix(
        (np.ones(len(table.targets), np.int8), table.targets.astype(np.int32), table.offsets),
        (len(order), len(weights)),
    )
    by_person, classes = by_seed[order].tocsc(), Counter[bytes]()
    lists = np.split(by_person.indices.astype(np.int32), by_person.indptr[1:-1])
    for own, weight in zip(lists, weights.tolist(), strict=True):
        if len(own) and weight:
            classes[own.tobytes()] += weight
    holders = np.frombuffer(b"".join(classes), np.int32)
    starts = np.cumsum([0, *(len(key) // holders.itemsize for key in classes)])
    holds = sparse.csr_matrix((np.ones(len(holders)), holders, starts), (len(classes), len(order)))
    return table.nodes[order], holds, np.array(list(classes.values()), np.int64)
