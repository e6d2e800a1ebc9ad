"""HyperLogLog registers, bit for bit those of `datasketch.HyperLogLog`.

A node's hash is the first four bytes of the SHA-1 of its id, little-endian. SHA-1 is written out here because
hashlib would need one Python call per node.
"""

import math

import numpy as np

from .jit import arcs, kernel

MASK = 0xFFFFFFFF


@kernel
def _rotate(word: int, bits: int) -> int:
    return (word << bits | word >> (32 - bits)) & MASK


@kernel
def sha1_hashes(text: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    hashes = np.empty(len(offsets) - 1, np.uint32)
    schedule = np.empty(80, np.int64)
    for i in range(len(hashes)):
        length = offsets[i + 1] - offsets[i]
        padded = (length + 72) // 64 * 64
        h0, h1, h2, h3, h4 = 0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0
        for chunk in range(0, padded, 64):
            for t in range(16):
                schedule[t] = 0
            for at in range(chunk, min(chunk + 64, length + 1)):
                byte = np.int64(text[offsets[i] + at]) if at < length else 0x80
                schedule[(at - chunk) >> 2] |= byte << (24 - 8 * (at & 3))
            if chunk + 64 == padded:
                schedule[14], schedule[15] = length >> 29, (length << 3) & MASK
            for t in range(16, 80):
                schedule[t] = _rotate(schedule[t - 3] ^ schedule[t - 8] ^ schedule[t - 14] ^ schedule[t - 16], 1)
            a, b, c, d, e = h0, h1, h2, h3, h4
            for t in range(80):
                if t < 20:
                    mixed = ((b & c) | (~b & d)) + 0x5A827999
                elif t < 40:
                    mixed = (b ^ c ^ d) + 0x6ED9EBA1
                elif t < 60:
                    mixed = ((b & c) | (b & d) | (c & d)) + 0x8F1BBCDC
                else:
                    mixed = (b ^ c ^ d) + 0xCA62C1D6
                a, b, c, d, e = (_rotate(a, 5) + mixed + e + schedule[t]) & MASK, a, _rotate(b, 30), c, d
            h0, h1, h2, h3, h4 = (h0 + a) & MASK, (h1 + b) & MASK, (h2 + c) & MASK, (h3 + d) & MASK, (h4 + e) & MASK
        hashes[i] = h0 >> 24 | (h0 >> 8 & 0xFF00) | (h0 << 8 & 0xFF0000) | (h0 << 24 & 0xFF000000)
    return hashes


@kernel
def register_updates(hashes: np.ndarray, precision: int) -> np.ndarray:
    """For each hash, (register << 8) | rank."""
    updates = np.empty_like(hashes)
    for i in range(len(hashes)):
        rest, rank = np.int64(hashes[i]) >> precision, 33 - precision
        while rest:
            rest >>= 1
            rank -= 1
        updates[i] = (hashes[i] & ((1 << precision) - 1)) << 8 | rank
    return updates


@kernel
def first_hop(
    nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray, updates: np.ndarray, precision: int
) -> np.ndarray:
    """The sketch of each node and its friends."""
    registers = np.zeros((len(nodes), 1 << precision), np.uint8)
    for row in range(len(nodes)):
        registers[row, updates[nodes[row]] >> 8] = updates[nodes[row]] & 255
        for arc in arcs(offsets, row):
            update = updates[targets[arc]]
            registers[row, update >> 8] = max(registers[row, update >> 8], update & 255)
    return registers


@kernel
def next_hop(
    offsets: np.ndarray, targets: np.ndarray, table: np.ndarray, changed: np.ndarray, registers: np.ndarray
) -> np.ndarray:
    """Merge into each row of `registers` the sketches in `table` of those of its friends that have `changed`."""
    for row in range(len(registers)):
        for arc in arcs(offsets, row):
            friend = targets[arc]
            if changed[friend]:
                for j in range(registers.shape[1]):
                    registers[row, j] = max(registers[row, j], table[friend, j])
    return registers


@kernel
def estimates(registers: np.ndarray) -> np.ndarray:
    """datasketch's estimate, except that a sketch with no empty register never uses linear counting."""
    m = registers.shape[1]
    alpha = 0.673 if m == 16 else 0.697 if m == 32 else 0.709 if m == 64 else 0.7213 / (1 + 1.079 / m)
    counts = np.empty(len(registers), np.float64)
    for row in range(len(registers)):
        harmonic, empty = 0, 0  # in units of 2^-32: integers add up alike on every processor
        for j in range(m):
            harmonic += (1 << 32) >> registers[row, j]
            empty += registers[row, j] == 0
        count = alpha * m * m * 2.0**32 / harmonic
        if count <= 2.5 * m and empty:
            count = m * math.log(m / empty)
        elif 2.0**32 / 30 < count < 2.0**32:
            count = -(2.0**32) * math.log(1 - count / 2.0**32)
        counts[row] = count
    return counts
