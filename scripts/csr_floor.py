"""The least that loading can take: pairs of small integers into CSR with sorted, distinct rows, without any checks.

Any other input gives nonsense or a crash. Arcs are first dealt into buckets of neighbouring nodes. Each bucket
then fits the processor's cache while it is sorted.
"""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit

BUCKET_BITS = 11  # A bucket has the arcs of 2,048 nodes.
DIGIT_BITS = 11
ZERO, NEWLINE = b"0\n"

kernel = njit(nogil=True, cache=True)


@kernel
def parse_ends(text: np.ndarray) -> np.ndarray:
    """The integers in lines of two with one separator between them. A line that starts with # or % is a comment."""
    ends = np.empty(len(text) // 2 + 1, np.uint32)  # Only the pages that are written take memory.
    found = 0
    at = np.uint64(0)
    step = np.uint64(1)
    while at < len(text):
        if text[at] < ZERO:
            while text[at] != NEWLINE:
                at += step
        else:
            number = 0
            while text[at] >= ZERO:
                number = number * 10 + (text[at] - ZERO)
                at += step
            ends[found] = number
            found += 1
        at += step
    return ends[:found]


@kernel
def count_by_bucket(ends: np.ndarray, buckets: int) -> np.ndarray:
    counts = np.zeros(buckets, np.int64)
    for node in ends:
        counts[node >> BUCKET_BITS] += 1
    return counts


@kernel
def deal(ends: np.ndarray, free: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    """Put both arcs of each edge at their buckets' next free places. A source is kept as its place in the bucket."""
    for at in range(len(ends)):
        bucket = ends[at] >> BUCKET_BITS
        place = np.uint64(free[bucket])
        sources[place] = ends[at] & (2**BUCKET_BITS - 1)
        targets[place] = ends[at ^ 1]
        free[bucket] += 1


@kernel
def radix_sorted(keys: np.ndarray, bits: int) -> np.ndarray:
    spare = np.empty_like(keys)
    mask = np.uint64(2**DIGIT_BITS - 1)
    for first_bit in range(0, bits, DIGIT_BITS):
        shift = np.uint64(first_bit)
        counts = np.zeros(2**DIGIT_BITS, np.uint32)
        for key in keys:
            counts[(key >> shift) & mask] += 1
        free = (np.cumsum(counts) - counts).astype(np.uint32)
        for key in keys:
            digit = (key >> shift) & mask
            spare[free[digit]] = key
            free[digit] += 1
        keys, spare = spare, keys
    return keys


@kernel
def make_rows(first_node: int, node_bits: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Sort one bucket, and move its arcs without loops and repeats to the front of `targets`. Returns the degrees."""
    shift = np.uint64(node_bits)
    keys = radix_sorted((sources.astype(np.uint64) << shift) | targets, node_bits + BUCKET_BITS)
    degree = np.zeros(2**BUCKET_BITS, np.int64)
    kept = 0
    for at, key in enumerate(keys):
        source = key >> shift
        target = key - (source << shift)
        if (at == 0 or key != keys[at - 1]) and target != first_node + source:
            targets[kept] = target
            degree[source] += 1
            kept += 1
    return degree


def load(path: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each id's degree, and for each bucket the targets of its rows. The file must end with a line feed."""
    threads = os.cpu_count() or 1
    text = np.asarray(np.memmap(path, np.uint8, "r"))
    with ThreadPoolExecutor(threads) as pool:
        parts = list(pool.map(parse_ends, cut_at_lines(text, threads)))
        largest_id = int(max(pool.map(np.max, parts)))
        buckets = (largest_id >> BUCKET_BITS) + 1
        counts = np.array(list(pool.map(count_by_bucket, parts, itertools.repeat(buckets))))
        borders = np.append(0, np.cumsum(counts.sum(axis=0)))
        first_places = borders[:-1] + np.cumsum(counts, axis=0) - counts
        sources = np.empty(borders[-1], np.uint16)
        targets = np.empty(borders[-1], np.uint32)
        list(pool.map(lambda ends, free: deal(ends, free, sources, targets), parts, first_places))

        def finish(bucket: int) -> tuple[np.ndarray, np.ndarray]:
            arcs = slice(*borders[bucket : bucket + 2])
            degree = make_rows(bucket << BUCKET_BITS, largest_id.bit_length(), sources[arcs], targets[arcs])
            return degree, targets[arcs][: degree.sum()]

        degrees, rows = zip(*pool.map(finish, range(buckets)), strict=True)
    return np.concatenate(degrees), list(rows)


def cut_at_lines(text: np.ndarray, count: int) -> list[np.ndarray]:
    cuts = []
    for part in range(1, count):
        cut = part * len(text) // count
        while text[cut - 1] != NEWLINE:
            cut += 1
        cuts.append(cut)
    return np.split(text, cuts)
