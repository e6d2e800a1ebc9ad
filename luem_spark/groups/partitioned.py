"""Groups from a core that stays in its blocks. Each seed of a batch is a lane: one bit for every node.

Blocks grow and peel their own nodes' bits, and return only those that changed. A lane is dropped as soon as it cannot
reach the floor. A finished group does not depend on the weights, so it is remembered and never computed twice.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ..graph.block import Block
from ..graph.build import Graph
from ..graph.peeling import fringe_room, on_fringe
from ..kernels import multi_bfs
from .seg import SENT_BYTES, Ask, PackedGroup, Remainders, Rule
from .walks import walk_counts

REMEMBERED_BYTES = 128 << 20
WIDE_UP_TO_NODES = 500_000  # beyond this a node gets one word, not eight
ROUNDS_BEFORE_FRINGE = 8

Rows = tuple[np.ndarray, np.ndarray]  # some nodes, and their bits


class Lanes:
    """Bit j of row v says that v is in lane j's set. While few rows are occupied, only those travel."""

    def __init__(self, bits: np.ndarray) -> None:
        self.bits, self.words = bits, (0,) * bits.shape[1]

    def __reduce__(self) -> tuple[Callable[..., "Lanes"], tuple[object, ...]]:
        if 2 * np.count_nonzero(occupied := self.occupied()) > len(self.bits):
            return Lanes, (self.bits,)
        return _from_rows, (self.bits.shape, [_rows(self.bits, occupied)])

    def occupied(self) -> np.ndarray:
        flags: np.ndarray = multi_bfs.occupied(self.bits, self.words)
        return flags

    def weigh(self, weights: np.ndarray) -> np.ndarray:
        totals: np.ndarray = multi_bfs.lane_weights(self.bits, np.flatnonzero(weights), weights, self.words)
        return totals

    def update(self, changes: Iterable[Rows]) -> int:
        count = 0
        for nodes, bits in changes:
            self.bits[nodes] = bits
            count += len(nodes)
        return count


def _rows(bits: np.ndarray, chosen: np.ndarray) -> Rows:
    nodes = np.flatnonzero(chosen).astype(np.uint32)
    return nodes, bits[nodes]


def _from_rows(shape: tuple[int, int], rows: Iterable[Rows]) -> Lanes:
    made = Lanes(multi_bfs.empty_rows(*shape))
    made.update(rows)
    return made


class _Frontier:
    """Lanes that do not change during a job, so that each process finds their occupied rows once."""

    def __init__(self, sets: Lanes) -> None:
        self.sets, self.active = sets, sets.occupied()

    def __reduce__(self) -> tuple[type, tuple[Lanes]]:
        return _Frontier, (self.sets,)


def _grow_balls(block: Block, frontier: _Frontier) -> Rows:
    """The lanes in which each node has a friend in the frontier."""
    reached = multi_bfs.empty_rows(len(block.nodes), len(frontier.sets.words))
    sets = frontier.sets
    multi_bfs.pull(*block.arrays[1:], np.arange(len(block.nodes)), sets.bits, frontier.active, reached, sets.words)
    rows, bits = _rows(reached, Lanes(reached).occupied())
    return block.nodes[rows], bits


def _peel_groups(block: Block, inside: Lanes, k: int) -> Rows:
    """In place: a bit once cleared is gone for good, so the next block may as well know."""
    before = inside.bits[block.nodes]
    multi_bfs.prune(*block.arrays, k, np.arange(len(block.nodes)), -1, inside.bits, inside.words)
    after = inside.bits[block.nodes]
    rows, bits = _rows(after, Lanes(after ^ before).occupied())
    return block.nodes[rows], bits


class PartitionedGroups:
    remote = True

    def __init__(self, core: Graph, rule: Rule) -> None:
        self._core, self._rule = core, rule
        self.nodes, self.arcs = core.nodes, core.arcs
        self._lanes = 512 if core.nodes <= WIDE_UP_TO_NODES else 64
        self.work = np.broadcast_to(np.int64(self.arcs), self.nodes)
        self.least_work = self.most_work = self._lanes * self.arcs
        self.bounds_work, self.most_bytes = self.arcs, max(SENT_BYTES, self._lanes * self.nodes // 6)
        self._known: dict[int, PackedGroup] = {}  # the one used last stands last
        self._known_bytes = 0

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core, weights, self._rule.r)

    def bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> None:
        return None

    def effort(self, seeds: np.ndarray) -> np.ndarray:
        return np.cumsum(self.work[seeds])

    whole_effort = effort

    def remainders(self, seeds: np.ndarray, weights: np.ndarray, ask: Ask) -> list[Remainders]:
        bounds, lists, longest = {}, {}, 4 * ask.room // len(seeds)
        floors = dict(zip(seeds.tolist(), ask.floors_of(np.arange(len(seeds))).tolist(), strict=True))
        counting = weights.max() <= 1
        known = [seed for seed in seeds.tolist() if seed in self._known]

        def weigh(groups: dict[int, PackedGroup]) -> None:
            for seed, group in groups.items():
                bounds[seed] = group.weight(weights)
                short = bounds[seed] <= longest or (not counting and group.weight(weights > 0) <= longest)
                members = group.unpack().members if short else np.empty(0, np.uint32)
                lists[seed] = members[weights[members] > 0]

        weigh({seed: self._recall(seed) for seed in known})
        for share in self._shares([seed for seed in seeds.tolist() if seed not in bounds]):
            inside = self._balls(share)
            needed = np.resize([floors[seed] for seed in share], 64 * len(inside.words))
            dropped = self._peel(inside, weights, needed) if ask.selective else self._peel(inside)
            bounds |= {seed: dropped[lane] for lane, seed in enumerate(share) if lane in dropped}
            weigh(self._finish(share, inside, dropped))
        rows = Block.of_rows(seeds, [lists.get(seed, np.empty(0, np.uint32)) for seed in seeds.tolist()])
        return [Remainders(rows, np.array([bounds[seed] for seed in seeds.tolist()]), np.isin(seeds, list(lists)))]

    def reach_effort(self, people: np.ndarray, with_friends: bool) -> float:
        return np.inf  # each pass would take several jobs

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        return np.full(np.count_nonzero(asked), weights[people].sum(dtype=np.int64))

    def table(self, seeds: np.ndarray) -> Block:
        members = [group.unpack().members for share in self._shares(seeds.tolist()) for group in self._groups(share)]
        return Block.of_rows(seeds, members)

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        shares = self._shares(seeds.tolist())
        return {seed: group for share in shares for seed, group in zip(share, self._groups(share), strict=True)}

    def _shares(self, seeds: list[int]) -> list[list[int]]:
        return [seeds[first : first + self._lanes] for first in range(0, len(seeds), self._lanes)]

    def _recall(self, seed: int) -> PackedGroup:
        self._known[seed] = self._known.pop(seed)
        return self._known[seed]

    def _remember(self, seed: int, group: PackedGroup) -> None:
        if seed in self._known:
            return
        self._known[seed] = group
        self._known_bytes += group.nbytes + 1000  # and its objects
        while self._known_bytes > REMEMBERED_BYTES:
            self._known_bytes -= self._known.pop(next(iter(self._known))).nbytes + 1000

    def _groups(self, seeds: list[int]) -> list[PackedGroup]:
        found = {seed: self._recall(seed) for seed in seeds if seed in self._known}
        if unknown := [seed for seed in dict.fromkeys(seeds) if seed not in found]:
            inside = self._balls(unknown)
            found |= self._finish(unknown, inside, self._peel(inside))
        return [found[seed] for seed in seeds]

    def _seeded(self, seeds: list[int]) -> np.ndarray:
        return multi_bfs.plant(multi_bfs.empty_rows(self.nodes, 1 if len(seeds) <= 64 else 8), np.array(seeds))

    def _hop(self, frontier: np.ndarray) -> np.ndarray:
        reached = self._core.blocks.stream(_grow_balls, _Frontier(Lanes(frontier)))
        return _from_rows((self.nodes, frontier.shape[1]), reached).bits

    def _balls(self, seeds: list[int]) -> Lanes:
        inside = self._seeded(seeds)
        fresh = inside
        for _ in range(self._rule.r):
            fresh = self._hop(fresh) & ~inside
            if not fresh.any():
                break
            inside |= fresh
        return Lanes(inside)

    def _peel(self, inside: Lanes, weights: np.ndarray | None = None, floor: np.ndarray | int = 0) -> dict[int, int]:
        """Peel every lane in place. Those that fall below their floor are emptied, and returned with their bounds."""
        core, k, rounds = self._core, self._rule.k, 0
        dropped: dict[int, int] = {}
        while True:
            if weights is not None:
                bounds = inside.weigh(weights)
                dropped = {lane: int(bounds[lane]) for lane in np.flatnonzero(bounds < floor).tolist()} | dropped
                inside.bits &= multi_bfs.as_row(bounds >= floor)
            if not inside.bits.any():
                return dropped
            if (rounds := rounds + 1) > ROUNDS_BEFORE_FRINGE:
                room = fringe_room(core)
                inside.update(on_fringe(core, core.degree, inside.occupied(), room, _peel_groups, inside, k))
            if not inside.update(core.blocks.collect(_peel_groups, inside, k)):
                return dropped

    def _finish(self, seeds: list[int], peeled: Lanes, dropped: dict[int, int]) -> dict[int, PackedGroup]:
        """Cut peeled balls down to what their seeds reach, and remember the groups."""
        inside = peeled.bits
        while True:
            reached = self._seeded(seeds) & inside
            inside &= np.bitwise_or.reduce(reached[seeds], axis=0)  # a lane dies with its seed
            fresh, levels = reached, []
            while fresh.any():
                levels.append(_rows(fresh, Lanes(fresh).occupied()))
                if np.array_equal(reached, inside) or (self._rule.strict and len(levels) > self._rule.r):
                    break
                fresh = self._hop(fresh) & inside & ~reached
                reached |= fresh
            if not self._rule.strict or np.array_equal(reached, inside):
                break
            self._peel(Lanes(inside := reached))
        found = {}
        for lane, seed in enumerate(seeds):
            if lane not in dropped:
                rings = (multi_bfs.lane_members(nodes, bits, lane) for nodes, bits in levels)
                found[seed] = PackedGroup(filter(len, rings), self.nodes)
                self._remember(seed, found[seed])
        return found
