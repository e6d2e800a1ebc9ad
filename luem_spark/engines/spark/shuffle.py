"""Messages from task to task, through a Spark shuffle. They do not pass through the driver.

Each message has an address from 0 to count - 1, and all messages for one address reach the same task.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from pyspark.sql import DataFrame

from .jobs import Jobs
from .packets import Packet
from .store import Store
from .strategy.transport import Transport
from .task_io import Addressed, Batches, Read, addressed_items, task_number

Receive = Callable[[int, list[Any]], object]  # receive(address, messages) makes one item.

_TRIES_PER_PARTITION = 64  # Among so many random keys for each partition, one is all but sure to hash to it.
_SPARK_HASH_SEED = 42


def shuffled(
    jobs: Jobs, frame: DataFrame, messages: Read, receive: Receive, count: int, token: str
) -> tuple[DataFrame, Read]:
    """Return a frame of `count` partitions, and how to read from it the item that `receive` makes for each address.

    `messages` yields (address, message) from the rows of `frame`. Any files that carry them belong to `token`.
    """
    keys = partition_keys(count)
    sent = jobs.rows(frame, partial(_send, messages, keys, jobs.strategy.transport, token))
    address_of_key = {key: address for address, key in enumerate(keys)}
    return sent.repartition(count, "address"), partial(_deliver, receive, address_of_key)


def partition_keys(count: int) -> list[int]:
    """Return, for each of `count` partitions, an integer that Spark's hash partitioning sends there.

    With the addresses themselves as keys, some partitions would get several and others none. That would be slower, but
    no less right.
    """
    candidates = np.arange(_TRIES_PER_PARTITION * count, dtype=np.uint32)
    partitions = _murmur3(candidates).view(np.int32) % count
    _, first_candidates = np.unique(partitions, return_index=True)
    keys: list[int] = first_candidates.tolist()
    return keys


def _murmur3(values: np.ndarray) -> np.ndarray:
    """Return Spark's hash of each 32-bit integer. The steps and constants are those of MurmurHash3_x86_32."""
    block = _rotated_left(values * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    state = _rotated_left(block ^ np.uint32(_SPARK_HASH_SEED), 13) * np.uint32(5) + np.uint32(0xE6546B64)
    state ^= np.uint32(values.itemsize)
    state = (state ^ (state >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    state = (state ^ (state >> np.uint32(13))) * np.uint32(0xC2B2AE35)
    return state ^ (state >> np.uint32(16))


def _rotated_left(values: np.ndarray, bits: int) -> np.ndarray:
    return (values << np.uint32(bits)) | (values >> np.uint32(32 - bits))


def _send(
    messages: Read, keys: list[int], transport: Transport, token: str, store: Store, batches: Batches
) -> Iterator[Addressed]:
    for position, (address, message) in enumerate(messages(store, batches)):
        origin = (task_number(), position)
        yield keys[address], transport.shuffled(Packet((origin, message)), token)


def _deliver(receive: Receive, address_of_key: dict[int, int], store: Store, batches: Batches) -> Iterator[object]:
    """Messages arrive in any order. They are sorted by origin, so that a second attempt makes the same item."""
    inboxes: dict[int, list[tuple[tuple[int, int], Any]]] = defaultdict(list)
    for key, origin_and_message in addressed_items(batches):
        inboxes[address_of_key[key]].append(origin_and_message)
    for address in sorted(inboxes):
        yield receive(address, _in_order_of_origin(inboxes.pop(address)))


def _in_order_of_origin(inbox: list[tuple[tuple[int, int], Any]]) -> list[Any]:
    return [message for _, message in sorted(inbox, key=lambda origin_and_message: origin_and_message[0])]
