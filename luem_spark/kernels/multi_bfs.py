"""Balls and peeling for many seeds at once: bit j of a node's row says that it is inside seed j's set.

Needs only the lists of `nodes` and one row of uint64 words for every node, so it runs on a single block of a
graph as well as on all of it. One pass over the arcs serves up to 512 seeds. It is fast because a row is one vector
(see `rows`), and is fetched from memory some arcs before it is needed.
"""

from typing import Any

import numpy as np

from .jit import arcs, inlined, kernel
from .rows import add_where, any_bit, count_bits, load, no_bits, prefetch, store

AHEAD, GATHERED = 24, 4096  # arcs


@inlined
def _lowest_bit(word: Any) -> Any:
    return count_bits(~word & (word - np.uint64(1)))


@inlined
def _soon(targets: np.ndarray, arc: Any) -> Any:
    return targets[min(arc + np.uint64(AHEAD), np.uint64(len(targets) - 1))]


@kernel
def occupied(inside: np.ndarray, words: tuple[int, ...]) -> np.ndarray:
    flags = np.empty(len(inside), np.bool_)
    for node in range(len(inside)):
        flags[node] = any_bit(load(inside, node, words))
    return flags


@kernel
def pull(
    offsets: np.ndarray,
    targets: np.ndarray,
    rows: np.ndarray,
    inside: np.ndarray,
    active: np.ndarray,
    out: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """One hop: out[i] gains the bits of those in the list rows[i]. `active` marks the nodes that have any."""
    idle = np.uint32(np.argmin(active))  # read in place of all the idle, so that it stays in the cache
    for i in range(len(rows)):
        bits = load(out, i, words)
        for arc in arcs(offsets, rows[i]):
            soon, friend = _soon(targets, arc), targets[arc]
            prefetch(inside, soon * active[soon], words)
            bits = bits | load(inside, idle + (friend - idle) * active[friend] & 0xFFFFFFFF, words)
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
    """One hop in a whole graph: the friends of nodes[i] gain the bits of sent[i], and become `active`."""
    # Short lists leave nothing to look ahead to, so the arcs of several are gathered first.
    pairs, size = np.zeros((2, GATHERED + 2 * AHEAD), np.uint32), 0
    for i in range(len(nodes)):
        node, later = nodes[i], nodes[min(i + 8, len(nodes) - 1)]
        prefetch(targets, offsets[later] >> 1, (0,))
        if offsets[node + 1] - offsets[node] >= AHEAD:
            bits = load(sent, i, words)
            for arc in arcs(offsets, node):
                prefetch(inside, _soon(targets, arc), words)
                friend = targets[arc]
                store(inside, friend, load(inside, friend, words) | bits)
                active[friend] = True
        else:
            for arc in arcs(offsets, node):
                pairs[0, np.uint64(size)], pairs[1, np.uint64(size)] = i, targets[arc]
                size += 1
        if size >= GATHERED or i == len(nodes) - 1:
            for at in range(size):
                prefetch(inside, pairs[1, at + AHEAD], words)
                friend = pairs[1, at]
                store(inside, friend, load(inside, friend, words) | load(sent, pairs[0, at], words))
                active[friend] = True
            size = 0


@kernel
def copy_rows(nodes: np.ndarray, inside: np.ndarray, out: np.ndarray, words: tuple[int, ...]) -> None:
    """To the start of `out`."""
    for i in range(len(nodes)):
        prefetch(inside, nodes[min(i + 16, len(nodes) - 1)], words)
        store(out, i, load(inside, nodes[i], words))


@kernel
def paste_rows(nodes: np.ndarray, rows: np.ndarray, inside: np.ndarray, words: tuple[int, ...]) -> None:
    for i in range(len(nodes)):
        store(inside, nodes[i], load(rows, i, words))


@kernel
def clear(nodes: np.ndarray, inside: np.ndarray, words: tuple[int, ...]) -> None:
    for node in nodes:
        store(inside, node, no_bits(words))


@kernel
def prune(
    nodes: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    rows: np.ndarray,
    sweeps: int,
    inside: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """Clear each bit that has fewer than k friends, in these rows: to a fixed point, or for so many sweeps."""
    planes = 2
    while 1 << planes < k:
        planes += 1
    # A binary counter per lane, sliced by bit. It starts at 2^planes - k, so it overflows at the k-th friend.
    start = np.empty((planes, len(words)), np.uint64)
    for plane in range(planes):
        store(start, plane, ~no_bits(words) if ((1 << planes) - k) >> plane & 1 else no_bits(words))
    high = start.copy()
    resting = np.zeros(len(inside), np.uint32)  # the row, plus one, of a node that has been checked
    queue, later, size = rows.astype(np.uint32), np.empty(len(rows), np.uint32), len(rows)
    while size and sweeps:
        sweeps, woken = sweeps - 1, 0
        for row in queue[:size]:
            node = nodes[row]
            short, ones, twos = load(inside, node, words), load(start, 0, words), load(start, 1, words)
            for plane in range(2, planes):
                store(high, plane, load(start, plane, words))
            for arc in arcs(offsets, row):
                if not any_bit(short):
                    break
                prefetch(inside, _soon(targets, arc), words)
                carry = load(inside, targets[arc], words)
                ones, carry = ones ^ carry, ones & carry
                twos, carry = twos ^ carry, twos & carry
                for plane in range(2, planes):
                    counter = load(high, plane, words)
                    store(high, plane, counter ^ carry)
                    carry = counter & carry
                short = short & ~carry
            resting[node] = row + 1
            if any_bit(short):
                store(inside, node, load(inside, node, words) & ~short)
                for arc in range(offsets[row], offsets[row + 1] if sweeps else 0):
                    friend = targets[arc]
                    if resting[friend] and any_bit(load(inside, friend, words) & short):
                        later[woken], resting[friend] = resting[friend] - 1, 0
                        woken += 1
        queue, later, size = later, queue, woken


@kernel
def lane_weights(inside: np.ndarray, nodes: np.ndarray, weights: np.ndarray, words: tuple[int, ...]) -> np.ndarray:
    """The weight of `nodes` in each lane. A byte at a time is added up in 16 bits, which 256 rows cannot overflow."""
    totals, counts = np.zeros(64 * len(words), np.int64), np.zeros(64 * len(words), np.uint16)
    for first in range(0, len(nodes), 256):
        shift, higher = 0, 1
        while higher:
            higher = 0
            for i in range(first, min(first + 256, len(nodes))):
                prefetch(inside, nodes[min(i + 16, len(nodes) - 1)], words)
                node = np.uint64(nodes[i])
                weight = np.int64(weights[node]) >> shift
                higher |= int(weight >> 8)
                for w in range(len(words)):
                    add_where(counts, w, inside[node, w], np.uint8(weight & 255))
            for lane in range(len(totals)):
                totals[lane] += np.int64(counts[lane]) << shift
                counts[lane] = 0
            shift += 8
    return totals


@kernel
def list_lanes(inside: np.ndarray, nodes: np.ndarray, chosen: np.ndarray, free: np.ndarray, out: np.ndarray) -> None:
    """Append each of `nodes` to out[free[lane]:] for the `chosen` lanes (a row of bits) that hold it."""
    for node in nodes:
        for w in range(len(chosen)):
            word = inside[node, w] & chosen[w]
            while word:
                lane = 64 * w + np.int64(_lowest_bit(word))
                out[free[lane]] = node
                free[lane] += 1
                word &= word - np.uint64(1)


@kernel
def add_reached(
    inside: np.ndarray,
    nodes: np.ndarray,
    k: int,
    friends: np.ndarray,
    guarded: np.ndarray,
    planes: np.ndarray,
    totals: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """For lanes that start from people: add to each node's total the weight of the people whose balls hold it.

    Row p of `planes` has the lanes whose weight has bit p. A `guarded` lane counts only if k of friends[lane], which
    are lanes of the same word, hold the node too.
    """
    kept = np.empty((1, len(words)), np.uint64)
    for i in range(len(nodes)):
        prefetch(inside, nodes[min(i + 16, len(nodes) - 1)], words)
        node = np.uint64(nodes[i])
        bits = load(inside, node, words)
        store(kept, 0, bits)
        if any_bit(bits & load(guarded, 0, words)):
            for w in range(len(words)):
                word = inside[node, w]
                doubtful = word & guarded[w]
                while doubtful:
                    bit = _lowest_bit(doubtful)
                    kept[0, w] ^= np.uint64(count_bits(word & friends[64 * w + np.int64(bit)]) < np.uint64(k)) << bit
                    doubtful &= doubtful - np.uint64(1)
        for plane in range(len(planes)):
            total = np.uint64(0)
            for w in range(len(words)):
                total += count_bits(kept[0, w] & planes[plane, w])
            totals[node] += np.int64(total) << plane


@kernel
def lane_members(nodes: np.ndarray, rows: np.ndarray, lane: int) -> np.ndarray:
    """Those of `nodes` whose row has this lane's bit."""
    members, size = np.empty(len(nodes) + 1, np.uint32), np.int64(0)
    for i in range(len(nodes)):
        members[size] = nodes[i]
        size += np.int64(rows[i, lane >> 6] >> np.uint64(lane & 63) & np.uint64(1))
    return members[:size]


@kernel
def fill_words(widths: np.ndarray) -> np.ndarray:
    """The first lanes of runs of these widths, one after the other, with no run in two words."""
    places, lane = np.empty(len(widths), np.int64), 0
    for i in range(len(widths)):
        if lane % 64 + widths[i] > 64:
            lane += -lane % 64
        places[i] = lane
        lane += widths[i]
    return places


def empty_rows(nodes: int, words: int) -> np.ndarray:
    """Zeroed, and aligned so that no row straddles two cache lines."""
    raw = np.zeros(nodes * words + 8, np.uint64)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + nodes * words].reshape(nodes, words)


def as_row(flags: np.ndarray) -> np.ndarray:
    """A flag for each lane, as words."""
    return np.packbits(flags, axis=-1, bitorder="little").view("<u8")


def plant(inside: np.ndarray, seeds: np.ndarray, crowd: int = 1) -> np.ndarray:
    """Put so many seeds in each lane, in their order."""
    lane = np.arange(len(seeds)) // crowd
    np.bitwise_or.at(inside, (seeds, lane >> 6), np.uint64(1) << (lane & 63).astype(np.uint64))
    return inside
