"""Balls and peeling for many seeds at once: bit j of a node's row says that it is inside seed j's set.

Needs only the lists of `nodes` and one row of uint64 words for every node, so it runs on a single block of a
graph as well as on all of it. One pass over the arcs serves up to 512 seeds. `words` is a tuple as long as a
row: its length is known at compile time, which unrolls the inner loops.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import arcs, kernel


def _vector_or(typing: Any, out: Any, to: Any, rows: Any, row: Any, words: Any) -> Any:
    """out[to] |= rows[row] as one vector operation. Written as a loop, it is compiled word by word."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.IntType(64), len(words))

        def address(at: int) -> Any:
            data = context.make_array(signature.args[at])(context, builder, values[at]).data
            index = context.cast(builder, values[at + 1], signature.args[at + 1], types.intp)
            return builder.gep(builder.bitcast(data, vector.as_pointer()), [index])

        merged = builder.or_(builder.load(address(0), align=8), builder.load(address(2), align=8))
        builder.store(merged, address(0), align=8)

    return (types.void(out, to, rows, row, words), generate) if out.layout == rows.layout == "C" else None


_merge_row: Any = intrinsic(_vector_or)


@kernel
def occupied(inside: np.ndarray, words: tuple[int, ...]) -> np.ndarray:
    flags = np.empty(len(inside), np.bool_)
    for node in range(len(inside)):
        merged = np.uint64(0)
        for w in range(len(words)):
            merged |= inside[node, w]
        flags[node] = merged != 0
    return flags


@kernel
def spread(
    offsets: np.ndarray,
    targets: np.ndarray,
    inside: np.ndarray,
    active: np.ndarray,
    out: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """One hop: out[i] gains the rows of those in list i. `active` marks the occupied rows."""
    for row in range(len(out)):
        for arc in arcs(offsets, row):
            friend = targets[arc]
            if active[friend]:
                _merge_row(out, row, inside, friend, words)


@kernel
def push(offsets: np.ndarray, targets: np.ndarray, inside: np.ndarray, out: np.ndarray, words: tuple[int, ...]) -> None:
    """One hop in a whole graph, from `inside` to `out`, visiting only the arcs of occupied nodes."""
    active = occupied(inside, words)
    for node in range(len(inside)):
        for w in range(len(words)):
            out[node, w] = inside[node, w]
    for node in range(len(inside)):
        if active[node]:
            for arc in arcs(offsets, node):
                _merge_row(out, targets[arc], inside, node, words)


@kernel
def prune(
    nodes: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    k: int,
    check: np.ndarray,
    inside: np.ndarray,
    words: tuple[int, ...],
) -> None:
    """Clear, to a fixed point, each bit that has fewer than k friends, in the rows that `check` marks."""
    planes = 1
    while 1 << planes < k:
        planes += 1
    # A binary counter per lane, sliced by bit. It starts at 2^planes - k, so it overflows at the k-th friend.
    counter = np.empty((planes, len(words)), np.uint64)
    short = np.empty(len(words), np.uint64)
    row_of = np.full(len(inside), -1, np.int32)
    waiting = np.zeros(len(inside), np.bool_)
    queue = np.empty(len(nodes) + 1, np.uint32)
    head, tail = 0, 0
    for row in range(len(nodes)):
        if check[row]:
            row_of[nodes[row]], waiting[nodes[row]], queue[tail] = row, True, nodes[row]
            tail += 1
    while head != tail:
        node = queue[head]
        head = (head + 1) % len(queue)
        waiting[node] = False
        unmet = np.uint64(0)
        for w in range(len(words)):
            short[w] = inside[node, w]
            unmet |= short[w]
            for plane in range(planes):
                counter[plane, w] = ~np.uint64(0) if ((1 << planes) - k) >> plane & 1 else np.uint64(0)
        for arc in arcs(offsets, row_of[node]):
            if not unmet:
                break
            friend = targets[arc]
            unmet = np.uint64(0)
            for w in range(len(words)):
                carry = inside[friend, w]
                for plane in range(planes):
                    counter[plane, w], carry = counter[plane, w] ^ carry, counter[plane, w] & carry
                short[w] &= ~carry
                unmet |= short[w]
        if unmet:
            for w in range(len(words)):
                inside[node, w] &= ~short[w]
            for arc in arcs(offsets, row_of[node]):
                friend = targets[arc]
                if row_of[friend] >= 0 and not waiting[friend]:
                    shared = np.uint64(0)
                    for w in range(len(words)):
                        shared |= inside[friend, w] & short[w]
                    if shared:
                        waiting[friend], queue[tail] = True, friend
                        tail = (tail + 1) % len(queue)


@kernel
def lane_weights(inside: np.ndarray, weights: np.ndarray, words: tuple[int, ...]) -> np.ndarray:
    """The weight inside each lane. Adds four lanes at a time, in 16-bit fields that 256 rows cannot overflow."""
    totals = np.zeros(64 * len(words), np.int64)
    fields = np.zeros((len(words), 16), np.uint64)
    pending = 0
    for node in range(len(inside)):
        weight = np.uint64(weights[node])
        if weight:
            pending += 1
            for w in range(len(words)):
                word = inside[node, w]
                for shift in range(16):
                    fields[w, shift] += (word >> np.uint64(shift) & np.uint64(0x0001000100010001)) * weight
        if pending == 256 or node == len(inside) - 1:
            pending = 0
            for w in range(len(words)):
                for bit in range(64):
                    totals[64 * w + bit] += np.int64(fields[w, bit & 15] >> np.uint64(bit & 48) & np.uint64(0xFFFF))
                for shift in range(16):
                    fields[w, shift] = 0
    return totals


@kernel
def lane_members(nodes: np.ndarray, rows: np.ndarray, lane: int) -> np.ndarray:
    """Those of `nodes` whose row has this lane's bit."""
    members, size = np.empty(len(nodes) + 1, np.uint32), np.int64(0)
    for i in range(len(nodes)):
        members[size] = nodes[i]
        size += np.int64(rows[i, lane >> 6] >> np.uint64(lane & 63) & np.uint64(1))
    return members[:size]


def empty_rows(nodes: int, words: int) -> np.ndarray:
    """Zeroed, and aligned so that no row straddles two cache lines."""
    raw = np.zeros(nodes * words + 8, np.uint64)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + nodes * words].reshape(nodes, words)


def seeded(seeds: np.ndarray, nodes: int, words: int) -> np.ndarray:
    """Rows in which lane j holds seeds[j] alone."""
    inside = empty_rows(nodes, words)
    lane = np.arange(len(seeds))
    np.bitwise_or.at(inside, (seeds, lane >> 6), np.uint64(1) << (lane & 63).astype(np.uint64))
    return inside
