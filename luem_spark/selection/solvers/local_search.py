"""Refinement: better seeds by local search, and a tighter bound by Lagrangian relaxation and then by branching.

The two help each other. The relaxation says which groups are worth trying, and simulated annealing swaps those in. A
better list gives the multipliers a better aim.
"""

import itertools
from dataclasses import replace

import numpy as np

from ...bars import Bar, shown
from ...groups.costs import UNLIMITED
from ...kernels import annealing
from ...kernels.lagrangian import UNIT
from ...progress import Deadline
from ..bounds.branching import branch
from ..bounds.lagrangian import Lagrangian
from ..bounds.pool import Descent
from ..constraints import Constraints, Relaxation
from ..filling import meet_minimums
from ..solution import GreedyOrder, Solution

STEPS_PER_CHECK = 150
MOST_CHECKS = 40
PATIENCE = 3  # Tuning ends after so many checks in a row that close under 1% of the gap and find few new groups.

GOOD_ENOUGH = 0.99  # Branching ends once this share of the optimum is proven.
MOST_POSSIBLE_SEEDS = 20_000
MOST_BRANCHES = 4096

OFFERS_PER_ROW = 300  # One annealing offers each pooled group so many times on average.
MOST_OFFERED_MEMBERS = 3 * 10**8
# The temperature is the loss that a swap is likely to get away with, as a share of the offered seed's charge.
FIRST_TEMPERATURE = 0.03
LAST_TEMPERATURE = 0.004
THRIFT = 0.9  # Annealing values money at this share of its multiplier, so that it prefers to spend all of it.


class Refiner:
    """The best list known, which engages `engaged`, and the best proven `bound`. Both only ever improve."""

    def __init__(self, solution: Solution, constraints: Constraints, bound: int) -> None:
        self.problem = solution.problem
        self.constraints = constraints
        self.engaged = solution.engaged
        self.bound = bound
        self.lagrangian = Lagrangian(solution, constraints)
        self._groups = solution.groups
        self._random = np.random.default_rng(0)

    @property
    def optimal(self) -> bool:
        return self.engaged >= self.bound

    def offer(self, seeds: list[int], engaged: int) -> None:
        """Keep this list if it is the best so far. Its groups must be in the pool."""
        if engaged > self.engaged:
            self.lagrangian.seeds = seeds
            self.engaged = engaged

    def tune(self, deadline: Deadline) -> None:
        """In turn: check the multipliers against all nodes, tune them on the pool, and swap seeds with the pool."""
        lagrangian = self.lagrangian
        idle_checks = 0
        with shown("Refining", MOST_CHECKS, "checks at most") as bar:
            for _ in range(MOST_CHECKS):
                gap_before = self.bound - self.engaged
                new_groups = lagrangian.check(lagrangian.groups_per_check, deadline)
                self.bound = min(self.bound, lagrangian.bound)
                if self.optimal or deadline.passed or idle_checks == PATIENCE:
                    break
                self._swap(lagrangian.tune(self.engaged, STEPS_PER_CHECK))
                idle = self.bound - self.engaged > 0.99 * gap_before and new_groups < lagrangian.list_length
                idle_checks = idle_checks + 1 if idle else 0
                self._report(bar)

    def branch(self, deadline: Deadline) -> None:
        """Branch and bound, until the list is proven GOOD_ENOUGH."""
        target = int(self.engaged / GOOD_ENOUGH)
        if self.bound > target:
            with shown("Branching", MOST_BRANCHES, "branches at most") as bar:
                self._branch(target, deadline, bar)

    def solution(self) -> Solution:
        """The best list in greedy order, without any needless seed, and topped up if that leaves room."""
        problem = replace(self.problem, constraints=self.constraints, target=UNLIMITED)
        solution = Solution(problem, GreedyOrder(by_ratio=True), self._groups)
        solution.add_greedily(np.unique(self.lagrangian.seeds))
        solution.add_greedily(None)
        meet_minimums(solution)
        solution.groups.compute_pending()
        return solution

    def _branch(self, target: int, deadline: Deadline, bar: Bar) -> None:
        lagrangian = self.lagrangian
        possible = lagrangian.possible_seeds(target, MOST_POSSIBLE_SEEDS, deadline)
        if possible is None or not lagrangian.pool.hold_exactly(possible, lagrangian.seeds, deadline):
            return
        descent = lagrangian.tune(self.engaged, STEPS_PER_CHECK)
        self._swap(descent)
        matrix = lagrangian.matrix
        sizes = self._exact_sizes()
        branches = branch(matrix, descent.multipliers, lagrangian.pool_constraints, target // lagrangian.unit)
        for bound, rows in itertools.islice(branches, MOST_BRANCHES):
            # A list with a node from outside the pool engages no more than the target.
            self.bound = min(self.bound, max(target, bound * lagrangian.unit))
            self.offer(matrix.rows.nodes[rows].tolist(), int(sizes @ matrix.held(rows)))
            self._report(bar)
            if deadline.passed or self.engaged >= GOOD_ENOUGH * self.bound:
                break

    def _swap(self, descent: Descent) -> None:
        """One run of simulated annealing, from the best list."""
        matrix = self.lagrangian.matrix
        seeds = self.lagrangian.pool.rows(self.lagrangian.seeds)
        all_rows = np.arange(len(descent.worths))
        constraints = self.lagrangian.pool_constraints
        to_weight = self.lagrangian.unit / UNIT
        if constraints.only_count:  # Every move swaps one seed for one, so the list keeps its length.
            constraints = constraints.with_count(len(seeds))
            relaxation = constraints.relax(descent.worths)
            rules = None
            work_per_move = 0
        else:
            relaxation = constraints.relax(descent.worths)
            rules = _rules(constraints, relaxation, all_rows, to_weight)
            spare_slots = min(constraints.count - len(seeds), 8 + len(seeds))
            seeds = np.concatenate([seeds, np.full(spare_slots, annealing.EMPTY)])
            work_per_move = 4 * len(seeds)  # Making room goes through all slots, at about four members' work each.

        # A row is offered the more often, the more the relaxation takes of it and the higher its worth is.
        charges = np.maximum(UNIT, constraints.charges(relaxation, all_rows))
        chances = descent.shares + 0.1 * np.exp(10 * np.minimum(0, descent.worths / charges - 1))
        chances /= chances.sum()
        members_per_offer = max(30, chances @ matrix.rows.lengths) + work_per_move
        count = int(min(OFFERS_PER_ROW * len(all_rows), MOST_OFFERED_MEMBERS / members_per_offer))
        offers = self._random.permutation(np.repeat(all_rows, self._random.multinomial(count, chances)))
        # A tolerated loss that is drawn from the exponential distribution is the Metropolis rule.
        temperatures = np.geomspace(FIRST_TEMPERATURE, LAST_TEMPERATURE, count)
        tolerated = self._random.standard_exponential(count) * temperatures * charges[offers] * to_weight

        rows, engaged = annealing.anneal(
            matrix.rows.offsets, matrix.rows.targets, self._exact_sizes(), seeds, offers, tolerated, rules
        )
        self.offer(matrix.rows.nodes[rows[rows != annealing.EMPTY]].tolist(), engaged)

    def _exact_sizes(self) -> np.ndarray:
        """The classes' true weights. The matrix's own may be coarsened."""
        matrix = self.lagrangian.matrix
        return matrix.sizes if self.lagrangian.unit == 1 else matrix.class_sums(self.problem.start.weights)

    def _report(self, bar: Bar) -> None:
        bar.done += 1
        bar.note = f"{self.problem.spell(self.engaged)} of at most {self.problem.spell(self.bound)}"


def _rules(constraints: Constraints, relaxation: Relaxation, rows: np.ndarray, to_weight: float) -> annealing.Rules:
    """The constraints as annealing takes them. Only knapsacks are charged for, as only they trade one seed for many."""
    charges = np.zeros(len(rows))
    for row, multiplier in zip(constraints.rows, relaxation.multipliers, strict=True):
        if row.is_knapsack:
            charges += THRIFT * multiplier * to_weight * row.usage_of(rows)
    quotas = constraints.quotas_for_kernels(len(rows))
    return annealing.Rules(*constraints.matrix(len(rows)), charges, quotas.segment_of, quotas.least, quotas.most)
