"""Estimates of the memory and disk that a selection needs, in bytes, from the size of the graph.

They let a run refuse at its start what would fail after an hour. The model is linear in nodes and arcs, where an edge
is two arcs. Its constants are fitted to the benchmark, and docs/performance.md sets them beside what was measured.
"""

from ..errors import InputError
from ..records import Estimate

MB = 1_000_000
PROCESS = 300 * MB  # Python with its libraries and kernels.
BLOCK_WORK = 400 * MB  # The most that a worker needs for one block, or for one split of the input.
RESIDUAL_SETS = 100 * MB  # The most that the driver spends on the members of groups who are not yet engaged.

TARGET_BYTES = 4  # An arc is stored as its target's number.
OFFSET_BYTES = 8  # Each node has the offset of its first arc.
INPUT_BYTES_PER_ARC = 7  # In a typical edge list.
DRIVER_BYTES_PER_NODE = 150  # The search needs this where no cheap bound rules out most nodes, as around large hubs.
DRIVER_COPIES_OF_IDS = 3
WORKER_BYTES_PER_ARC = 24
WORKER_BYTES_PER_NODE = 40
SCRATCH_BYTES_PER_ARC = 15
SCRATCH_BYTES_PER_NODE = 30


def copy_bytes(nodes: int, arcs: int) -> int:
    """Return the size of a whole graph in compressed sparse row form."""
    return TARGET_BYTES * arcs + OFFSET_BYTES * nodes


def reader_bytes(input_bytes: int) -> int:
    """Return a worker's memory while it parses its part of an input of this size."""
    return estimate(nodes=0, arcs=input_bytes // INPUT_BYTES_PER_ARC, id_bytes=0)["worker"]


def estimate(nodes: int, arcs: int, id_bytes: int) -> Estimate:
    """Return the memory of the driver and of one Python worker, the size of a copy, and the scratch disk in all."""
    residual_sets = min(RESIDUAL_SETS, TARGET_BYTES * arcs)
    block_work = min(BLOCK_WORK, WORKER_BYTES_PER_ARC * arcs)
    return {
        "driver": PROCESS + residual_sets + DRIVER_BYTES_PER_NODE * nodes + DRIVER_COPIES_OF_IDS * id_bytes,
        "worker": PROCESS + max(block_work, WORKER_BYTES_PER_NODE * nodes),
        "copy": copy_bytes(nodes, arcs),
        "scratch": SCRATCH_BYTES_PER_ARC * arcs + SCRATCH_BYTES_PER_NODE * nodes,
    }


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def _megabytes(size: float) -> str:
    return f"{size / MB:,.1f} MB"


def require(what: str, needed: int, available: int, remedy: str, error: type[InputError] = InputError) -> None:
    """Raise `error` if less than two thirds of the estimate is there, as it may be 1.5 times the real need."""
    if 3 * available < 2 * needed:
        spell = gigabytes if needed >= 100 * MB else _megabytes
        raise error(f"This graph needs about {spell(needed)} of {what}, and has {spell(available)}. {remedy}")
