"""A seed list in the making."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..groups.seg import Group, PackedGroup
from .era import UNLIMITED, Search

KEPT_BYTES = 500_000_000  # the groups of later picks are computed again when they are asked for


class Pick(NamedTuple):
    node: int
    gain: int
    size: int
    fetch: Callable[[], PackedGroup]

    @property
    def group(self) -> Group:
        return self.fetch().unpack()


@dataclass(frozen=True)
class Goal:
    """Stop at so many seeds, or at so many engaged."""

    seeds: int = UNLIMITED
    engaged: int = UNLIMITED


class Campaign:
    def __init__(self, search: Search, goal: Goal) -> None:
        self.search, self.goal = search, goal
        self.picks: list[Pick] = []
        self.engaged = self._bytes = 0

    @property
    def done(self) -> bool:
        return len(self.picks) >= self.goal.seeds or self.engaged >= self.goal.engaged or not self.search.total

    @property
    def nodes(self) -> list[int]:
        return [pick.node for pick in self.picks]

    @property
    def candidates(self) -> np.ndarray:
        free = self.search.eligible.copy()
        free[self.nodes] = False
        return np.flatnonzero(free)

    def add(self, node: int) -> Pick:
        again = functools.partial(self.search.groups.group, node)
        group = again()
        self._bytes += group.nbytes
        fetch = again if self._bytes > KEPT_BYTES else lambda: group
        pick = Pick(int(node), self.search.engage(group.unpack().members), group.size, fetch)
        self.picks.append(pick)
        self.engaged += pick.gain
        return pick

    def fork(self) -> "Campaign":
        twin = copy.copy(self)
        twin.search, twin.picks = self.search.fork(), list(self.picks)
        return twin


class Journal:
    """The picks of an interrupted run, to be taken on trust, and a place to report new ones."""

    def recall(self, position: int) -> int | None:
        return None

    def record(self, campaign: Campaign) -> None:
        pass
