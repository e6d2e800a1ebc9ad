"""Two bounds for the case that walks fail: balls so large that a count of walks reaches the same people many times.

Each takes a pass or so over the whole core, and is used only if evaluating the rivals would take several times as long.
"""

from typing import TYPE_CHECKING

import numpy as np

from .method import Rivals

if TYPE_CHECKING:
    from .bounds import GainBounds

# These bounds may rule out nobody, so the rivals must be worth so many counts of walks.
WALKS_AT_STAKE = 4


class ComponentWeights:
    """No node gains more than its component weighs. That helps in a graph of several regions that never meet."""

    worth_repeating = False

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        if not _worth_a_pass(gains, rivals):
            return False
        bounds = gains.source.component_bounds(gains.weights)
        if bounds is None:
            return False
        gains.lower_all(bounds)
        gains.component_weights = bounds
        return True


class SaturatedWalks:
    """Walks that count each well-connected person only once. That helps where the rivals reach most of the people."""

    worth_repeating = False

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        if not _worth_a_pass(gains, rivals):
            return False
        bounds = gains.source.saturated_walk_bounds(gains.weights, int(np.median(rivals.needed)))
        if bounds is None:
            return False
        gains.lower_all(bounds)
        return True


def _worth_a_pass(gains: "GainBounds", rivals: Rivals) -> bool:
    if rivals.pace.spent < gains.costs.walks:  # Evaluations go first, as a good threshold may leave few rivals.
        return False
    return min(rivals.work(gains), rivals.pace.work_left) >= WALKS_AT_STAKE * gains.costs.walks
