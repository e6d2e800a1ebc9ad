"""The last resort for a bound: have tasks look at the rivals' groups, a batch at a time and the most promising first.

A small first batch often raises the thresholds so far that most other rivals are ruled out. Batches then grow
geometrically, so that a round with many true rivals still takes only a few Spark jobs.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...groups.source import Query
from .front import NEAR
from .method import GROWTH, Rivals
from .residual import with_every_set, with_room_for_sets

if TYPE_CHECKING:
    from ..thresholds import Thresholds
    from .bounds import GainBounds

ROUNDS_PER_SPARED_JOB = 8  # Looking ahead saves a job in about one of every 8 coming rounds.
MANY_ROUNDS = 16  # Fewer coming rounds have too few rivals to fill a screen.
ROUNDS_FOR_A_TREND = 8  # The first few gains say little about how fast the later ones will fall.
LASTING_PARTS = 4  # Bounds last if the coming rounds can engage no more than a quarter of the weight that is left.


class EvaluateHeld:
    """Evaluates only the rivals whose groups the tasks still hold, as on a partitioned core.

    That takes one job, and their gains may rule out all the rivals that would need a new batch.
    """

    worth_repeating = True

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        held = gains.source.held_among(rivals.nodes)
        if not len(held):
            return False
        gains.evaluate(held, rivals.thresholds.query(held, rivals.pace.rounds))
        return True


class EvaluateStored:
    """Evaluates the best few of the rivals that have a residual set, before any large batch.

    Such a set makes a bound nearly exact, whereas walks can be far too high. So the winner is often among these rivals
    even if their bounds are not the highest, and its gain rules out many of the others.
    """

    worth_repeating = False

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        if rivals.work(gains) < GROWTH * gains.costs.smallest_batch:
            return False
        stored = gains.residuals.stored_of(rivals.nodes)
        if not len(stored):
            return False
        thresholds = rivals.thresholds
        # Where many winners are sought, it takes as many gains to get any threshold.
        likely = thresholds.most_promising(gains, stored, 2 * max(1, thresholds.missing))
        work = min(gains.costs.largest_batch, rivals.pace.work_left)
        batch = likely[: gains.affordable(likely, rivals.query, work)]
        gains.evaluate(batch, thresholds.query(batch, rivals.pace.rounds))
        return True


class Evaluate:
    """The method that always applies, and that in the end makes every rival exact or rules it out."""

    worth_repeating = True

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        thresholds = rivals.thresholds
        rounds = rivals.pace.rounds
        bounds_will_last = _bounds_will_last(gains, rivals)
        work = rivals.pace.next_batch(thresholds, rivals.query)
        if bounds_will_last:
            _look_far_ahead(gains, rivals, work)
        elif rounds and rivals.work(gains) < gains.costs.smallest_batch:
            _look_ahead(gains, rivals)
        else:
            batch = _best_batch(gains, thresholds, rivals.nodes, rivals.query, work)
            gains.evaluate(batch, thresholds.query(batch, rounds))
        return True


def _best_batch(
    gains: "GainBounds", thresholds: "Thresholds", nodes: np.ndarray, query: Query, work: int
) -> np.ndarray:
    """The most promising nodes that so much work pays for. Only about as many are sorted as that can be."""
    count = 1024
    while True:
        best = thresholds.most_promising(gains, nodes, count)
        affordable = gains.affordable(best, query, work)
        if affordable < count:
            return best[:affordable]
        count *= 16


def _bounds_will_last(gains: "GainBounds", rivals: Rivals) -> bool:
    """Whether many rounds are to come, which will engage so few of those left that they will hardly lower any bound."""
    rounds = rivals.pace.rounds
    if rivals.thresholds.missing or rounds < MANY_ROUNDS or gains.rounds_done < ROUNDS_FOR_A_TREND:
        return False
    return 0 < LASTING_PARTS * rounds * int(rivals.needed.max()) < gains.total


def _look_far_ahead(gains: "GainBounds", rivals: Rivals, work: int) -> None:
    """Evaluate the best of all nodes that reach the thresholds expected for the last round, as the rivals do.

    Each of those nodes must be looked at some time. In one large batch, many more of them share a screen's work.
    """
    thresholds = rivals.thresholds
    share = NEAR * _share_left_at_the_end(gains.past_gains, rivals.pace.rounds)
    candidates = gains.unknown(np.flatnonzero(gains.bounds) if rivals.among is None else rivals.among)
    candidates = np.compress(gains.bounds[candidates] >= share * thresholds.of(candidates), candidates)
    work = min(GROWTH * work, gains.costs.largest_batch, rivals.pace.work_left)
    batch = _best_batch(gains, thresholds, candidates, rivals.query, work)
    query = Query(seed_thresholds=(share * thresholds.of(batch)).astype(np.int64))
    gains.evaluate(batch, with_room_for_sets(query, rivals.pace.rounds))


def _share_left_at_the_end(past_gains: tuple[int, ...], rounds: int) -> float:
    """The last round's gain as a share of the latest, if gains go on falling by the same power of the round's number.

    The power is measured over the later half of the past rounds. It is taken to be at most 1.
    """
    done = len(past_gains)
    fall = max(1, past_gains[done // 2 - 1]) / max(1, past_gains[-1])
    power = min(1.0, max(0.0, math.log2(fall)))
    return float((done / (done + rounds)) ** power)


def _look_ahead(gains: "GainBounds", rivals: Rivals) -> None:
    """Fill up a batch that is too small to be efficient with the nodes that the next rounds will ask about."""
    costs = gains.costs
    thresholds = rivals.thresholds
    if costs.remote:
        # A job is dear, so it takes the best of all candidates, and finds their gains whatever they are. But executors
        # work no longer than the jobs that this may spare would take.
        candidates = np.flatnonzero(gains.bounds) if rivals.among is None else rivals.among
        ahead = _best_batch(gains, thresholds, gains.unknown(candidates), rivals.query, costs.smallest_batch)
        spared_jobs = max(1, rivals.pace.rounds // ROUNDS_PER_SPARED_JOB)
        ahead = ahead[costs.whole_groups(ahead) <= spared_jobs * costs.smallest_batch]
        batch = np.union1d(rivals.nodes, ahead)
        query = Query()
    else:
        ahead = _best_batch(gains, thresholds, gains.unknown(rivals.contenders), rivals.query, costs.smallest_batch)
        batch = np.union1d(rivals.nodes, ahead)
        query = Query(seed_thresholds=(NEAR * thresholds.of(batch)).astype(np.int64))
    gains.evaluate(batch, with_every_set(query))
