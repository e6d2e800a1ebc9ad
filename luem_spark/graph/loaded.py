"""A clean graph, with the account of how it was read."""

import copy
from dataclasses import dataclass

from ..records import FORMAT, About, Counts, Input
from .graph import Graph


@dataclass
class Loaded:
    """A graph, with what every result reports about it: its counts, its input, and notes on how that was read."""

    graph: Graph
    counts: Counts
    input: Input
    notes: list[str]

    def about(self) -> About:
        """The keys that every result's JSON starts with. They are a copy, which the caller may change."""
        return copy.deepcopy(About(format=FORMAT, graph=self.counts, input=self.input, notes=self.notes))
