"""A min-heap of fixed size that keeps the largest values seen, so that its root is the least of the best."""

import numpy as np

from .jit import subroutine


@subroutine
def admit(heap: np.ndarray, value: int) -> int:
    """Put a value in place of the heap's least, unless it is less still. Returns the least after that."""
    if value <= heap[0]:
        return int(heap[0])
    hole = 0
    while True:
        child = 2 * hole + 1
        if child + 1 < len(heap) and heap[child + 1] < heap[child]:
            child += 1
        if child >= len(heap) or heap[child] >= value:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = value
    return int(heap[0])
