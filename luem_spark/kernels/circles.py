"""The kernels of a reverse search, which `groups/reverse.py` explains. Rows and lanes are those of `multi_bfs`.

Here a lane holds the ball around a person, and not around a seed. Distance is symmetric, so a node's row says which of
these people its own ball holds.

A person's *circle* is the person and some people nearby. It has a run of lanes within one word, one for each member.
So one word of a node's row is enough to peel the circle within that node's ball.
"""

import numpy as np

from .intrinsics import WORD_BITS, count_bits, lowest_bit
from .jit import arcs, kernel
from .multi_bfs import NODES_AHEAD
from .rows import any_bit, load, prefetch_row


@kernel
def fill_words(widths: np.ndarray) -> np.ndarray:
    """Lay out runs of lanes of these widths in order, with no run in two words. Returns the first lane of each."""
    first_lanes = np.empty(len(widths), np.int64)
    lane = 0
    for i in range(len(widths)):
        if lane % WORD_BITS + widths[i] > WORD_BITS:
            lane += -lane % WORD_BITS  # Skip to the start of the next word.
        first_lanes[i] = lane
        lane += widths[i]
    return first_lanes


@kernel
def fill_circles(
    offsets: np.ndarray,
    targets: np.ndarray,
    people: np.ndarray,
    lanes: np.ndarray,
    widths: np.ndarray,
    centres: np.ndarray,
    friends: np.ndarray,
) -> None:
    """Choose the circle of each of `people`. That of people[i] has widths[i] lanes, and the person is in lanes[i].

    centres[lane] is set to the member whose ball that lane will hold.

    A circle takes in whole lists of friends, first those of the members with fewest, who would be peeled soonest.
    For each member whose list it has taken in, `friends` gets a word that marks the friends' lanes. Lanes that are
    left over hold the person again, or the start of a list that did not fit. Nothing reads them.
    """
    one = np.uint64(1)
    for i in range(len(people)):
        first = lanes[i]
        limit = first + widths[i]
        for lane in range(first, limit):
            centres[lane] = people[i]
        end = first + 1
        tried = np.uint64(0)
        while end < limit:
            chosen = -1
            fewest = widths[i]  # A list that is as long as this can never fit.
            for lane in range(first, end):
                degree = offsets[centres[lane] + 1] - offsets[centres[lane]]
                if degree < fewest and not tried >> np.uint64(lane - first) & one:
                    chosen = lane
                    fewest = degree
            if chosen < 0:
                break
            tried |= one << np.uint64(chosen - first)

            new_end = end
            bits = np.uint64(0)
            for arc in arcs(offsets, centres[chosen]):
                lane = first
                while lane < new_end and centres[lane] != targets[arc]:
                    lane += 1
                if lane == limit:  # The friend is new, and there is no room.
                    bits = np.uint64(0)
                    break
                centres[lane] = targets[arc]
                new_end += lane == new_end
                bits |= one << np.uint64(lane % WORD_BITS)
            if bits:
                friends[chosen] = bits
                end = new_end


@kernel
def peel_words(
    inside: np.ndarray, nodes: np.ndarray, k: int, friends: np.ndarray, guarded: np.ndarray, words: tuple[int, ...]
) -> None:
    """In the row of each of `nodes`, clear the lanes of people who would be peeled from its ball.

    guarded  is a row that marks the people all of whose friends have lanes too. Only those can be peeled.
    friends  has, for each guarded lane, a word that marks the friends' lanes. They lie in the same word as that lane.
    """
    for i in range(len(nodes)):
        prefetch_row(inside, nodes[min(i + NODES_AHEAD, len(nodes) - 1)], words)
        node = np.uint64(nodes[i])
        if not any_bit(load(inside, node, words) & load(guarded, 0, words)):
            continue
        for w in range(len(words)):
            word = inside[node, w]
            before = ~word  # This differs from the word, so the loop runs at least once.
            while word != before:
                before = word
                unchecked = word & guarded[w]
                while unchecked:
                    bit = lowest_bit(unchecked)
                    too_few = count_bits(word & friends[WORD_BITS * w + np.int64(bit)]) < np.uint64(k)
                    word ^= np.uint64(too_few) << bit  # This drops the lane without a branch.
                    unchecked &= unchecked - np.uint64(1)
            inside[node, w] = word


@kernel
def add_row_weights(
    inside: np.ndarray, nodes: np.ndarray, planes: np.ndarray, totals: np.ndarray, words: tuple[int, ...]
) -> None:
    """For each of `nodes`, add to totals[node] the weight of the lanes that hold it.

    `planes` has the lanes' weights, bit-sliced: its row p marks the lanes whose weight has bit p.
    """
    for i in range(len(nodes)):
        prefetch_row(inside, nodes[min(i + NODES_AHEAD, len(nodes) - 1)], words)
        node = np.uint64(nodes[i])
        for plane in range(len(planes)):
            lanes = np.uint64(0)
            for w in range(len(words)):
                lanes += count_bits(inside[node, w] & planes[plane, w])
            totals[node] += np.int64(lanes) << plane
