"""ERA's search where seeds differ in price, so that each must reach a floor of its own to matter."""

from collections.abc import Callable

import numpy as np

from ..groups.seg import LARGE_ARCS, Ask
from ..progress import NEVER, Deadline
from .allowance import Allowance
from .era import ALWAYS, FRONT, ROOM, UNLIMITED, WORK_PER_SECOND, Best, Search, ranked

FIRST_RECOUNTED = 64
HEAT = 4096  # nodes that set the floors for a much larger field
UNSPARED = 32  # on a large core, a group takes so many times the work of a ball that misses its floor
SAFE = 1 - 1e-12  # keeps a floor below the rounding error of a product

Floors = Callable[[np.ndarray, np.ndarray], np.ndarray | None]  # of some nodes, given the settled ones; None gives up


def contest(
    search: Search,
    field: np.ndarray,
    handicaps: np.ndarray | None,
    floors_of: Floors,
    deadline: Deadline = NEVER,
    work: int = UNLIMITED,
    rounds: int = 0,
    insist: bool = False,
) -> bool:
    """Settle every node of the `field` whose bound reaches its floor. Returns whether there was time for all."""
    groups, bounds, began = search.groups, search.begin(), search.work
    step, before, recounted, walked = groups.least_work, 0.0, False, False

    def promise(nodes: np.ndarray) -> np.ndarray:
        return search.promise(nodes) if handicaps is None else search.promise(nodes) / handicaps[nodes]

    if len(field) > 4 * HEAT:
        heat = np.sort(field[ranked(promise(field), np.arange(len(field)), HEAT)])
        contest(search, heat, handicaps, floors_of, deadline, work, rounds, insist)
    listed = np.compress(search.listed[field], field)
    search.recount(listed[ranked(promise(listed), np.arange(len(listed)), FIRST_RECOUNTED)])
    everybody = field
    while True:
        leaders = np.compress(search.settled[field], field)
        if (floors := floors_of(field, leaders)) is None:
            return False
        near = bounds[field] >= FRONT * floors
        field, floors = np.compress(near, field), np.compress(near, floors)
        open_ = (bounds[field] >= floors) & ~search.settled[field]
        rivals, needed = np.compress(open_, field), np.compress(open_, floors)
        if len(rivals) and not recounted:
            search.recount(np.compress(search.listed[rivals], rivals))
            recounted, walked = True, search.walk_from(rivals)
            continue
        allowed = int(max(0, min(work - (search.work - began), deadline.left * WORK_PER_SECOND)))
        if not len(rivals) or not (allowed or (insist and not bounds[leaders].any())):
            return not len(rivals)
        level = float(floors[-1] / (1 if handicaps is None else handicaps[field[-1]]))
        if search.bound_them_all(rivals, needed, search.work - began, level > before, allowed, walked):
            continue
        allowed //= UNSPARED if groups.arcs > LARGE_ARCS and needed.max() <= 1 else 1
        batch = search.best_batch(rivals, promise(rivals), min(step, allowed + groups.least_work))
        ask = Ask(1, ROOM if rounds else 0, rounds / (rounds + 100), floors=needed[np.searchsorted(rivals, batch)])
        if rounds and len(batch) == len(rivals) and groups.effort(batch)[-1] < groups.least_work:
            waiting = search.unknown(everybody if groups.remote else field)
            batch = np.union1d(batch, search.best_batch(waiting, promise(waiting), groups.least_work))
            ahead = None if groups.remote else (FRONT * floors[np.searchsorted(field, batch)]).astype(np.int64)
            ask = Ask(1, ROOM, ALWAYS, floors=ahead)
        search.evaluate(batch, ask)
        step, before = min((4 if level > 1.01 * before else 16) * step, groups.most_work), level


def whole_floors(needed: np.ndarray) -> np.ndarray:
    floors: np.ndarray = np.ceil(np.clip(SAFE * needed, 1, UNLIMITED)).astype(np.int64)
    return floors


def best_for_its_price(
    search: Search, among: np.ndarray, handicaps: np.ndarray, deadline: Deadline, rounds: int, insist: bool
) -> Best:
    """The node whose gain divided by its handicap is highest. Ties go to the smallest id."""
    bounds, best = search.begin(), np.empty(0, np.int64)

    def floors_of(nodes: np.ndarray, settled: np.ndarray) -> np.ndarray:
        nonlocal best
        rates = bounds[settled] / handicaps[settled]
        if not rates.any():
            return np.ones(len(nodes), np.int64)
        best, own = settled[[rates.argmax()]], handicaps[nodes]
        floors = whole_floors(rates.max() * own)
        return floors + ((nodes > best[0]) & (floors / own <= rates.max()))

    complete = contest(search, among, handicaps, floors_of, deadline, rounds=rounds, insist=insist)
    return Best(best, bounds[best], complete)


def settle(search: Search, allowance: Allowance, deadline: Deadline, work: int, enough: int = UNLIMITED) -> None:
    """Find the gains on which `allowance.most` depends, unless those found already add up to `enough`."""
    if allowance.plain:
        search.best(allowance.seats, deadline=deadline, work=work, enough=enough, ties=False)
        return
    bounds, began, before = search.begin(), search.work, -1

    def floors_of(nodes: np.ndarray, settled: np.ndarray) -> np.ndarray | None:
        relaxed = allowance.of(settled).relaxed(bounds[settled])
        return None if relaxed.most >= enough else whole_floors(allowance.charges(relaxed, nodes))

    # One charge may fall as another rises, and bring back nodes that had left the field.
    while search.work > before:
        before, left = search.work, work - (search.work - began)
        if not contest(search, np.flatnonzero(bounds), allowance.handicaps, floors_of, deadline, left):
            return


def reaching(search: Search, floors: np.ndarray, most: int, deadline: Deadline) -> np.ndarray | None:
    """The eligible nodes whose gains reach their floors, unless there are `most` of them or time runs out."""
    bounds, free = search.begin(), search.eligible & (floors <= 0)
    room = most - np.count_nonzero(free)

    def floors_of(nodes: np.ndarray, settled: np.ndarray) -> np.ndarray | None:
        return floors[nodes] if np.count_nonzero(bounds[settled] >= floors[settled]) < room else None

    complete = contest(search, np.flatnonzero((bounds > 0) & ~free), None, floors_of, deadline)
    return np.flatnonzero(search.eligible & (bounds >= floors)) if complete else None
