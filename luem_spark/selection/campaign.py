"""A seed list in the making."""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..bars import Bar, shown
from ..groups.seg import Group, PackedGroup
from .era import UNLIMITED, Search
from .shelf import Shelf


class Pick(NamedTuple):
    node: int
    gain: int
    measure: Callable[[], int] = int  # its group
    fetch: Callable[[], PackedGroup] = PackedGroup

    @property
    def size(self) -> int:
        return self.measure()

    @property
    def group(self) -> Group:
        return self.fetch().unpack()


@dataclass(frozen=True)
class Goal:
    """Stop at so many seeds, or at so many engaged."""

    seeds: int = UNLIMITED
    engaged: int = UNLIMITED


class Campaign:
    def __init__(self, search: Search, goal: Goal, shelf: Shelf | None = None) -> None:
        self.search, self.goal = search, goal
        self.picks: list[Pick] = []
        self.engaged = 0
        self._bar: Bar | None = None
        self.shelf = shelf or Shelf(search.groups)

    @property
    def done(self) -> bool:
        return len(self.picks) >= self.goal.seeds or self.engaged >= self.goal.engaged or not self.search.total

    @property
    def rounds_left(self) -> int:
        """At most; or for a goal in people, at least."""
        by_people = (
            -((self.engaged - self.goal.engaged) // self.picks[-1].gain) if self.picks and self.picks[-1].gain else 100
        )
        return self.goal.seeds - len(self.picks) if self.goal.seeds < UNLIMITED else by_people

    @property
    def nodes(self) -> list[int]:
        return [pick.node for pick in self.picks]

    @property
    def candidates(self) -> np.ndarray:
        free = self.search.eligible.copy()
        free[self.nodes] = False
        return np.flatnonzero(free)

    def add(self, node: int) -> Pick:
        node, shelf = int(node), self.shelf
        shelf.order([node])
        members = self.search.remainder(node)
        gain = self.search.engage(shelf.group(node).unpack().members if members is None else members)
        pick = Pick(node, gain, functools.partial(shelf.size, node), functools.partial(shelf.group, node))
        self.picks.append(pick)
        self.engaged += pick.gain
        if self._bar and self.goal.seeds < UNLIMITED:
            self._bar.done, self._bar.note = len(self.picks), f"{self.engaged:,} engaged"
        elif self._bar:
            self._bar.done = self.engaged
        return pick

    @contextmanager
    def shown(self) -> Iterator[None]:
        goal = (self.goal.seeds, "seeds") if self.goal.seeds < UNLIMITED else (self.goal.engaged, "engaged")
        with shown("Choosing", *goal) as self._bar:
            yield

    def fork(self) -> "Campaign":
        twin = copy.copy(self)
        twin.search, twin.picks = self.search.fork(), list(self.picks)
        return twin


class Journal:
    """The picks of an interrupted run, to be taken on trust, and a place to report new ones."""

    def __init__(self, nodes: list[int] | None = None) -> None:
        self.nodes = nodes or []

    def recall(self, position: int) -> int | None:
        return self.nodes[position] if position < len(self.nodes) else None

    def record(self, campaign: Campaign) -> None:
        pass
