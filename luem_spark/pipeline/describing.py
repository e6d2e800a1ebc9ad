"""The answer to `luem info`: what there is to say about a graph before any question is asked."""

from ..graph.peeling import core_sizes
from ..records import InfoRecord
from .core import needs_of
from .stages import Stages


def info_record(stages: Stages) -> InfoRecord:
    """Return the graph's counts and degrees, the size of each of its k-cores, and the memory that a selection needs."""
    graph = stages.graph
    return {
        **stages.loaded.about(),
        "degree": {"max": int(graph.degree.max()), "mean": round(float(graph.degree.mean()), 2)},
        "estimate": needs_of(graph),
        "cores": core_sizes(graph, stages.core_numbers),
    }
