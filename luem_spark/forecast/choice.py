"""A forecast's list: weighted maximum coverage on one set system, which has a set for each candidate.

A candidate's set holds the members of its groups in all samples, and one more member of its own: a bonus for its
recent friends. The samples know only old ties, so the more of the latest ties were new, the more the bonus weighs.
Nobody else can cover a candidate's bonus. So a list never ends early because everybody is covered.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..graph.block import Block, offsets_of
from ..graph.events import EventLog
from ..groups.cache import MemoryBudget
from ..groups.seg import Rule
from ..groups.stored import SetSystem
from ..progress import Stopwatch
from ..selection.journal import Journal
from ..selection.problem import Problem
from ..selection.request import Request
from ..selection.run import Selection, Services, run_with_free_choice
from ..selection.solution import Solution
from .activity import Activity, recent_activity
from .candidates import Limits, shortlist
from .futures import SampledGroups, sample_futures

MOST_BONUS_SHARE = 0.6  # Even where nearly all ties are new, the old ones show whose circles overlap.
TOTAL_WEIGHT = 2**44  # Solvers count in whole numbers. With this total, even a small bonus keeps its rank.


class Choice(NamedTuple):
    """A forecast's seeds without the kept ones, numbered as in the log, and what they rest on."""

    seeds: list[int]
    free_seeds: list[int]  # These would be chosen without a limit on changes.
    selection: Selection  # It tells of any shortcut. Its figures are about the samples, and are of no use to a user.
    samples: int
    candidates: int


class Forecaster:
    """Forecasts at one cutoff, under one set of weights. Questions that differ only in b often share their samples."""

    def __init__(
        self, log: EventLog, periods_ago: int, weights: np.ndarray, slots: int, memory: MemoryBudget, watch: Stopwatch
    ) -> None:
        """The cutoff is the end of the period that lies this far back. `slots` tasks can run at once."""
        self._log = log
        self._periods_ago = periods_ago
        self._weights = weights
        self._slots = slots
        self._memory = memory
        self._watch = watch
        # This says what the last samples were for, and then holds them.
        self._latest: tuple[object, list[SampledGroups]] = (None, [])
        with watch.stage("sample"):
            self.activity = recent_activity(log, periods_ago, weights)

    def choose(self, limits: Limits, request: Request) -> Choice:
        with self._watch.stage("sample"):
            candidates = shortlist(limits, self.activity)
            if not len(candidates):
                return Choice([], [], Selection(), 0, 0)
            futures = self._futures(candidates, Rule(request.k, request.r, request.strict), request.random_seed)
            sets = _sets_of(futures, len(candidates))
            weights = _blended_weights(sets, futures, self.activity, candidates)
        if request.b:  # A seat must be filled even by somebody who adds nothing, but money need not be spent on them.
            weights[: len(candidates)] += 1

        problem = _problem(SetSystem(sets, len(weights), self._memory), weights, limits, candidates)
        services = Services(_no_ranking, lambda *_: Journal(), self._watch, needs_bound=False)
        # All sets are stored already, which is all that sets BA apart.
        solver = replace(request, algorithm="era") if request.algorithm == "ba" else request
        chosen, free = run_with_free_choice(problem, solver, services)

        def seeds_of(selection: Selection) -> list[int]:
            return [int(candidates[pick.node]) for pick in selection.picks]

        return Choice(seeds_of(chosen), seeds_of(free), chosen, len(futures), len(candidates))

    def _futures(self, candidates: np.ndarray, rule: Rule, random_seed: int) -> list[SampledGroups]:
        purpose = (candidates.tobytes(), rule, random_seed)
        if self._latest[0] != purpose:
            futures = sample_futures(
                self._log, self._periods_ago, self.activity, candidates, rule, self._weights, random_seed, self._slots
            )
            self._latest = (purpose, futures)
        return self._latest[1]


def _no_ranking() -> np.ndarray:
    raise AssertionError("A request refuses to forecast with an algorithm that ranks nodes.")


def _sets_of(futures: list[SampledGroups], candidates: int) -> Block:
    """A row for each candidate. Member i is the bonus of candidate i, and the samples' members follow the bonuses."""
    member_counts = np.array([len(future.weights) for future in futures])
    first_members = (candidates + offsets_of(member_counts)[:-1]).astype(np.uint32)
    rows = []
    for candidate in range(candidates):
        groups = [future.groups.row(candidate) + first for future, first in zip(futures, first_members, strict=True)]
        rows.append(np.concatenate([np.array([candidate], np.uint32), *groups]))
    return Block.of_rows(np.arange(candidates), rows)


def _blended_weights(
    sets: Block, futures: list[SampledGroups], activity: Activity, candidates: np.ndarray
) -> np.ndarray:
    """The weight of every member of the sets, as whole numbers."""
    sampled = np.concatenate([future.weights for future in futures])
    group_weights = sets.sums(np.pad(sampled, (len(candidates), 0)))

    # The bonus must be in the same unit as the groups. A least-squares fit says how much group goes with one friend.
    friends = activity.weighted_friends[candidates]
    products = float((group_weights * friends).sum())
    group_per_friend = products / float((friends * friends).sum()) if products else 1.0

    bonus_share = min(activity.new_tie_share**2, MOST_BONUS_SHARE)
    weights = np.concatenate([bonus_share * group_per_friend * friends, (1 - bonus_share) * sampled])
    whole: np.ndarray = np.rint(weights * (TOTAL_WEIGHT / (weights.sum() or 1))).astype(np.int64)
    return whole


def _problem(sets: SetSystem, weights: np.ndarray, limits: Limits, candidates: np.ndarray) -> Problem:
    """What is left to cover after the kept seeds. Candidate i is its node i, and all other nodes are only members."""
    pad_width = (0, len(weights) - len(candidates))
    is_kept = np.isin(candidates, limits.kept)
    eligible = np.pad(limits.eligible[candidates] & ~is_kept, pad_width)
    constraints = limits.constraints.restricted_to(np.pad(candidates, pad_width, mode="edge"))

    after_kept = Solution(Problem(sets, weights, eligible))
    for position in np.flatnonzero(is_kept).tolist():
        after_kept.add(position)
    return Problem(sets, after_kept.gains.weights, eligible, constraints, spell=_as_a_share)


def _as_a_share(weight: int) -> str:
    return f"{weight / TOTAL_WEIGHT:.1%}"
