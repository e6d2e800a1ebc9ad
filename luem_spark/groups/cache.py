"""The cache of groups on the driver, and the one memory budget under which all stored groups live.

The cache itself holds whole groups that may be asked for later, and evicts the least recently used. Four other
holders keep groups in a layout of their own, and each reserves its bytes here first:

- `picked.PickedGroups` holds the groups of a list's seeds, for as long as the list lives.
- `selection.gains.residual.ResidualSets` holds what is left of candidates' groups.
- `stored.StoredGroups` holds every group, for BA.
- `selection.bounds.pool.Pool` holds the groups on which the Lagrangian bound is tuned.

A reservation ends when its holder is garbage collected. Whatever finds no room is computed again when it is needed, so
a small budget costs time and changes no greedy list.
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


class GroupCache:
    """Whole groups by seed, and the reservations of other holders. Cached groups give way to reservations."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._recent: OrderedDict[int, PackedGroup] = OrderedDict()  # The one used last stands last.
        self._recent_bytes = 0
        self._reservations: weakref.WeakSet[Reservation] = weakref.WeakSet()

    def get(self, seed: int) -> PackedGroup | None:
        group = self._recent.get(seed)
        if group is not None:
            self._recent.move_to_end(seed)
        return group

    def put(self, groups: dict[int, PackedGroup]) -> None:
        for seed, group in groups.items():
            if seed not in self._recent:
                self._recent[seed] = group
                self._recent_bytes += group.nbytes + BYTES_PER_ENTRY
        self.evict()

    def reservation(self) -> "Reservation":
        """A new reservation, of no bytes so far."""
        reservation = Reservation(self)
        self._reservations.add(reservation)
        return reservation

    @property
    def unreserved(self) -> int:
        """The bytes that can still be reserved."""
        return max(0, self.budget - self.used + self._recent_bytes)

    @property
    def used(self) -> int:
        """The bytes of all stored groups, here and with the other holders."""
        return self._recent_bytes + sum(reservation.nbytes for reservation in self._reservations)

    def evict(self) -> None:
        """Drop the least recently used groups until the rest fit beside the reservations."""
        if not self._recent:
            return
        room = min(MOST_RECENT_BYTES, self.unreserved)
        while self._recent_bytes > room:
            _, group = self._recent.popitem(last=False)
            self._recent_bytes -= group.nbytes + BYTES_PER_ENTRY


class Reservation:
    """The part of the budget that one holder uses. It counts for as long as this object lives."""

    def __init__(self, cache: GroupCache) -> None:
        self._cache = cache
        self.nbytes = 0

    @property
    def limit(self) -> int:
        """The most bytes to which it could grow now. Holders keep to this."""
        return self.nbytes + self._cache.unreserved

    def resize(self, nbytes: int) -> None:
        self.nbytes = nbytes
        self._cache.evict()
