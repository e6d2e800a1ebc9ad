"""Quick 64-bit hashes, by multiplying and xor-shifting. They guard against accidents, and are not cryptographic.

A checksum here is a sum of hashes modulo 2^64. So the checksums of parts add up to that of the whole, however it was
ordered and split. A graph's fingerprint is made from one, and is stored, so `arcs_checksum` must never change.
"""

from typing import Any

import numpy as np

from .jit import arcs, inlined, kernel

# Both multipliers are those of the SplitMix64 generator. The first is 2^64 divided by the golden ratio.
GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
MIXER = np.uint64(0xBF58476D1CE4E5B9)


@inlined
def hash_pair(first: Any, second: Any) -> Any:
    """A hash of two uint64 values, which depends on their order."""
    mixed = first * GOLDEN_RATIO
    mixed = (mixed ^ (mixed >> np.uint64(29)) ^ second) * MIXER
    return mixed ^ (mixed >> np.uint64(32))


@kernel
def text_hashes(text: np.ndarray, offsets: np.ndarray, salt: int) -> np.ndarray:
    """An int64 hash of each string text[offsets[i]:offsets[i + 1]]. Another salt gives other collisions."""
    hashes = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(hashes)):
        mixed = np.uint64(salt + 1) * MIXER
        for position in arcs(offsets, i):
            mixed = (mixed ^ np.uint64(text[position])) * GOLDEN_RATIO
            mixed ^= mixed >> np.uint64(29)
        hashes[i] = np.int64(mixed)
    return hashes


@kernel
def records_checksum(keys: np.ndarray) -> np.uint64:
    """The checksum of the records (keys[2 * i], keys[2 * i + 1])."""
    total = np.uint64(0)
    for i in range(0, len(keys), 2):
        total += hash_pair(np.uint64(keys[i]), np.uint64(keys[i + 1]))
    return total


@kernel
def arcs_checksum(nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray) -> np.uint64:
    """The checksum of a block's arcs."""
    total = np.uint64(0)
    for row in range(len(nodes)):
        source = np.uint64(nodes[row]) << np.uint64(32)
        for arc in arcs(offsets, row):
            total += hash_pair(source | np.uint64(targets[arc]), np.uint64(0))
    return total
