"""HyperLogLog sketches for HyperANF, bit for bit those of `datasketch.HyperLogLog`, so that users can merge them.

A sketch estimates the size of a set from 2^precision one-byte registers. The low bits of a member's hash choose a
register, which keeps the highest *rank* that it has seen: the number of leading zeros in the other bits, plus one.
The sketch of a union is thus the maximum of the sketches, register by register.

A node's hash is the first four bytes of the SHA-1 of its id, little-endian. SHA-1 is written out here, with the
constants and letters of its standard (FIPS 180), because hashlib would need one Python call per node.
"""

import math

import numpy as np

from .jit import arcs, inlined, kernel

HASH_BITS = 32
HASH_VALUES = 2.0**HASH_BITS

# An *update* is what adding one member does to a sketch: the register's number, above a byte for the rank.
RANK_BITS = 8
RANK_MASK = 0xFF

WORD_MASK = 0xFFFFFFFF  # SHA-1 has words of 32 bits, which are held in int64 here.
CHUNK_BYTES = 64
ROUNDS = 80


@inlined
def _rotate(word: int, bits: int) -> int:
    """Rotate a 32-bit word to the left."""
    return ((word << bits) | (word >> (32 - bits))) & WORD_MASK


@kernel
def sha1_hashes(text: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The hash of each string text[offsets[i]:offsets[i + 1]]."""
    hashes = np.empty(len(offsets) - 1, np.uint32)
    schedule = np.empty(ROUNDS, np.int64)
    for i in range(len(hashes)):
        # The message is padded to whole chunks, with the byte 0x80, zeros, and eight bytes for its length in bits.
        length = offsets[i + 1] - offsets[i]
        padded_length = ((length + 8) // CHUNK_BYTES + 1) * CHUNK_BYTES
        h0 = 0x67452301
        h1 = 0xEFCDAB89
        h2 = 0x98BADCFE
        h3 = 0x10325476
        h4 = 0xC3D2E1F0
        for chunk in range(0, padded_length, CHUNK_BYTES):
            # Read the chunk as 16 big-endian words, and extend them to a word for each round.
            for t in range(16):
                schedule[t] = 0
            for position in range(chunk, min(chunk + CHUNK_BYTES, length + 1)):
                byte = np.int64(text[offsets[i] + position]) if position < length else 0x80
                schedule[(position - chunk) >> 2] |= byte << (24 - 8 * (position & 3))
            if chunk + CHUNK_BYTES == padded_length:
                schedule[14] = length >> 29
                schedule[15] = (length << 3) & WORD_MASK
            for t in range(16, ROUNDS):
                schedule[t] = _rotate(schedule[t - 3] ^ schedule[t - 8] ^ schedule[t - 14] ^ schedule[t - 16], 1)

            # Compress the chunk into the hash so far.
            a, b, c, d, e = h0, h1, h2, h3, h4
            for t in range(ROUNDS):
                if t < 20:
                    mixed = ((b & c) | (~b & d)) + 0x5A827999
                elif t < 40:
                    mixed = (b ^ c ^ d) + 0x6ED9EBA1
                elif t < 60:
                    mixed = ((b & c) | (b & d) | (c & d)) + 0x8F1BBCDC
                else:
                    mixed = (b ^ c ^ d) + 0xCA62C1D6
                new_a = (_rotate(a, 5) + mixed + e + schedule[t]) & WORD_MASK
                e = d
                d = c
                c = _rotate(b, 30)
                b = a
                a = new_a
            h0 = (h0 + a) & WORD_MASK
            h1 = (h1 + b) & WORD_MASK
            h2 = (h2 + c) & WORD_MASK
            h3 = (h3 + d) & WORD_MASK
            h4 = (h4 + e) & WORD_MASK
        # The digest begins with h0, big-endian, so reading it as little-endian reverses the bytes.
        hashes[i] = (h0 >> 24) | ((h0 >> 8) & 0xFF00) | ((h0 << 8) & 0xFF0000) | ((h0 << 24) & 0xFF000000)
    return hashes


@kernel
def register_updates(hashes: np.ndarray, precision: int) -> np.ndarray:
    """The update for each hash. An update of 0 changes no sketch."""
    updates = np.empty_like(hashes)
    for i in range(len(hashes)):
        register = hashes[i] & ((1 << precision) - 1)
        rest = np.int64(hashes[i]) >> precision
        rank = HASH_BITS - precision + 1
        while rest:
            rest >>= 1
            rank -= 1
        updates[i] = (register << RANK_BITS) | rank
    return updates


@kernel
def first_hop(
    nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray, updates: np.ndarray, precision: int
) -> np.ndarray:
    """For each row of a block, the sketch of its node and that node's friends. `updates` covers the whole graph."""
    registers = np.zeros((len(nodes), 1 << precision), np.uint8)
    for row in range(len(nodes)):
        update = updates[nodes[row]]
        registers[row, update >> RANK_BITS] = update & RANK_MASK
        for arc in arcs(offsets, row):
            update = updates[targets[arc]]
            register = update >> RANK_BITS
            registers[row, register] = max(registers[row, register], update & RANK_MASK)
    return registers


@kernel
def next_hop(
    offsets: np.ndarray, targets: np.ndarray, table: np.ndarray, changed: np.ndarray, registers: np.ndarray
) -> np.ndarray:
    """Merge the friends' sketches into a block's `registers`, in place, and return those.

    `table` has every node's sketch after the last hop. One that had not `changed` in it has been merged before.
    """
    for row in range(len(registers)):
        for arc in arcs(offsets, row):
            friend = targets[arc]
            if changed[friend]:
                for j in range(registers.shape[1]):
                    registers[row, j] = max(registers[row, j], table[friend, j])
    return registers


@inlined
def _bias_correction(m: int) -> float:
    """HyperLogLog's constant alpha for m registers."""
    if m == 16:
        return 0.673
    if m == 32:
        return 0.697
    if m == 64:
        return 0.709
    return 0.7213 / (1 + 1.079 / m)


@kernel
def estimates(registers: np.ndarray) -> np.ndarray:
    """The estimated size of the set in each sketch.

    It is datasketch's estimate, except that a sketch with no empty register never uses linear counting, which would
    divide by zero.
    """
    m = registers.shape[1]
    alpha = _bias_correction(m)
    counts = np.empty(len(registers), np.float64)
    for row in range(len(registers)):
        harmonic_sum = 0  # This is the sum of 2^-rank in units of 2^-32, as integers add up alike on every processor.
        empty = 0
        for j in range(m):
            harmonic_sum += (1 << HASH_BITS) >> registers[row, j]
            empty += registers[row, j] == 0
        count = alpha * m * m * HASH_VALUES / harmonic_sum
        if count <= 2.5 * m and empty:  # A small set is better estimated by linear counting.
            count = m * math.log(m / empty)
        elif HASH_VALUES / 30 < count < HASH_VALUES:  # In a very large set, hashes collide.
            count = -HASH_VALUES * math.log(1 - count / HASH_VALUES)
        counts[row] = count
    return counts
