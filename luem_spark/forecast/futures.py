"""Random graphs of the period to come, and the candidates' groups in each. All of it runs in tasks.

The model is a Poisson process for each pair who have been friends. Its rate is their past records, each faded by its
age, times a random mood for each of the two. A low mood stands for somebody who goes quiet or leaves.

Each block of the log draws its own rows of every sample, and a shuffle brings the rows of one sample into one task.
That task peels the sample, and finds the groups of 512 candidates at a time by a multi-source BFS. Large groups would
swamp the driver, so the task then thins their members out, by priority sampling (Duffield, Lund and Thorup).
That leaves the expected coverage of every list as it is.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bars import shown
from ..graph.block import Block, offsets_of
from ..graph.build import Friendship
from ..graph.events import EventBlock, EventLog, Ticks
from ..graph.graph import stack_blocks
from ..graph.ids import id_keys
from ..graph.packed import Mask, narrowed
from ..graph.peeling import find_core_numbers
from ..groups.balls import Balls
from ..groups.costs import LANES
from ..groups.seg import Rule
from ..kernels import events, hashing, multi_bfs
from .activity import Activity, faded, history_ticks

# The samples take turns with these half-lives, in periods, so that none has to be fitted to the log.
HALF_LIVES = (0.25, 0.5, 1.0)
MOOD_SHAPE = 2  # Moods have a gamma distribution with this shape and the mean 1.

# More samples lessen the noise, and cost little on a small log. Their number is SAMPLED_EVENTS over the events in the
# history, within these limits.
FEWEST_SAMPLES = 12
MOST_SAMPLES = 96
SAMPLED_EVENTS = 50_000_000

# To limit their memory, samples are drawn in waves. A wave reads about this many events, or has one for each slot.
EVENTS_PER_WAVE = 40_000_000
LISTED_MEMBERS = 4_000_000  # For each batch of candidates, all samples together list about this many members at most.


class SampledGroups(NamedTuple):
    """The candidates' groups in one sample. Their members are numbered from 0, for this sample alone."""

    number: int
    groups: Block  # It has a row for each candidate, in their order.
    weights: np.ndarray  # A listed member also stands for those who were left out.


class _Draws(NamedTuple):
    """Where the random numbers come from. Each is a hash, so a task that is run again draws the same."""

    keys: np.ndarray  # There is one for each node, and it depends only on the node's id.
    random_seed: int

    def salt(self, sample: int) -> int:
        return self.random_seed << 32 | sample


class _Search(NamedTuple):
    """What to find in each sample."""

    candidates: np.ndarray
    rule: Rule
    weights: np.ndarray
    most_members: int


def sample_futures(
    log: EventLog,
    periods_ago: int,
    activity: Activity,
    candidates: np.ndarray,
    rule: Rule,
    weights: np.ndarray,
    random_seed: int,
    slots: int,
) -> list[SampledGroups]:
    """The candidates' groups in samples of the period after the given one. `slots` tasks can run at once."""
    history_events = max(1, int(activity.records.sum(dtype=np.int64)))
    count = min(MOST_SAMPLES, max(FEWEST_SAMPLES, SAMPLED_EVENTS // history_events))
    count -= count % len(HALF_LIVES)
    keys = (id_keys(log.ids.values).view(np.uint64) * hashing.GOLDEN_RATIO) >> np.uint64(32)
    draws = _Draws(keys.astype(np.uint32), random_seed)
    search = _Search(candidates, rule, narrowed(weights), LISTED_MEMBERS // count)

    futures: list[SampledGroups] = []
    per_wave = slots * math.ceil(EVENTS_PER_WAVE / (slots * history_events))
    with shown("Sampling the period to come", count, "samples") as bar:
        for first in range(0, count, per_wave):
            numbers = range(first, min(count, first + per_wave))
            tasks = min(slots, len(numbers))
            shared = (history_ticks(periods_ago), log.friendship, draws, numbers, tasks)
            samples = log.blocks.exchange(_draw_rows, _join_samples, tasks, *shared)
            try:
                for of_one_task in samples.collect(_find_groups_in_samples, search, draws):
                    futures += of_one_task
            finally:
                samples.release()
            bar.done = len(futures)
    return sorted(futures, key=lambda future: future.number)


@functools.cache
def _moods() -> np.ndarray:
    """Equally likely moods: the quantiles of their distribution."""
    from scipy.special import gammaincinv

    count = 1 << events.MOOD_BITS
    quantiles: np.ndarray = gammaincinv(MOOD_SHAPE, (np.arange(count) + 0.5) / count) / MOOD_SHAPE
    return quantiles


def _draw_rows(
    block: EventBlock, ticks: Ticks, friendship: Friendship, draws: _Draws, numbers: range, tasks: int
) -> Iterator[tuple[int, tuple[int, Block]]]:
    """Yield this block's rows of each sample, addressed to the task that will search that sample."""
    keys = draws.keys.copy()  # One that has travelled is read-only, for which the kernel would be compiled again.
    for number in numbers:
        half_life = HALF_LIVES[number % len(HALF_LIVES)]
        # For a steady pair this gives 1.4 times its records of a period. The excess stands in for ties yet to come.
        rates = faded(half_life) / half_life
        offsets, targets = events.sample_friendships(
            block.first_node, *block.arrays, ticks, *friendship, rates, _moods(), keys, draws.salt(number)
        )
        yield number % tasks, (number, Block(block.nodes, offsets, targets))


def _join_samples(address: int, messages: list[tuple[int, Block]]) -> dict[int, Block]:
    """The whole graph of each sample that was sent to this address, by the sample's number."""
    parts: dict[int, list[Block]] = {}
    for number, rows in messages:
        parts.setdefault(number, []).append(rows)
    return {number: stack_blocks(address, rows) for number, rows in parts.items()}


def _find_groups_in_samples(samples: dict[int, Block], search: _Search, draws: _Draws) -> list[SampledGroups]:
    return [_find_groups(number, graph, search, draws) for number, graph in samples.items()]


def _find_groups(number: int, graph: Block, search: _Search, draws: _Draws) -> SampledGroups:
    in_core = Mask(find_core_numbers(graph) >= search.rule.k)
    people = np.flatnonzero(in_core.inside)
    taken = graph.take(people, in_core.places)
    core = Block(np.arange(len(people)), taken.offsets, taken.targets)
    centres = in_core.places[search.candidates]
    present = np.flatnonzero(centres >= 0)

    rows = [np.empty(0, np.uint32)] * len(search.candidates)
    listed = np.empty(0, np.int64)
    weights = np.zeros(len(people))
    balls = Balls(core, search.rule.r)
    batches = math.ceil(len(present) / LANES)
    for batch_number in range(batches):
        # Candidates are dealt to the batches in turn, so that the first batch shows what all will be like.
        batch = present[batch_number::batches]
        balls.grow(centres[batch])
        balls.cut_to_groups(centres[batch], search.rule)
        if batch_number == 0:
            uniform = events.fractions(draws.keys[people], draws.salt(number))
            memberships = multi_bfs.lane_counts(balls.inside, np.arange(len(people)))
            weights = priority_sample(search.weights[people], memberships, uniform, search.most_members)
            listed = np.flatnonzero(weights)
        for position, members in zip(batch.tolist(), _members_of_lanes(balls, listed), strict=False):
            rows[position] = members

    groups = Block.of_rows(np.arange(len(rows)), rows)
    is_member = np.zeros(len(people), bool)
    is_member[groups.targets] = True
    renumbered = Block(groups.nodes, groups.offsets, Mask(is_member).places[groups.targets])
    return SampledGroups(number, renumbered, weights[is_member])


def priority_sample(weights: np.ndarray, sizes: np.ndarray, uniform: np.ndarray, room: int) -> np.ndarray:
    """Keep a random subset whose `sizes` fit the `room`, and raise its weights so that all sums stay unbiased.

    Returns the new weights, which are 0 outside the subset. `uniform` has a random number above 0 and up to 1 for each
    item. The more an item weighs for its size, the likelier it is to stay.
    """
    sizes_at_least_1 = np.maximum(sizes, 1)
    if sizes[weights > 0].sum() <= room:
        return weights.astype(np.float64)
    priorities = weights / (sizes_at_least_1 * uniform)
    order = np.argsort(-priorities, kind="stable")
    fitting = np.searchsorted(np.cumsum(sizes[order]), room, "right")
    threshold = priorities[order[fitting]]
    return np.where(priorities > threshold, np.maximum(weights, threshold * sizes_at_least_1), 0.0)


def _members_of_lanes(balls: Balls, nodes: np.ndarray) -> list[np.ndarray]:
    """For each of the LANES, those of these nodes that it holds."""
    starts = offsets_of(balls.weigh(nodes, np.ones(len(balls.inside), np.uint8)))
    members = np.zeros(starts[-1], np.uint32)
    multi_bfs.list_lanes(balls.inside, nodes, multi_bfs.as_row(np.ones(LANES, bool)), starts[:-1].copy(), members)
    return np.split(members, starts[1:-1])
