"""For each seed of a list: whom it alone engages, and the best seed to take its place.

A backup is one greedy round on the list without that seed.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..bars import shown
from .gains.bounds import GainBounds
from .lazy import settle
from .problem import Problem
from .solution import Pick
from .thresholds import TopGains


class Backup(NamedTuple):
    """The best replacement for a seed, and what it adds to the other seeds."""

    node: int | None  # None if nobody who fits would add anything.
    gain: int


def holders(picks: list[Pick], nodes: int) -> np.ndarray:
    """How many of these picks' groups hold each person: 0, 1, or 2 for more."""
    counts = np.zeros(nodes, np.uint8)
    for pick in picks:
        members = pick.group.members
        counts[members] = np.minimum(counts[members], 1) + 1
    return counts


def not_engaged_without(pick: Pick, holder_counts: np.ndarray) -> np.ndarray:
    """Flags for the people whom no other pick engages."""
    flags: np.ndarray = holder_counts == 0
    members = pick.group.members
    flags[members] = holder_counts[members] == 1
    return flags


def find_backups(
    problem: Problem, picks: list[Pick], holder_counts: np.ndarray, fitting: Iterable[np.ndarray | None]
) -> list[Backup]:
    """A backup for each pick, among the nodes that are `fitting` in its place, where None stands for all.

    The picks must be ineligible.

    A node gains what it would add to the whole list, and what it wins back of those whom the pick alone engages. The
    first part is bounded once for all picks.
    """
    weights = problem.start.weights
    after_the_list = GainBounds(problem.source, np.where(holder_counts == 0, weights, 0), problem.eligible)
    settle(after_the_list, TopGains(1))
    backups = []
    with shown("Backups", len(picks), "seeds") as bar:
        for pick, candidates in zip(picks, fitting, strict=True):
            gains = after_the_list.reweighted(np.where(not_engaged_without(pick, holder_counts), weights, 0))
            winner = TopGains(1)
            settle(gains, winner, candidates)
            # No weight is less here than after the whole list, so these bounds hold there too.
            after_the_list.lower_all(gains.capped())
            backups.append(Backup(winner.best, 0 if winner.best is None else int(gains.bounds[winner.best])))
            bar.done += 1
    return backups
