"""Tuning the multipliers of the Lagrangian bound on a table of groups, by the volume algorithm of Barahona and Anbil.

That is a subgradient descent whose direction is a running average of the subgradients. It is fast here for two
reasons. People who lie in the same groups form one class. And the groups' worths and the classes' covers are only
corrected from step to step, so the long lists of the people whom many groups hold, whose multipliers stay 0, are never
read. `selection.bounds.lagrangian` says why the bound is true.
"""

import numpy as np

from .heap import admit
from .jit import arcs, kernel, subroutine
from .knapsack import WHOLE, Limits, relax

UNIT = 255  # A multiplier from 0 to 1 is a whole number of these parts, so that the bound is exact.
ROW_BITS = 22  # A heap entry has a row's worth above its number, so that no two are equal.

# In branch and bound, a row has one of these statuses.
FREE = 0
FORCED = 1
BANNED = 2

# The step length grows after a step that lowered the bound, and shrinks after one that did not.
FIRST_REACH = 0.3
MOST_REACH = 2.0
REACH_GROWTH = 1.15
REACH_DECAY = 0.96
LEAST_BLEND = 0.05  # The newest subgradient has at least this share of the direction.
NORM_SCALE = 4096  # The norm is added up in whole numbers, so that it does not depend on the order of the additions.


@kernel
def classes_of(offsets: np.ndarray, members: np.ndarray, people: int) -> tuple[np.ndarray, np.ndarray]:
    """Partition refinement: people are in one class if the same rows hold them.

    Returns each person's class, and each class's first person. Classes are numbered in the order of their first people.
    """
    label = np.zeros(people, np.int32)
    sizes = np.zeros(people + 1, np.int32)
    in_row = np.zeros(people + 1, np.int32)  # This counts each class's members in the row that are not yet moved.
    moves_to = np.empty(people + 1, np.int32)
    moves_to[:] = -1
    sizes[0] = people
    classes = 1
    for row in range(len(offsets) - 1):
        for position in arcs(offsets, row):
            in_row[label[members[position]]] += 1
        for position in arcs(offsets, row):
            old = label[members[position]]
            if moves_to[old] < 0:
                if in_row[old] == sizes[old]:  # The row holds the whole class, so it does not split it.
                    moves_to[old] = old
                else:
                    moves_to[old] = classes
                    classes += 1
            new = moves_to[old]
            label[members[position]] = new
            sizes[old] -= 1
            sizes[new] += 1
            in_row[old] -= 1
            if in_row[old] == 0:
                moves_to[old] = -1

    first_people = np.empty(classes, np.int64)
    numbered = 0
    for person in range(people):
        if moves_to[label[person]] < 0:
            moves_to[label[person]] = numbered
            first_people[numbered] = person
            numbered += 1
        label[person] = moves_to[label[person]]
    return label, first_people[:numbered]


@kernel
def transposed(offsets: np.ndarray, members: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The transpose of a CSR matrix, by a counting sort."""
    # The counts are shifted by two, so that filling in the entries turns the cursors into the offsets.
    cursors = np.zeros(columns + 2, np.int64)
    for member in members:
        cursors[np.int64(member) + 2] += 1
    for column in range(1, len(cursors)):
        cursors[column] += cursors[column - 1]
    rows = np.empty(len(members), np.uint32)
    for row in range(len(offsets) - 1):
        for position in arcs(offsets, row):
            cursor = np.int64(members[position]) + 1
            rows[cursors[cursor]] = row
            cursors[cursor] += 1
    return cursors[:-1], rows


@subroutine
def _choose_best_rows(status: np.ndarray, worths: np.ndarray, heap: np.ndarray, chosen: np.ndarray) -> int:
    """Set `chosen` to WHOLE for as many free rows of most worth as the heap has places. Returns their worth."""
    heap[:] = -1
    for was_chosen in (True, False):  # With the last choice first, few other rows enter the heap.
        for row in range(len(status) if len(heap) else 0):
            key = worths[row] << ROW_BITS | row
            if (chosen[row] > 0) == was_chosen and status[row] == FREE and key > heap[0]:
                admit(heap, key)
    least = heap[0] if len(heap) else 2**62
    total = 0
    for row in range(len(status)):
        is_chosen = status[row] == FREE and worths[row] << ROW_BITS | row >= least
        total += worths[row] if is_chosen else 0
        chosen[row] = WHOLE if is_chosen else 0
    return total


@subroutine
def _update_worths(
    holder_offsets: np.ndarray,
    holders: np.ndarray,
    sizes: np.ndarray,
    trial: np.ndarray,
    rounded: np.ndarray,
    worths: np.ndarray,
) -> int:
    """Round the `trial` multipliers, and correct the rows' worths where one has changed. Returns the change in all."""
    total = 0
    for cls in range(len(sizes)):
        change = np.int32(trial[cls] + np.float32(0.5)) - rounded[cls]
        if change:
            rounded[cls] += change
            amount = change * sizes[cls]
            total += amount
            for position in arcs(holder_offsets, cls):
                worths[holders[position]] += amount
    return total


@subroutine
def _update_direction(
    cover: np.ndarray, sizes: np.ndarray, multipliers: np.ndarray, blend: np.float32, direction: np.ndarray
) -> int:
    """Blend in the subgradient, which is how often the chosen rows hold each class, less 1.

    Returns the squared norm, times NORM_SCALE, over the multipliers that can still move in that direction.
    """
    norm = 0
    for cls in range(len(sizes)):
        subgradient = np.float32(cover[cls] - WHOLE) * np.float32(1 / WHOLE)
        slope = direction[cls] + blend * (subgradient - direction[cls])
        direction[cls] = slope
        can_move = (slope > 0) & (multipliers[cls] > 0) | (slope < 0) & (multipliers[cls] < UNIT)
        square = np.int64(min(slope * slope, np.float32(2**18)) * np.float32(NORM_SCALE))
        norm += can_move * sizes[cls] * square  # Without a branch, the loop is vectorised.
    return norm


@kernel
def descend(
    offsets: np.ndarray,
    members: np.ndarray,
    holder_offsets: np.ndarray,
    holders: np.ndarray,
    sizes: np.ndarray,
    status: np.ndarray,
    count: int,
    limits: Limits | None,
    aim: float,
    enough: int,
    steps: int,
    multipliers: np.ndarray,
) -> tuple[int, np.ndarray, np.ndarray]:
    """Move the `multipliers` (float32, from 0 to UNIT) so as to lower the bound towards `aim`, or to `enough`.

    The rows list classes, whose weights are `sizes`, and `holders` is the transpose. `count` free rows may be chosen,
    and they must keep to the `limits` if there are any.

    Returns the bound, the rows' worths, and how often each row was chosen in the last steps. Bounds and worths are in
    UNITths of a weight, and are exact for the multipliers as rounded.
    """
    rows = len(status)
    classes = len(sizes)
    trial = multipliers.copy()
    rounded = np.zeros(classes, np.int32)
    direction = np.zeros(classes, np.float32)
    cover = np.zeros(classes, np.int32)  # This says how often the rows in `counted` hold each class, in WHOLEths.
    worths = np.zeros(rows, np.int64)
    best_worths = np.zeros(rows, np.int64)
    chosen = np.zeros(rows, np.int32)
    counted = np.zeros(rows, np.int32)
    shares = np.zeros(rows, np.float32)
    heap = np.empty(min(count, rows), np.int64)
    constant = UNIT * sizes.sum()
    best = 2**62
    reach = FIRST_REACH
    for step in range(steps + 1):
        constant -= _update_worths(holder_offsets, holders, sizes, trial, rounded, worths)
        if limits is None:
            bound = constant + _choose_best_rows(status, worths, heap, chosen)
        else:
            bound = constant + int(relax(worths * (status == FREE), limits, chosen)[0])
        for row in range(rows):
            if status[row] == FORCED:
                bound += worths[row]
                chosen[row] = WHOLE
            change = chosen[row] - counted[row]
            counted[row] = chosen[row]
            if change:
                for position in arcs(offsets, row):
                    cover[members[position]] += change

        reach = min(MOST_REACH, reach * (REACH_GROWTH if bound < best else REACH_DECAY))
        if bound < best:
            best = bound
            for cls in range(classes):
                multipliers[cls] = trial[cls]
            for row in range(rows):
                best_worths[row] = worths[row]

        blend = np.float32(max(LEAST_BLEND, 1 / (step + 1)))
        for row in range(rows):
            shares[row] += blend * (np.float32(chosen[row]) / np.float32(WHOLE) - shares[row])
        norm = _update_direction(cover, sizes, multipliers, blend, direction)
        if best <= enough or norm == 0:
            break
        length = np.float32(reach * (best - aim) * NORM_SCALE / norm)  # This is Polyak's step length.
        for cls in range(classes):
            trial[cls] = min(max(multipliers[cls] - length * direction[cls], np.float32(0)), np.float32(UNIT))
    return best, best_worths, shares
