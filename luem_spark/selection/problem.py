"""What is asked, in the only terms that solvers and bounds know: weighted maximum coverage under constraints.

`pipeline.terms` turns a user's audience, values, prices and lists into these terms.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..groups.costs import UNLIMITED
from ..groups.source import GroupSource
from .constraints import Constraints
from .gains.bounds import GainBounds


@dataclass(frozen=True)
class Problem:
    """Choose eligible seeds, within the constraints, whose groups together hold the most weight.

    The arrays have an entry for each node of the core.
    """

    source: GroupSource
    weights: np.ndarray
    eligible: np.ndarray
    constraints: Constraints = field(default_factory=Constraints.at_most)
    target: int = UNLIMITED  # A list ends once it has engaged this much weight.
    spell: Callable[[int], str] = "{:,}".format  # This writes a weight for the progress display.

    @cached_property
    def start(self) -> GainBounds:
        """The bounds on the gains before any seed is chosen. Whoever chooses seeds works on a copy."""
        return GainBounds(self.source, self.weights, self.constraints.fitting(self.eligible))
