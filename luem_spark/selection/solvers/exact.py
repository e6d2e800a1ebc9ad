"""The true optimum, by an integer program: the Lagrangian bound rules out most seeds, and HiGHS searches the rest."""

from collections import Counter

import numpy as np
from scipy import sparse

from ...graph.block import Block
from ...progress import Deadline, log
from ..constraints import Constraints
from .highs import SolverFailed
from .local_search import Refiner
from .programs import Program

MOST_MEMBERS = 5_000_000  # The solver is not given groups with more members in all.
GROUPS_PER_STEP = 512
OUT_OF_TIME = "Time ran out before the optimum was proven; this is the best list found."


class _Unfinished(Exception):
    """The solver has failed. The best list and the bound that it had given until then still hold."""

    def __init__(self, cause: SolverFailed, seeds: list[int], bound: int) -> None:
        super().__init__(f"The solver failed ({cause}); this is the best list found.")
        self.seeds = seeds
        self.bound = bound


def solve(refiner: Refiner, deadline: Deadline) -> str | None:
    """Improve the refiner's seeds and bound in place. Returns why a gap is left, if one is."""
    if refiner.optimal:
        return None
    source = refiner.problem.source
    weights = refiner.problem.start.weights
    candidates = refiner.lagrangian.possible_seeds(refiner.engaged, source.nodes + 1, deadline)
    if candidates is None:
        return OUT_OF_TIME

    pool = refiner.lagrangian.pool
    parts: list[Block] = []
    for first in range(0, len(candidates), GROUPS_PER_STEP):
        if deadline.passed:
            return OUT_OF_TIME
        groups = source.table(candidates[first : first + GROUPS_PER_STEP])
        parts.append(pool.cut_down(groups))
        if sum(len(part.targets) for part in parts) > MOST_MEMBERS:
            return (
                f"The {len(candidates):,} groups that could still improve this list hold more than "
                f"{MOST_MEMBERS:,} members, too many for the solver; this is the best list found."
            )

    log.info("Solving over %s candidates", f"{len(candidates):,}")
    why_a_gap = OUT_OF_TIME
    try:
        seeds, bound = best_cover(Block.stack(parts), weights, refiner.constraints, deadline) if parts else ([], 0)
    except _Unfinished as unfinished:
        seeds = unfinished.seeds
        bound = unfinished.bound
        why_a_gap = str(unfinished)
    # The pool must hold the groups of both lists before they can be counted.
    pool.add(np.empty(0, np.int64), [*refiner.lagrangian.seeds, *seeds])
    refiner.offer(seeds, int(weights[pool.cover(seeds) > 0].sum(dtype=np.int64)))
    # A list with a node that was no candidate engages no more than the refiner's.
    refiner.bound = max(refiner.engaged, min(refiner.bound, bound))
    return None if refiner.optimal else why_a_gap


def best_cover(
    table: Block, weights: np.ndarray, constraints: Constraints, deadline: Deadline
) -> tuple[list[int], int]:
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

    # A variable for each seed says that it is taken, and one for each class that it is missed. Every class is
    # held by a taken seed, or missed.
    program = Program(seed_count + len(class_weights), binary=seed_count)
    program.add_small_rows(-sparse.hstack([holds, sparse.identity(len(class_weights))]), -1)
    for row in constraints.rows:
        program.add_row(np.r_[row.usage_of(nodes), no_classes], row.capacity)
    if constraints.quotas:
        quotas = constraints.quotas
        entries = (np.ones(seed_count), (quotas.segment_of[nodes], np.arange(seed_count)))
        in_segment = sparse.csr_matrix(entries, (len(quotas.least), seed_count))
        program.add_small_rows(in_segment, np.minimum(quotas.most, seed_count))
        program.add_small_rows(-in_segment, -quotas.least)

    best: list[int] = []
    missed = total  # The best list so far misses this much.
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
        missed_now = int(class_weights[holds @ taken.astype(np.int64) == 0].sum())
        if not constraints.admits(nodes[taken]):
            program.add_row(np.r_[taken, no_classes], int(taken.sum()) - 1)  # No list may have all of these seeds.
        elif missed_now >= missed:
            program.add_small_rows(sparse.csr_matrix(np.where(taken, 0, -1)), -1)  # A better list has another seed.
        else:
            best = nodes[taken].tolist()
            missed = missed_now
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
    by_person = by_seed[order].tocsc()
    classes = Counter[bytes]()
    seeds_by_person = np.split(by_person.indices.astype(np.int32), by_person.indptr[1:-1])
    for seeds, weight in zip(seeds_by_person, weights.tolist(), strict=True):
        if len(seeds) and weight:
            classes[seeds.tobytes()] += weight
    holders = np.frombuffer(b"".join(classes), np.int32)
    starts = np.cumsum([0, *(len(key) // holders.itemsize for key in classes)])
    holds = sparse.csr_matrix((np.ones(len(holders)), holders, starts), (len(classes), len(order)))
    return table.nodes[order], holds, np.array(list(classes.values()), np.int64)
