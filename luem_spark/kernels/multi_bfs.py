"""Balls and peeling for up to 512 seeds at once, by bit-parallel multi-source breadth-first search (MS-BFS).

Every node has a *row* of bits, stored as a few uint64 words. A *lane* is one bit position in all rows, and holds one
set of nodes, such as a seed's ball: node v is in the set of lane j if bit j of inside[v] is set. One OR of two rows
thus carries all the searches across an arc, and one pass over the arcs serves all seeds.

It is fast because a row is handled as one vector (see `rows`, which also explains the argument `words`), and because
rows, which are read in no predictable order, are prefetched some steps before they are needed.

To tell them from rows of bits, the rows of the CSR adjacency are called *lists* here. Only `push` and `add_friends`
need a whole graph. The others read just the lists of the nodes that they update, so they also run on one block.
"""

from typing import Any

import numpy as np

from .adjacency import ARCS_AHEAD, target_ahead
from .intrinsics import WORD_BITS, count_bits, lowest_bit, prefetch
from .jit import arcs, inlined, kernel
from .rows import add_where, any_bit, load, no_bits, prefetch_row, store

CACHE_LINE_BYTES = 64

# How far loops look ahead to prefetch.
NODES_AHEAD = 16
LISTS_AHEAD = 8
ROWS_AHEAD = 2

BUFFERED_ARCS = 4096  # `push` collects so many arcs of short lists before it follows them.
SUMMED_BYTES = 256  # The sum of so many bytes always fits 16 bits.


def empty_rows(nodes: int, words: int) -> np.ndarray:
    """A row of zeros for each node, aligned so that no row straddles two cache lines."""
    word_bytes = WORD_BITS // 8
    memory = np.zeros(nodes * words + CACHE_LINE_BYTES // word_bytes, np.uint64)
    padding = (-memory.ctypes.data % CACHE_LINE_BYTES) // word_bytes
    return memory[padding : padding + nodes * words].reshape(nodes, words)


def as_row(flags: np.ndarray) -> np.ndarray:
    """Pack a boolean for each lane into a row of words. A matrix of them gives several rows."""
    return np.packbits(flags, axis=-1, bitorder="little").view("<u8")


def set_sources(inside: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Put the first seed in lane 0, the next in lane 1, and so on. Changes `inside`, and returns it."""
    lanes = np.arange(len(seeds))
    bits = np.uint64(1) << (lanes % WORD_BITS).astype(np.uint64)
    np.bitwise_or.at(inside, (seeds, lanes // WORD_BITS), bits)
    return inside


@inlined
def _prefetch_for_lists(
    offsets: np.ndarray, targets: np.ndarray, lists: np.ndarray, i: int, inside: np.ndarray, words: tuple[int, ...]
) -> None:
    """For a loop that is about to read the rows of the friends in list number lists[i], prefetch those to come.

    It takes three steps, each for a nearer list: its offset, its first targets, and their rows. The rows of a long
    list's later friends are left to the loop over that list.
    """
    if i + NODES_AHEAD < len(lists):
        prefetch(offsets, lists[np.uint64(i + NODES_AHEAD)])
        prefetch(targets, offsets[lists[np.uint64(i + LISTS_AHEAD)]])
        upcoming = lists[np.uint64(i + ROWS_AHEAD)]
        first = np.uint64(offsets[upcoming])
        for arc in range(first, min(first + np.uint64(ARCS_AHEAD), np.uint64(offsets[upcoming + 1]))):
            prefetch_row(inside, targets[arc], words)


@kernel
def occupied(inside: np.ndarray, words: tuple[int, ...]) -> np.ndarray:
    """For each node, whether it is in any lane."""
    flags = np.empty(len(inside), np.bool_)
    for node in range(len(inside)):
        flags[node] = any_bit(load(inside, node, words))
    return flags


@kernel
def lane_counts(inside: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """For each of `nodes`, how many lanes hold it."""
    counts = np.zeros(len(nodes), np.int64)
    for i in range(len(nodes)):
        for word in inside[nodes[i]]:
            counts[i] += np.int64(count_bits(word))
    return counts


@kernel
def copy_rows(nodes: np.ndarray, inside: np.ndarray, out: np.ndarray, words: tuple[int, ...]) -> None:
    """Set out[i] to the row of nodes[i]."""
    for i in range(len(nodes)):
        prefetch_row(inside, nodes[min(i + NODES_AHEAD, len(nodes) - 1)], words)
        store(out, i, load(inside, nodes[i], words))


@kernel
def paste_rows(nodes: np.ndarray, rows: np.ndarray, inside: np.ndarray, words: tuple[int, ...]) -> None:
    """Set the row of nodes[i] to rows[i]."""
    for i in range(len(nodes)):
        store(inside, nodes[i], load(rows, i, words))


@kernel
def clear(nodes: np.ndarray, inside: np.ndarray, words: tuple[int, ...]) -> None:
    """Take these nodes out of every lane."""
    for node in nodes:
        store(inside, node, no_bits(words))


@kernel
def pull(
    offsets: np.ndarray,
    targets: np.ndarray,
    lists: np.ndarray,
    inside: np.ndarray,
    active: np.ndarray,
    lanes: np.ndarray,
    out: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """One hop, bottom-up: out[i] gains the bits of all friends in list number lists[i].

    The row of a node that is not `active` must be empty. Only the lanes in the row `lanes` may be in use, and a list
    is left as soon as its node is in all of those.
    """
    # All empty rows are alike, so one of them is read in place of the others, and stays in the cache.
    empty = np.uint32(0)
    while empty + 1 < len(active) and active[empty]:
        empty = np.uint32(empty + 1)
    every_lane = load(lanes, 0, words)
    for i in range(len(lists)):
        prefetch(targets, offsets[lists[min(i + LISTS_AHEAD, len(lists) - 1)]])
        bits = load(out, i, words)
        for arc in arcs(offsets, lists[i]):
            if not any_bit(every_lane ^ bits):
                break
            # Multiplying by `active` avoids two branches. For an inactive node, the prefetch goes to row 0, which
            # does no harm, and the load to the row `empty`. The mask tells the compiler that the index fits 32 bits.
            upcoming = target_ahead(targets, arc)
            friend = targets[arc]
            prefetch_row(inside, upcoming * active[upcoming], words)
            friend_or_empty = (empty + (friend - empty) * active[friend]) & 0xFFFFFFFF
            bits = bits | load(inside, friend_or_empty, words)
        store(out, i, bits)


@kernel
def push(
    offsets: np.ndarray,
    targets: np.ndarray,
    nodes: np.ndarray,
    sent: np.ndarray,
    inside: np.ndarray,
    active: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """One hop, top-down, in a whole graph: the friends of nodes[i] gain the bits of sent[i], and become `active`.

    A short list leaves nothing to look ahead to, so the arcs of short lists are buffered and followed together.
    """
    # Column j is an arc: the sender's position in `nodes`, above the friend. Past BUFFERED_ARCS there is room for
    # one more short list, and for looking ahead.
    buffer = np.empty((2, BUFFERED_ARCS + 2 * ARCS_AHEAD), np.uint32)  # Prefetching by a stale entry does no harm.
    buffered = 0
    for i in range(len(nodes)):
        node = nodes[i]
        upcoming = nodes[min(i + LISTS_AHEAD, len(nodes) - 1)]
        prefetch(targets, offsets[upcoming])

        if offsets[node + 1] - offsets[node] >= ARCS_AHEAD:
            bits = load(sent, i, words)
            for arc in arcs(offsets, node):
                prefetch_row(inside, target_ahead(targets, arc), words)
                friend = targets[arc]
                store(inside, friend, load(inside, friend, words) | bits)
                active[friend] = True
        else:
            for arc in arcs(offsets, node):
                friend = targets[arc]
                buffer[0, np.uint64(buffered)] = i
                buffer[1, np.uint64(buffered)] = friend
                buffered += 1

        if buffered >= BUFFERED_ARCS or i == len(nodes) - 1:
            for j in range(buffered):
                prefetch_row(inside, buffer[1, j + ARCS_AHEAD], words)
                sender = buffer[0, j]
                friend = buffer[1, j]
                store(inside, friend, load(inside, friend, words) | load(sent, sender, words))
                active[friend] = True
            buffered = 0


@inlined
def _half_add(left: Any, right: Any) -> tuple[Any, Any]:
    """Add two bits in every lane. Returns the row of sums and the row of carries."""
    return left ^ right, left & right


@kernel
def prune(
    nodes: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    lists: np.ndarray,
    sweeps: int,
    inside: np.ndarray,
    examined: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """Peel all lanes at once: take each of nodes[lists] out of the lanes in which it has fewer than k friends.

    The first sweep examines all these nodes, and each later one those that have lost a friend since. It stops when
    nothing changes, or after so many `sweeps` if that number is not negative. Stopping early leaves a superset of
    each lane's k-core. `examined` is scratch space, with a uint32 for each node. It must be 0, and is left so.

    Friends are counted in a bit-sliced counter: its *plane* p is a row that holds bit p of the count of every lane.
    The count starts at 2^planes - k, so the k-th friend causes a carry out of the highest plane.
    """
    planes = 2
    while 1 << planes < k:
        planes += 1
    initial = np.empty((planes, len(words)), np.uint64)
    for plane in range(planes):
        is_set = (((1 << planes) - k) >> plane) & 1
        store(initial, plane, ~no_bits(words) if is_set else no_bits(words))
    # The counter's first two planes are unused, because `ones` and `twos` keep them in registers.
    counter = np.empty((planes, len(words)), np.uint64)

    # For a node that has been examined and is in no queue, `examined` has the number of its list plus 1.
    queue = np.empty(len(lists), np.uint32)
    for i in range(len(lists)):
        queue[i] = lists[i]
    next_queue = np.empty(len(lists), np.uint32)
    size = len(lists)
    while size and sweeps:
        sweeps -= 1
        next_size = 0
        waiting = queue[:size]
        for i in range(size):
            _prefetch_for_lists(offsets, targets, waiting, i, inside, words)
            prefetch_row(inside, nodes[waiting[min(i + LISTS_AHEAD, size - 1)]], words)
            index = waiting[i]
            node = nodes[index]
            list_end = np.uint64(offsets[index + 1])

            # Count friends. `lacking` has the lanes that hold the node and have not yet shown k friends of it.
            lacking = load(inside, node, words)
            ones = load(initial, 0, words)
            twos = load(initial, 1, words)
            for plane in range(2, planes):
                store(counter, plane, load(initial, plane, words))
            for arc in arcs(offsets, index):
                if not any_bit(lacking):
                    break
                if arc + np.uint64(ARCS_AHEAD) < list_end:
                    prefetch_row(inside, targets[arc + np.uint64(ARCS_AHEAD)], words)
                ones, carry = _half_add(ones, load(inside, targets[arc], words))
                twos, carry = _half_add(twos, carry)
                for plane in range(2, planes):
                    digits, carry = _half_add(load(counter, plane, words), carry)
                    store(counter, plane, digits)
                lacking = lacking & ~carry
            examined[node] = index + 1
            if not any_bit(lacking):
                continue

            # Peel the node from those lanes. If there is another sweep, it examines the node's friends in them again.
            store(inside, node, load(inside, node, words) & ~lacking)
            if sweeps:
                for arc in range(offsets[index], offsets[index + 1]):
                    friend = targets[arc]
                    if examined[friend] and any_bit(load(inside, friend, words) & lacking):
                        next_queue[next_size] = examined[friend] - 1
                        examined[friend] = 0
                        next_size += 1
        queue, next_queue = next_queue, queue
        size = next_size
    for index in lists:
        examined[nodes[index]] = 0


@kernel
def add_friends(
    offsets: np.ndarray,
    targets: np.ndarray,
    nodes: np.ndarray,
    count: int,
    inside: np.ndarray,
    lanes: np.ndarray,
    listed: np.ndarray,
    words: tuple[int, ...],
) -> int:
    """In a whole graph, append to nodes[:count] the friends of those that lie in any lane of the row `lanes`.

    No node is listed twice, and the new count is returned. `listed` is scratch space, as `examined` is for `prune`.
    """
    size = count
    for i in range(count):
        listed[nodes[i]] = 1
    for i in range(count):
        prefetch_row(inside, nodes[min(i + NODES_AHEAD, count - 1)], words)
        if any_bit(load(inside, nodes[i], words) & load(lanes, 0, words)):
            for arc in arcs(offsets, nodes[i]):
                friend = targets[arc]
                nodes[np.uint64(size)] = friend
                size += listed[friend] == 0  # This filters without a branch.
                listed[friend] = 1
    for i in range(size):
        listed[nodes[i]] = 0
    return size


@kernel
def lane_weights(inside: np.ndarray, nodes: np.ndarray, weights: np.ndarray, words: tuple[int, ...]) -> np.ndarray:
    """For each lane, the total weight of those of `nodes` that it holds.

    Narrow sums let one vector instruction serve more lanes. So the nodes are taken in batches, and each byte of their
    weights is added up by itself, in 16 bits.
    """
    totals = np.zeros(WORD_BITS * len(words), np.int64)
    byte_sums = np.zeros(WORD_BITS * len(words), np.uint16)
    for first in range(0, len(nodes), SUMMED_BYTES):
        shift = 0
        higher_bytes = 1  # This is not zero while some weight of the batch has bytes left to add.
        while higher_bytes:
            higher_bytes = 0
            for i in range(first, min(first + SUMMED_BYTES, len(nodes))):
                prefetch_row(inside, nodes[min(i + NODES_AHEAD, len(nodes) - 1)], words)
                node = np.uint64(nodes[i])
                weight = np.int64(weights[node]) >> shift
                higher_bytes |= int(weight >> 8)
                for w in range(len(words)):
                    add_where(byte_sums, w, inside[node, w], np.uint8(weight & 0xFF))
            for lane in range(len(totals)):
                totals[lane] += np.int64(byte_sums[lane]) << shift
                byte_sums[lane] = 0
            shift += 8
    return totals


@kernel
def list_lanes(inside: np.ndarray, nodes: np.ndarray, chosen: np.ndarray, free: np.ndarray, out: np.ndarray) -> None:
    """For each lane whose bit is set in the row `chosen`, list those of `nodes` that it holds.

    A lane's list is written to `out` from position free[lane] on, and `free` is advanced past it.
    """
    for node in nodes:
        for w in range(len(chosen)):
            word = inside[node, w] & chosen[w]
            while word:
                lane = WORD_BITS * w + np.int64(lowest_bit(word))
                out[free[lane]] = node
                free[lane] += 1
                word &= word - np.uint64(1)  # This clears the lowest bit.


@kernel
def lane_members(nodes: np.ndarray, rows: np.ndarray, lane: int) -> np.ndarray:
    """Those of `nodes` that one lane holds, where rows[i] is the row of nodes[i]."""
    w = lane // WORD_BITS
    bit = np.uint64(lane % WORD_BITS)
    members = np.empty(len(nodes) + 1, np.uint32)
    size = np.int64(0)
    for i in range(len(nodes)):
        members[size] = nodes[i]
        size += np.int64((rows[i, w] >> bit) & np.uint64(1))  # This filters without a branch.
    return members[:size]
