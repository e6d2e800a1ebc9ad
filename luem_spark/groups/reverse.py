"""The task of a reverse search: which nodes have these people in their balls?

Distance is symmetric, so a ball around a person holds exactly the nodes whose balls hold that person. A multi-source
BFS from 512 people thus answers for all nodes at once. `selection.gains.reverse` turns the answer into bounds.
"""

import numpy as np

from ..graph.block import Block
from ..graph.packed import narrowed
from ..kernels import multi_bfs
from .balls import WORDS, Balls, locality_order
from .costs import LANES, lanes_per_person
from .seg import Rule


def count_who_is_reached(
    core: Block, people: np.ndarray, rule: Rule, weights: np.ndarray, with_friends: bool, asked: np.ndarray
) -> np.ndarray:
    """For each node flagged in `asked`, the weight of those `people` who lie in its ball.

    If `with_friends`, a person's friends get the lanes after the person's own, and the person counts only where k of
    them are in the ball too.
    """
    balls = Balls(core, rule.r)
    asked_nodes = np.flatnonzero(asked)
    wanted = asked_nodes if 2 * len(asked_nodes) < len(asked) else None
    totals = np.zeros(len(asked), np.int64)

    people = people[locality_order(core, people)]
    widths = lanes_per_person(core.lengths[people], with_friends)
    passes, lanes = np.divmod(multi_bfs.fill_words(widths), LANES)
    # The kernel adds weights bit by bit, from a row of lanes for each binary digit.
    digits = np.arange(int(weights[people].max()).bit_length())[:, None]
    for batch in np.split(np.arange(len(people)), np.flatnonzero(np.diff(passes)) + 1):
        centres, friend_masks = _lay_out(core, people[batch], lanes[batch], widths[batch])
        lane_weights = np.zeros(LANES, np.int64)
        lane_weights[lanes[batch]] = weights[people[batch]]
        weight_digits = multi_bfs.as_row((lane_weights >> digits) & 1 > 0)
        needs_friends = multi_bfs.as_row(friend_masks > 0)
        balls.grow(centres, wanted)
        nodes = np.compress(asked[balls.nodes], balls.nodes)
        multi_bfs.add_reached(balls.inside, nodes, rule.k, friend_masks, needs_friends, weight_digits, totals, WORDS)
    return narrowed(totals[asked_nodes])


def _lay_out(core: Block, people: np.ndarray, lanes: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre of each lane, and for each person's lane the bits that their friends have in the same word."""
    centres = np.full(LANES, people[0])  # An unused lane repeats the first search, which touches no further rows.
    centres[lanes] = people
    friend_masks = np.zeros(LANES, "<u8")
    for position in np.flatnonzero(widths > 1).tolist():
        lane = int(lanes[position])
        friends = core.row(people[position])
        centres[lane + 1 : lane + 1 + len(friends)] = friends
        friend_masks[lane] = ((1 << len(friends)) - 1) << (lane % 64 + 1)
    return centres, friend_masks
