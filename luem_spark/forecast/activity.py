"""Recent friends: a degree in which each friend fades with the time since the friendship last showed.

It predicts who will make new ties. Where most ties are new, as in a forum, that matters more than who knows whom.
"""

from typing import NamedTuple

import numpy as np

from ..graph.build import Friendship
from ..graph.events import TICKS, EventBlock, EventLog, Ticks, ticks_of
from ..graph.packed import narrowed
from ..kernels import events

HISTORY_PERIODS = 4  # A forecast looks back so far. Anything older has faded to almost nothing.
FRIEND_HALF_LIFE = 0.4  # In periods.
LATEST_TICKS = TICKS // 4  # The share of new ties is taken among those of the last quarter of a period.


class Activity(NamedTuple):
    """What the history says of each node of the log."""

    friends: np.ndarray
    weighted_friends: np.ndarray  # Each friend is also multiplied by their weight.
    records: np.ndarray  # These are all of a node's records, whether or not they made a friendship.
    new_tie_share: float  # This share of the latest ties had no earlier record in the history.


class _BlockActivity(NamedTuple):
    first_node: int
    friends: np.ndarray
    weighted_friends: np.ndarray
    records: np.ndarray
    latest_ties: int
    new_ties: int


def history_ticks(periods_ago: int) -> Ticks:
    """The ticks that a forecast may look at, if it is made at the end of the period that lies this far back."""
    return ticks_of(periods_ago, HISTORY_PERIODS)


def faded(half_life: float) -> np.ndarray:
    """What is left of a record at each age, in ticks, within the history. The half-life is in periods."""
    ages = (np.arange(HISTORY_PERIODS * TICKS) + 0.5) / TICKS
    left: np.ndarray = 0.5 ** (ages / half_life)
    return left


def recent_activity(log: EventLog, periods_ago: int, weights: np.ndarray) -> Activity:
    """The activity up to the end of the period that lies this far back, from one job."""
    parts = log.blocks.collect(_count_recent_friends, history_ticks(periods_ago), log.friendship, narrowed(weights))
    parts.sort(key=lambda part: part.first_node)
    # By Laplace's friendship of succession, few ties or none give a share near a half.
    new_tie_share = (sum(part.new_ties for part in parts) + 1) / (sum(part.latest_ties for part in parts) + 2)
    return Activity(
        friends=np.concatenate([part.friends for part in parts]),
        weighted_friends=np.concatenate([part.weighted_friends for part in parts]),
        records=np.concatenate([part.records for part in parts]),
        new_tie_share=new_tie_share,
    )


def _count_recent_friends(
    block: EventBlock, ticks: Ticks, friendship: Friendship, weights: np.ndarray
) -> _BlockActivity:
    friends, weighted_friends, records, latest_ties, new_ties = events.recent_friends(
        *block.arrays, ticks, *friendship, faded(FRIEND_HALF_LIFE), weights.astype(np.float64), LATEST_TICKS
    )
    return _BlockActivity(block.first_node, friends, weighted_friends, narrowed(records), latest_ties, new_ties)
