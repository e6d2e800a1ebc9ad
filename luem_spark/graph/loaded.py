"""A clean graph, with the account of how it was read."""

import copy
from dataclasses import dataclass

from ..records import FORMAT, About, Counts, Input
from .build import Graph


@dataclass
class Loaded:
    graph: Graph
    counts: Counts
    input: Input
    notes: list[str]

    def about(self) -> About:
        return copy.deepcopy(About(format=FORMAT, graph=self.counts, input=self.input, notes=self.notes))
