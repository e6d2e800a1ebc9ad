"""What a selection needs, in bytes, from the size of the graph. The constants are fitted to the benchmark."""

from ..errors import InputError
from ..records import Estimate

MB = 1_000_000
PROCESS = 300 * MB  # Python with its libraries and kernels
BLOCK_WORK = 400 * MB  # the most that a worker needs for one block, or for one split of the input
LISTS = 100 * MB  # of what is left of groups


def copy_bytes(nodes: int, arcs: int) -> int:
    return 4 * arcs + 8 * nodes


def reader_bytes(input_bytes: int) -> int:
    """A worker's memory while it parses. An edge list has about 7 bytes for each arc."""
    return estimate(0, input_bytes // 7, 0)["worker"]


def estimate(nodes: int, arcs: int, id_bytes: int) -> Estimate:
    return {
        "driver": PROCESS + min(LISTS, 4 * arcs) + 90 * nodes + 3 * id_bytes,
        "worker": PROCESS + max(min(BLOCK_WORK, 24 * arcs), 30 * nodes),
        "copy": copy_bytes(nodes, arcs),
        "scratch": 15 * arcs + 30 * nodes,
    }


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def require(what: str, needed: int, there: int, remedy: str) -> None:
    """An estimate may be a third too high, so only a clear lack is refused."""
    if 3 * there < 2 * needed:
        raise InputError(f"This graph needs about {gigabytes(needed)} of {what}, and has {gigabytes(there)}. {remedy}")
