"""The cache of groups on the driver, and the one memory budget under which all stored groups of a network live.

`GroupCache` holds whole groups that may be asked for later. Four other holders keep groups in a layout of their own.
Each of the five has a `Reservation` in the `MemoryBudget`, and grows only as far as that allows:

- `picked.PickedGroups` holds the groups of a list's seeds, for as long as the list lives.
- `selection.gains.residual.ResidualSets` holds what is left of candidates' groups.
- `stored.StoredGroups` holds every group, for BA.
- `selection.bounds.pool.Pool` holds the groups on which the Lagrangian bound is tuned. It always holds the best list's.

A reservation ends when its holder is garbage collected. A group that finds no room is computed again when it is needed,
so a small budget changes no greedy list. But BA refuses to run without room, and refinement achieves less.
"""

import weakref
from collections import OrderedDict

from .seg import PackedGroup

# Within the budget, each kind of holder also has a limit of its own, so that a large driver does not fill its memory
# with groups that are unlikely to be used again.
MOST_RECENT_BYTES = 128 << 20
MOST_PICKED_BYTES = 500_000_000
MOST_RESIDUAL_MEMBERS = 24_000_000

BYTES_PER_ENTRY = 1000  # The Python objects of one cached group take about this much, beside its arrays.


class MemoryBudget:
    """The `total` bytes that stored groups may take, and the reservations of those who hold some."""

    def __init__(self, total: int) -> None:
        self.total = total
        self._reservations: weakref.WeakSet[Reservation] = weakref.WeakSet()

    @property
    def used(self) -> int:
        return sum(reservation.nbytes for reservation in self._reservations)

    @property
    def free(self) -> int:
        return max(0, self.total - self.used)

    def reservation(self) -> "Reservation":
        """A new reservation, of no bytes so far."""
        reservation = Reservation(self)
        self._reservations.add(reservation)
        return reservation


class Reservation:
    """The part of the budget that one holder uses. It counts for as long as this object lives."""

    def __init__(self, budget: MemoryBudget) -> None:
        self.budget = budget
        self.nbytes = 0

    @property
    def limit(self) -> int:
        """The most bytes to which it could grow now."""
        return self.nbytes + self.budget.free

    def resize(self, nbytes: int) -> None:
        self.nbytes = nbytes


class GroupCache:
    """The whole groups of one source, by seed. When it is full, it evicts the least recently used."""

    def __init__(self, budget: MemoryBudget) -> None:
        self._groups: OrderedDict[int, PackedGroup] = OrderedDict()  # The one used last stands last.
        self._memory = budget.reservation()

    def get(self, seed: int) -> PackedGroup | None:
        group = self._groups.get(seed)
        if group is not None:
            self._groups.move_to_end(seed)
        return group

    def put(self, groups: dict[int, PackedGroup]) -> None:
        room = min(MOST_RECENT_BYTES, self._memory.limit)
        used = self._memory.nbytes
        for seed, group in groups.items():
            if seed not in self._groups:
                self._groups[seed] = group
                used += group.nbytes + BYTES_PER_ENTRY
        while used > room:
            _, evicted = self._groups.popitem(last=False)
            used -= evicted.nbytes + BYTES_PER_ENTRY
        self._memory.resize(used)
