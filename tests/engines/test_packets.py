"""Packets survive being cut into rows, whatever Spark does to the order and the batches of those rows."""

import random

import numpy as np
import pyarrow as pa
import pytest

from luem_spark.engines.spark import packets


@pytest.mark.parametrize("seed", range(10))
def test_items_survive_any_order_and_batching_of_their_rows(seed, monkeypatch):
    monkeypatch.setattr(packets, "BATCH_BYTES", 3000)
    rng = random.Random(seed)
    items = [(f"item {at}", np.arange(rng.choice([0, 5, 4000])), pa.array(["é"] * at)) for at in range(6)]
    batches = [
        batch
        for sender in (0, 1)
        for batch in packets.as_rows(enumerate(map(packets.Packet, items[sender::2])), sender, rng.choice([100, 4096]))
    ]
    table = pa.Table.from_batches(batches)
    order = rng.sample(range(len(table)), len(table)) if seed % 2 else list(range(len(table)))
    rows = table.take(order).combine_chunks().to_batches(rng.randint(1, 50))
    assembled = packets.assembled(packets.fragments_of(rows))
    received = sorted((name, address, list(array), text) for address, (name, array, text) in assembled)
    assert received == [(name, at // 2, list(array), text) for at, (name, array, text) in enumerate(items)]


def test_a_packet_with_a_row_missing_is_an_error():
    (batch,) = packets.as_rows([(0, packets.Packet(np.arange(100)))], 0, 100)
    with pytest.raises(RuntimeError, match="only part"):
        list(packets.assembled(packets.fragments_of([batch.slice(1)])))
