"""The Lagrangian bound on what any allowed list engages. It is tighter than the online bound where groups overlap.

Why it is true: give each person a multiplier x from 0 to 1, and call the sum of x over a group its *worth*. An engaged
person counts 1 = (1 - x) + x. The first parts add up to at most the sum of 1 - x over everybody. The second parts add
up to at most the worths of the list's groups, since each engaged person is in one of them. So for any multipliers

    optimum ≤ the sum of (1 - x) + the largest sum of worths that the constraints allow.

With values, each person counts as often as their weight says. Multipliers are whole 255ths, so the sums are exact.

Good multipliers are found on a pool of promising groups. That alone proves nothing, so a bound counts only once
`check` has bounded the worth of every eligible node. A worth is a gain under other weights, so the lazy loop does that.
"""

import math
from typing import NamedTuple

import numpy as np

from ...groups import costs
from ...groups.costs import UNLIMITED
from ...groups.weights import as_weights, coarsened
from ...kernels.lagrangian import UNIT
from ...progress import Deadline
from ..constraints import Constraints
from ..gains.bounds import GainBounds
from ..lazy import settle
from ..ranking import best_nodes
from ..solution import Solution
from ..thresholds import NO_NODES, Fixed, Thresholds, TopGains, TopRatios
from .online import find_largest_gains
from .pool import BYTES_PER_MEMBER, Descent, Matrix, Pool, bytes_to_pool

ABOVE_LAST_GAIN = 1.15  # At the first multipliers, each seed's group is worth so many times the list's least gain.
BRIEF_STEPS = 30
BRIEF_POOL_BYTES = 250_000_000


class Proof(NamedTuple):
    """A bound, with all that it was derived from. Weights here are counted in 255ths (`UNIT`)."""

    worths: GainBounds  # Its weights are the people's weights times their multipliers.
    constant: int  # This is the sum of 1 - x.
    bound: int


class Lagrangian:
    """The current multipliers, the pool on which they are tuned, and the best `proof` so far.

    The pool always holds the groups of `seeds`, the best list known. Very large weights are counted in a coarser
    `unit`, rounded up, so that no sum overflows.
    """

    def __init__(self, solution: Solution, constraints: Constraints, pool_bytes: int = UNLIMITED) -> None:
        self._start = solution.problem.start
        self.constraints = constraints
        self.seeds = solution.nodes
        self.list_length = constraints.count if constraints.only_count else len(self.seeds)
        self.pool = Pool(solution.problem, solution.picks, pool_bytes)
        self.proof: Proof | None = None
        self._weights, self.unit = coarsened(self._start.weights, self._start.total)
        self._total = int(self._weights.sum(dtype=np.int64))
        self._search_work = 0
        self._matrix: Matrix | None = None
        self._multipliers = self._first_multipliers(solution)
        if self.unit == 1:
            self._worths = solution.gains.reweighted(self._multiplied_weights(), UNIT)
        else:
            self._worths = GainBounds(self._start.source, self._multiplied_weights(), self._start.eligible)

    @property
    def bound(self) -> int:
        """The best proven bound. Weights are whole numbers, so it may be rounded down."""
        return self.proof.bound // UNIT * self.unit if self.proof else self._start.total

    @property
    def work(self) -> int:
        return self._search_work + self.pool.work

    @property
    def groups_per_check(self) -> int:
        """How many groups a check should offer to the pool: those of a few lists."""
        return 3 * self.list_length + 30

    @property
    def matrix(self) -> Matrix:
        if self._matrix is None or not np.array_equal(self._matrix.rows.nodes, self.pool.table.nodes):
            self._matrix = None  # The old one is freed first, so that two are never held at once.
            self._matrix = Matrix(self.pool.table, self._weights)
        return self._matrix

    @property
    def pool_constraints(self) -> Constraints:
        """The constraints over the pool's rows."""
        return self.constraints.restricted_to(self.pool.table.nodes)

    def check(self, to_pool: int, deadline: Deadline, work: int = UNLIMITED) -> int:
        """Prove the bound at the current multipliers, and pool the groups of most worth. Returns how many are new."""
        worths = self._worths
        began = worths.work
        best = self._find_best_worths(to_pool, deadline, work)
        spent = worths.work - began
        self._search_work += spent

        constant = UNIT * self._total - worths.total
        bound = constant + self.constraints.most(worths.capped())
        if self.proof is None or bound < self.proof.bound:
            self.proof = Proof(worths, constant, bound)
        return self.pool.add(best, self.seeds, deadline, work - spent) if to_pool else 0

    def pool_by_walks(self, count: int, deadline: Deadline, work: int) -> None:
        """Pool the new groups that walks take to be worth most. That is cheaper than a check, and proves nothing."""
        walks = self._worths.walk_bounds()
        others = self._start.eligible & (walks > 0)
        others[self.pool.table.nodes] = False
        ratios = walks / self._charges(np.where(others, walks, 0))
        self.pool.add(best_nodes(ratios, np.flatnonzero(others), count), self.seeds, deadline, work)

    def tune(self, engaged: int, steps: int) -> Descent:
        """Improve the multipliers on the pool. No bound can be below what the best list has `engaged`."""
        matrix = self.matrix
        aim = engaged // self.unit
        descent = matrix.descend(matrix.class_means(self._multipliers), self.pool_constraints, aim, aim, steps)
        self._multipliers = descent.multipliers[matrix.label]
        self._worths = self._worths.reweighted(self._multiplied_weights())
        return descent

    def possible_seeds(self, target: int, too_many: int, deadline: Deadline) -> np.ndarray | None:
        """The nodes that can be in a list that engages more than `target`. None if there are `too_many`, or time is up.

        This is reduced-cost fixing. A list with a node whose worth is below its charge falls short of the bound by the
        difference, so a node is out if that difference exceeds the gap between the bound and the target.
        """
        if self.proof is None:
            return None
        worths, constant, _ = self.proof
        needed = UNIT * (target // self.unit + 1) - constant
        relaxation = self.constraints.relax(worths.capped())
        gap = math.ceil(relaxation.value) - needed
        charges = self.constraints.charges(relaxation, np.arange(worths.source.nodes))
        thresholds = np.clip(charges - gap, 0, UNLIMITED).astype(np.int64)

        in_any_case = worths.eligible & (thresholds == 0)
        room = too_many - int(np.count_nonzero(in_any_case))
        undecided = np.flatnonzero((worths.bounds > 0) & ~in_any_case)
        if room <= 0 or not settle(worths, Fixed(thresholds, room), undecided, deadline=deadline):
            return None
        possible = np.flatnonzero(worths.eligible & (worths.bounds >= thresholds))
        return possible if len(possible) < too_many else None

    def _multiplied_weights(self) -> np.ndarray:
        """Each person's weight times their multiplier, in 255ths (`UNIT`)."""
        rounded = (self._multipliers + np.float32(0.5)).astype(np.uint8)
        if self._weights.max() <= 1:
            product: np.ndarray = rounded * self._weights
            return product
        return as_weights(rounded * self._weights.astype(np.int64))

    def _find_best_worths(self, count: int, deadline: Deadline, work: int) -> np.ndarray:
        """Make exact the worths on which the bound depends. Returns the `count` nodes worth most for their charges."""
        worths = self._worths
        if self.constraints.only_count and count:  # All charges are equal, so one search answers both questions.
            top: Thresholds = TopGains(min(max(count, self.list_length), worths.source.nodes))
            settle(worths, top, deadline=deadline, work=work)
            return top.winners[:count]
        began = worths.work
        find_largest_gains(worths, self.constraints, deadline, work)
        if count == 0:
            return NO_NODES
        top = TopRatios(self._charges(worths.capped()), count)
        settle(worths, top, np.flatnonzero(worths.bounds), deadline=deadline, work=work - (worths.work - began))
        return top.winners

    def _charges(self, worths: np.ndarray) -> np.ndarray:
        """Every node's charge in the relaxation over these worths, raised so that it can be divided by."""
        charges = self.constraints.charges(self.constraints.relax(worths), np.arange(len(worths)))
        raised: np.ndarray = np.maximum(charges, 0) + 1
        return raised

    def _first_multipliers(self, solution: Solution) -> np.ndarray:
        """The multipliers that would prove the list optimal if it were, by complementary slackness.

        They are 1 for people who are not engaged, and 0 for those engaged twice. Those whom one seed alone engages
        share a worth that makes this seed just worth its cost.
        """
        groups = self.pool.table
        cover = self.pool.cover(self.seeds)
        useful = [pick for pick in solution.picks if pick.gain] or solution.picks  # The others only meet a minimum.
        gains = np.array([pick.gain for pick in useful]) / self.unit
        node_costs = self.constraints.normalised_costs
        if node_costs is None:
            break_even = gains.min()
        else:
            break_even = (gains / node_costs[[pick.node for pick in useful]]).min() * node_costs[groups.nodes]
        engaged_alone = np.maximum(1, groups.sums(np.where(cover == 1, self._weights, 0)))
        by_seed = np.minimum(1, ABOVE_LAST_GAIN * break_even / engaged_alone)
        multipliers = np.ones(len(cover), np.float32)
        multipliers[groups.targets] = np.repeat(by_seed.astype(np.float32), groups.lengths)
        multipliers[cover > 1] = 0
        return multipliers * np.float32(UNIT)


def brief_lagrangian_bound(solution: Solution, constraints: Constraints, deadline: Deadline, seconds: float) -> int:
    """A proven bound, found within a quarter of the work of the whole run, which has taken so many `seconds` so far.

    The work is estimated, so that the same run gives the same bound. On a large core the clock limits it too, because
    the work that thresholds will spare cannot be foreseen, and an overrun there would be long.
    """
    start = solution.problem.start
    run_work = start.costs.start_and_load + solution.gains.work
    work = run_work // 4
    if start.costs.large:
        deadline = Deadline(min(deadline.left, max(1.0, seconds / 4)))
    affordable_bytes = BYTES_PER_MEMBER * work // costs.POOLED_MEMBER
    pool_bytes = min(start.source.memory.free, BRIEF_POOL_BYTES, affordable_bytes)
    list_bytes = max(1, bytes_to_pool(solution.picks))  # Seeds who only meet a minimum may have no groups.
    if 2 * list_bytes > pool_bytes:
        return start.total

    lagrangian = Lagrangian(solution, constraints, pool_bytes)
    length = lagrangian.list_length
    # So many groups fill half of the pool, if they are as large as the seeds'.
    most_at_once = max(2 * length, length * pool_bytes // (2 * list_bytes))
    first_check_work = run_work // 6
    lagrangian.check(min(lagrangian.groups_per_check, most_at_once), deadline, first_check_work)
    if lagrangian.work >= first_check_work or deadline.passed:
        return lagrangian.bound
    lagrangian.tune(solution.engaged, BRIEF_STEPS)
    lagrangian.pool_by_walks(min(5 * length + 50, most_at_once), deadline, work // 5)
    lagrangian.tune(solution.engaged, BRIEF_STEPS)
    lagrangian.check(0, deadline, work - lagrangian.work)
    return lagrangian.bound
