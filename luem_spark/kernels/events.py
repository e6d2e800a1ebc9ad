"""The rows of a log of events: one period's graph, how recent each tie is, and random graphs of the period to come.

A node's row has an *event* for each record that names the node. An event is one 64-bit number, with these fields from
the top down: the other end, the record's age in *ticks* before the log's end, and a bit that says whether the other
end was the record's source. So in a sorted row, the events of one pair of people lie together, the newest first.

A kernel looks only at the events in a range of `ticks`, which is a pair: the newest tick in it, and the tick just
beyond its oldest.
`min_records` and `mutual` make a friendship: a pair needs this many records, and perhaps one in each direction.
"""

import math
from typing import Any

import numpy as np

from .hashing import hash_pair
from .jit import inlined, kernel

TICK_BITS = 20
FRIEND_SHIFT = TICK_BITS + 1
EVENT_BITS = 48  # Node numbers take up to 27 bits.
OLDEST_TICK = (1 << TICK_BITS) - 1
NEVER = -1

MOOD_BITS = 8  # A mood is looked up by so many bits of a hash.


@inlined
def _friend(event: Any) -> Any:
    return event >> FRIEND_SHIFT


@inlined
def _tick(event: Any) -> Any:
    return (event >> 1) & OLDEST_TICK


@kernel
def scatter_events(ends: np.ndarray, ticks: np.ndarray, renumber: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The events of both ends of each record, put into rows by a counting sort, as in `assembly.scatter_edges`."""
    events = np.empty(len(ends), np.uint64)
    for i in range(len(ends)):
        end = ends[i]
        other_end = np.int64(renumber[ends[i ^ 1]])
        events[free[end]] = (other_end << FRIEND_SHIFT) | (np.int64(ticks[i >> 1]) << 1) | (i & 1)
        free[end] += 1
    return events


@inlined
def _next_pair(events: np.ndarray, start: int, row_end: int, ticks: tuple[int, int]) -> tuple[int, int, int]:
    """For the pair whose events begin at `start`: where those within `ticks` begin and end, and where all end."""
    friend = _friend(events[start])
    first = start
    end = start
    pair_end = start
    while pair_end < row_end and _friend(events[pair_end]) == friend:
        tick = _tick(events[pair_end])
        pair_end += 1
        if tick < ticks[0]:
            first = pair_end
        if tick < ticks[1]:
            end = pair_end
    return first, end, pair_end


@inlined
def _tick_of_friendship(events: np.ndarray, first: int, end: int, min_records: int, mutual: bool) -> int:
    """How far back one must look in these events of one pair until they make a friendship, or NEVER."""
    directions = 0  # It has a bit for each direction that has been seen.
    for position in range(first, end):
        directions |= 1 << (events[position] & 1)
        if position + 1 - first >= min_records and (directions == 3 or not mutual):
            return int(_tick(events[position]))
    return NEVER


@kernel
def friendships(
    offsets: np.ndarray, events: np.ndarray, ticks: tuple[int, int], min_records: int, mutual: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The graph of the events within `ticks`, as CSR offsets and targets, and each row's events with its friends."""
    new_offsets = np.zeros(len(offsets), np.int64)
    targets = np.empty(len(events), np.uint32)
    records = np.zeros(len(offsets) - 1, np.int64)
    size = 0
    for row in range(len(offsets) - 1):
        position = offsets[row]
        while position < offsets[row + 1]:
            first, end, position = _next_pair(events, position, offsets[row + 1], ticks)
            if _tick_of_friendship(events, first, end, min_records, mutual) != NEVER:
                targets[size] = _friend(events[first])
                size += 1
                records[row] += end - first
        new_offsets[row + 1] = size
    return new_offsets, targets[:size].copy(), records


@kernel
def recent_friends(
    offsets: np.ndarray,
    events: np.ndarray,
    ticks: tuple[int, int],
    min_records: int,
    mutual: bool,
    worth: np.ndarray,
    weights: np.ndarray,
    latest_ticks: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """Count each row's friends. A friend adds worth[age], where age is how far back one must look for a friendship.

    Returns three arrays with an entry for each row: that count, the same with each friend multiplied by their weight,
    and the number of events. Then follow how many friendships show within the `latest_ticks`, and how many of those
    have no older event.
    """
    friends = np.zeros(len(offsets) - 1)
    weighted_friends = np.zeros(len(offsets) - 1)
    records = np.zeros(len(offsets) - 1, np.int64)
    latest_ties = 0
    new_ties = 0
    for row in range(len(offsets) - 1):
        position = offsets[row]
        while position < offsets[row + 1]:
            first, end, position = _next_pair(events, position, offsets[row + 1], ticks)
            records[row] += end - first
            tick = _tick_of_friendship(events, first, end, min_records, mutual)
            if tick == NEVER:
                continue
            age = tick - ticks[0]
            friends[row] += worth[age]
            weighted_friends[row] += worth[age] * weights[_friend(events[first])]
            if age < latest_ticks:
                latest_ties += 1
                if _tick(events[end - 1]) - ticks[0] < latest_ticks:
                    new_ties += 1
    return friends, weighted_friends, records, latest_ties, new_ties


@kernel
def _chance_of_at_least(count: int, mean: float) -> float:
    """The upper tail of a Poisson distribution."""
    if mean == 0:
        return 0.0
    chance = -math.expm1(-mean)
    for fewer in range(1, count):
        chance -= math.exp(fewer * math.log(mean) - mean - math.lgamma(fewer + 1))
    return chance


@inlined
def _chance_of_friendship(sent: float, received: float, min_records: int, mutual: bool) -> Any:
    """The chance that Poisson numbers of records with these means, one for each direction, make a friendship."""
    chance = _chance_of_at_least(min_records, sent + received)
    if mutual:
        only_sent = _chance_of_at_least(min_records, sent) * math.exp(-received)
        only_received = _chance_of_at_least(min_records, received) * math.exp(-sent)
        chance -= only_sent + only_received
    return chance


@inlined
def _draw(salt: Any, first: Any, second: Any) -> Any:
    """64 random bits that depend on these three numbers alone."""
    mixed = hash_pair(hash_pair(np.uint64(salt), np.uint64(first)), np.uint64(second))
    return hash_pair(mixed, np.uint64(0))  # Without this round, draws that differ only in `second` would be related.


@inlined
def _fraction(bits: Any) -> Any:
    """Random bits as a number above 0 and up to 1."""
    return ((bits >> np.uint64(11)) + np.uint64(1)) / 2.0**53


@kernel
def fractions(keys: np.ndarray, salt: int) -> np.ndarray:
    """For each key, a random number above 0 and up to 1 that depends only on the key and the salt."""
    drawn = np.empty(len(keys))
    for i in range(len(keys)):
        drawn[i] = _fraction(_draw(salt, keys[i], 1))
    return drawn


@kernel
def sample_friendships(
    first_node: int,
    offsets: np.ndarray,
    events: np.ndarray,
    ticks: tuple[int, int],
    min_records: int,
    mutual: bool,
    rates: np.ndarray,
    moods: np.ndarray,
    keys: np.ndarray,
    salt: int,
) -> tuple[np.ndarray, np.ndarray]:
    """These rows of one random graph of the period to come, as CSR offsets and targets.

    Each event adds rates[age] to the expected number of its pair's records. That number is multiplied by the mood of
    each of the two people, which is one of `moods`. Every draw depends only on the `salt` and on the people's `keys`.
    So the two rows of a pair agree, even in different tasks.
    """
    mood_shift = np.uint64(64 - MOOD_BITS)
    new_offsets = np.zeros(len(offsets), np.int64)
    targets = np.empty(len(events), np.uint32)
    size = 0
    for row in range(len(offsets) - 1):
        key = keys[first_node + row]
        mood = moods[_draw(salt, key, 0) >> mood_shift]
        position = offsets[row]
        while position < offsets[row + 1]:
            first, end, position = _next_pair(events, position, offsets[row + 1], ticks)
            if _tick_of_friendship(events, first, end, min_records, mutual) == NEVER:
                continue
            sent = 0.0
            received = 0.0
            for event in events[first:end]:
                if event & 1:
                    received += rates[_tick(event) - ticks[0]]
                else:
                    sent += rates[_tick(event) - ticks[0]]

            friend = _friend(events[first])
            friend_key = keys[friend]
            both_moods = mood * moods[_draw(salt, friend_key, 0) >> mood_shift]
            drawn = _fraction(_draw(~salt, min(key, friend_key), max(key, friend_key)))
            if drawn <= _chance_of_friendship(both_moods * sent, both_moods * received, min_records, mutual):
                targets[size] = friend
                size += 1
        new_offsets[row + 1] = size
    return new_offsets, targets[:size].copy()
