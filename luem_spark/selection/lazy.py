"""Lazy greedy, also known as CELF: the one loop that decides whose gain must be found. This is the heart of ERA.

A node's gain is the weight of the people in its group who are not yet engaged. It can only fall as seeds are added
(coverage is submodular), so a gain or a bound from an earlier round still bounds it today. A node whose upper bound is
below its threshold, such as the best exact gain found so far, cannot matter, and is skipped without a look at its
group. Most nodes are never looked at, and the answer is still exactly that of computing every gain.

A greedy round, a round under a budget, a baseline's round and each proof differ only in their `Thresholds`.
"""

import numpy as np

from ..groups.costs import UNLIMITED
from ..kernels import residuals
from ..progress import NEVER, Deadline
from .gains.bounds import GainBounds
from .gains.front import NEAR
from .gains.method import Pace, Rivals
from .thresholds import Thresholds

LIKELY_NODES = 4096  # So many of the most promising candidates set the thresholds for a much larger number.
FIRST_RECOUNTED = 64


def settle(
    gains: GainBounds,
    thresholds: Thresholds,
    among: np.ndarray | None = None,
    *,
    deadline: Deadline = NEVER,
    work: int = UNLIMITED,
    rounds: int = 0,
    insist: bool = False,
) -> bool:
    """Find the exact gain of every candidate whose bound reaches its threshold. The `thresholds` then hold the answer.

    Args:
        among: The candidates, in ascending order. The default is every eligible node.
        deadline: It gives up at this time.
        work: It gives up after evaluations of this much estimated work. Of very many candidates, the most promising
            are settled first, and may take as much again.
        rounds: So many greedy rounds will follow, for which it may look ahead and keep residual sets.
        insist: Whatever the deadline, it does not give up before it has found some node that adds somebody.

    Returns:
        False if it gave up with some rivals left. All bounds in `gains` are true either way.
    """
    gains.prepare()
    pace = Pace(gains, deadline, work, rounds, insist)
    if among is None:
        # The front holds the nodes that came close in the last round, which spares most rounds a scan of all nodes.
        _warm_start(gains, thresholds, gains.front.nodes, pace)
        gains.front.widen(gains.bounds, thresholds.lowest)
        complete = _rule_out_rivals(gains, thresholds, gains.front.nodes, None, pace)
        gains.front.narrow(gains.bounds, thresholds.lowest)
        return complete
    if len(among) > 4 * LIKELY_NODES:
        likely = np.sort(thresholds.most_promising(gains, among, LIKELY_NODES))
        _warm_start(gains, thresholds, likely, pace)
        _rule_out_rivals(gains, thresholds, likely, likely, pace)
        pace = Pace(gains, deadline, work, rounds, insist)
    else:
        _warm_start(gains, thresholds, among, pace)
    return _rule_out_rivals(gains, thresholds, among, among, pace)


def _rule_out_rivals(
    gains: GainBounds, thresholds: Thresholds, contenders: np.ndarray, among: np.ndarray | None, pace: Pace
) -> bool:
    """The loop. A rival is a node whose bound reaches its threshold and whose gain is not yet exact."""
    methods = gains.methods()
    while True:
        thresholds.update(gains, contenders)
        contenders, nodes, needed = residuals.find_rivals(
            contenders, thresholds.of(contenders), NEAR, gains.total, gains.bounds, gains.exact
        )
        if not len(nodes):
            return True
        if thresholds.have_enough or not pace.may_go_on(thresholds):
            return False
        rivals = Rivals(nodes, needed, thresholds, pace, contenders, among)
        # The methods come cheapest first. Each may decline as not worth its cost, except the last.
        used = next(method for method in methods if method.tighten(gains, rivals))
        if not used.worth_repeating:
            methods.remove(used)


def _warm_start(gains: GainBounds, thresholds: Thresholds, candidates: np.ndarray, pace: Pace) -> None:
    """With no threshold yet, every node would be a rival. So find the gains of a few likely nodes first."""
    query = thresholds.query(candidates[:0])
    stored = candidates
    if not len(query.top_gains):  # Only a heap of top gains lets a recount skip the hopeless nodes by itself.
        stored = thresholds.most_promising(gains, gains.residuals.stored_of(candidates), FIRST_RECOUNTED)
    gains.residuals.recount(gains, stored, query)
    thresholds.update(gains, candidates)

    # On a cluster a few gains cost a job of their own, which is as much as a large batch.
    if not thresholds.missing or gains.costs.remote or not pace.work_left:
        return
    unknown = np.compress((gains.bounds[candidates] > 0) & ~gains.exact[candidates], candidates)
    if len(unknown) >= thresholds.missing:
        likely = thresholds.most_promising(gains, unknown, 2 * thresholds.missing)
        gains.evaluate_first(
            likely, thresholds.query(likely, pace.rounds), min(pace.work_left, gains.costs.largest_batch)
        )
        thresholds.update(gains, candidates)
