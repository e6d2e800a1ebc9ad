"""A seed list in the making."""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..bars import Bar, shown
from ..groups.seg import LARGE_ARCS, Group, PackedGroup
from ..progress import NEVER, Deadline, log
from .allowance import Allowance
from .contest import best_for_its_price
from .era import UNLIMITED, Best, Search, ranked
from .shelf import Shelf


class Pick(NamedTuple):
    node: int
    gain: int  # by the search's weights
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
    """Stop when the allowance is used up, or at so much weight engaged."""

    allowance: Allowance = field(default_factory=Allowance)
    engaged: int = UNLIMITED
    spell: Callable[[int], str] = "{:,}".format  # a weight, for those who watch

    @property
    def seeds(self) -> int:
        return self.allowance.seats


class Course(NamedTuple):
    """How a round's best node is told from the rest."""

    thrifty: bool = False  # by gain for its price, and not by gain
    former_first: int = 0  # so many seeds come from the previous list, while any of it adds somebody

    @property
    def title(self) -> str:
        count = f"{self.former_first:,} " * (self.former_first < UNLIMITED)
        return f"by gain{' for the price' * self.thrifty}{f', {count}former seeds first' * bool(self.former_first)}"


BY_GAIN = Course()
LEFTOVERS = 20  # the last part in so many of a budget is spent on a shortlist, if the core is large
SHORTLIST = 512


class Campaign:
    def __init__(self, search: Search, goal: Goal, shelf: Shelf | None = None, course: Course = BY_GAIN) -> None:
        self.search, self.goal, self.course = search, goal, course
        self.left = goal.allowance
        self._handicaps = goal.allowance.handicaps if course.thrifty else None
        self.picks: list[Pick] = []
        self.engaged = 0
        self._bar: Bar | None = None
        self.shelf = shelf or Shelf(search.groups)
        self.behind: Callable[[Campaign], bool] = lambda _: False  # another list is so far ahead that this one ends
        self.shortlisted = False  # leftover money has bought a seed that was the best of a shortlist only

    @property
    def done(self) -> bool:
        return self._complete or self.behind(self)

    @property
    def given_up(self) -> bool:
        """It ended only because it was behind, and could have afforded another seed."""
        return not self._complete and self.behind(self) and len(self.candidates) > 0

    @property
    def _complete(self) -> bool:
        return len(self.picks) >= self.goal.seeds or self.engaged >= self.goal.engaged or not self.search.total

    @property
    def rounds_left(self) -> int:
        """At most; for a goal in people, at least; and under a budget, about."""
        if self.left.costs is not None:
            spent = self.goal.allowance.budget - self.left.budget
            return min(self.left.seats, 1 + min(1000, len(self.picks) * self.left.budget // spent) if spent else 20)
        by_people = (
            -((self.engaged - self.goal.engaged) // self.picks[-1].gain) if self.picks and self.picks[-1].gain else 100
        )
        return self.goal.seeds - len(self.picks) if self.goal.seeds < UNLIMITED else by_people

    @property
    def nodes(self) -> list[int]:
        return [pick.node for pick in self.picks]

    @property
    def candidates(self) -> np.ndarray:
        """Those who may be picked next."""
        free = self.search.eligible & self.left.fitting
        free[self.nodes] = False
        return np.flatnonzero(free)

    @property
    def handicaps(self) -> np.ndarray | None:
        """What each node's gain is divided by: infinity if it does not fit. None where all nodes are alike."""
        if self.left.plain:
            return None
        own = np.ones(self.search.groups.nodes) if self._handicaps is None else self._handicaps
        return np.where(self.left.fitting, own, np.inf)

    def appeal(self, scores: np.ndarray) -> np.ndarray:
        return scores if self._handicaps is None else scores / self._handicaps

    def best(self, among: np.ndarray | None = None, deadline: Deadline = NEVER, insist: bool = False) -> Best:
        """The next pick on this course, of all nodes or `among` some ascending ones. See `Search.best`."""
        if not isinstance(fits := self.left.fitting, np.ndarray):
            return self.search.best(among=among, deadline=deadline, rounds=self.rounds_left, insist=insist)
        among = np.flatnonzero(fits & self.search.eligible) if among is None else np.compress(fits[among], among)
        for nodes in self._fields(among):
            if self._handicaps is None:
                best = self.search.best(among=nodes, deadline=deadline, rounds=self.rounds_left, insist=insist)
            else:
                best = best_for_its_price(self.search, nodes, self._handicaps, deadline, self.rounds_left, insist)
            if len(best.nodes) and len(nodes) < len(among):
                self.shortlisted = True
            if len(best.nodes) or not best.complete:
                break
        return best

    def _fields(self, among: np.ndarray) -> Iterator[np.ndarray]:
        """Leftover money buys only small seeds. They are most of a graph, and no cheap bound tells them apart.

        So it goes to the best of those with the most walks, which are the same on every engine. No guarantee needs it.
        """
        size, leftover = SHORTLIST, LEFTOVERS * self.left.budget < self.goal.allowance.budget
        while leftover and self.search.groups.arcs > LARGE_ARCS and size < len(among):
            yield np.sort(ranked(self.appeal(self.search.walks), among, size))
            size *= 4
        yield among

    def fill_from(self, among: np.ndarray | None, seeds: int = UNLIMITED) -> None:
        """Exact rounds, until the list has so many seeds."""
        while not self.done and len(self.picks) < seeds and len(nodes := self.best(among).nodes):
            self.add(nodes[0])

    def add(self, node: int) -> Pick:
        node, shelf = int(node), self.shelf
        shelf.order([node])
        members = self.search.remainder(node)
        gain = self.search.engage(shelf.group(node).unpack().members if members is None else members)
        pick = Pick(node, gain, functools.partial(shelf.size, node), functools.partial(shelf.group, node))
        self.picks.append(pick)
        self.engaged, self.left = self.engaged + gain, self.left.after([node])
        if self._bar:
            self._bar.done, _, unit = self._progress
            self._bar.note = "" if unit == "engaged" else f"{self.goal.spell(self.engaged)} engaged"
        return pick

    def adopt(self, picks: list[Pick]) -> "Campaign":
        """Add another campaign's picks, with their gains by these weights."""
        for pick in picks:
            self.picks.append(pick._replace(gain=self.search.engage(pick.group.members)))
            self.engaged += self.picks[-1].gain
        self.left = self.left.after([pick.node for pick in picks])
        return self

    @contextmanager
    def shown(self) -> Iterator[None]:
        with shown("Choosing", *self._progress[1:]) as self._bar:
            yield

    @property
    def _progress(self) -> tuple[int, int, str]:
        if self.goal.seeds < UNLIMITED:
            return len(self.picks), self.goal.seeds, "seeds"
        if self.left.costs is not None:
            return 100 - 100 * self.left.budget // max(1, self.goal.allowance.budget), 100, "% of the budget"
        return self.engaged, self.goal.engaged, "engaged"

    def fork(self) -> "Campaign":
        twin = copy.copy(self)
        twin.search, twin.picks = self.search.fork(), list(self.picks)
        return twin


class Journal:
    """The picks of an interrupted run, which need not be searched for again, and a place to report new ones."""

    def __init__(self, nodes: list[int] | None = None) -> None:
        self.nodes = nodes or []

    def forget_unless_allowed(self, eligible: np.ndarray, allowance: Allowance) -> None:
        """Picks that break the constraints answer some other question."""
        distinct = len(set(self.nodes)) == len(self.nodes)
        all_eligible = all(0 <= node < len(eligible) and eligible[node] for node in self.nodes)
        recalled = self.nodes[: allowance.seats]  # A run with a larger b may have stored more.
        if not (distinct and all_eligible and allowance.admits(recalled)):
            log.info("The stored rounds do not keep to this question's limits; choosing again")
            self.nodes = []

    def recall(self, position: int) -> int | None:
        return self.nodes[position] if position < len(self.nodes) else None

    def record(self, campaign: Campaign) -> None:
        pass
