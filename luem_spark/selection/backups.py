"""For each seed of a list: whom it alone engages, and the best seed to take its place."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..bars import shown
from .allowance import Allowance
from .campaign import Pick
from .era import Search


class Backup(NamedTuple):
    node: int | None  # None if nobody who fits would add anything
    gain: int


def holders(picks: list[Pick], nodes: int) -> np.ndarray:
    """How many of these groups hold each person: 0, 1, or 2 for more."""
    counts = np.zeros(nodes, np.uint8)
    for pick in picks:
        members = pick.group.members
        counts[members] = np.minimum(counts[members], 1) + 1
    return counts


def without(pick: Pick, held: np.ndarray) -> np.ndarray:
    """Flags for the people whom no other pick engages."""
    left, members = held == 0, pick.group.members
    left[members] = held[members] == 1
    return left


def backups(start: Search, picks: list[Pick], held: np.ndarray, allowances: Iterable[Allowance]) -> list[Backup]:
    """The eligible nodes of `start` are not on the list. Each pick has the allowance that its leaving would leave.

    A node gains what it would add to the whole list, and what it wins back. The first is bounded once for all picks.
    """
    whole = Search(start.groups, start.weights * (held == 0), start.eligible)
    whole.best()
    found = []
    with shown("Backups", len(picks), "seeds") as bar:
        for pick, allowance in zip(picks, allowances, strict=True):
            search, fits = whole.reweighed(start.weights * without(pick, held)), allowance.fitting
            best = search.best(among=np.flatnonzero(fits & start.eligible) if isinstance(fits, np.ndarray) else None)
            whole.learn_from(search)
            found.append(Backup(int(best.nodes[0]), int(best.gains[0])) if len(best.nodes) else Backup(None, 0))
            bar.done += 1
    return found
