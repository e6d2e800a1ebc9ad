"""Numbering ids, and building a graph from chunks that each know only some of them."""

import pickle
import random

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from luem_spark.formats import chunks
from luem_spark.formats.parse import tasks
from luem_spark.graph import census
from luem_spark.graph.block import Block
from luem_spark.graph.directory import Directory
from luem_spark.graph.ids import number
from luem_spark.graph.packed import BitPacked, Packed, compact
from luem_spark.kernels import assembly, hashing, numbering
from tests.support import as_edges, edges_of, load_in_parts


def integer_ids(seed, count):
    """Dense, scattered over all 64 bits, or in clusters that share their leading bits."""
    rng = random.Random(seed)
    centres = [rng.randrange(-(2**63), 2**63 - 99) for _ in range(rng.choice([1, 3, count]))]
    ids = [rng.choice(centres) + rng.randrange(99) for _ in range(count)]
    if seed % 2:
        ids += [-(2**63), 2**63 - 1]
    return ids


def write_pairs(stem, pairs, as_parquet):
    if as_parquet:
        table = pa.table({"src": [source for source, _ in pairs], "dst": [target for _, target in pairs]})
        parquet.write_table(table, stem.with_suffix(".parquet"), row_group_size=37)
    else:
        stem.with_suffix(".csv").write_text("src,dst\n" + "".join(f"{source},{target}\n" for source, target in pairs))


@pytest.mark.parametrize("seed", range(30))
def test_numbering_and_packing_agree_with_numpy(seed):
    values = np.array(integer_ids(seed, 1 + seed * 40))
    distinct, ranks = np.unique(values, return_inverse=True)
    numbered_ids, numbered_ranks = number(pa.array(values))
    assert numbered_ids.to_pylist() == distinct.tolist()
    assert numbered_ranks.tolist() == ranks.tolist()

    for array, ascending in [(values, False), (distinct, True), (values[:0], True)]:
        assert pickle.loads(pickle.dumps(Packed(array, ascending))).tolist() == array.tolist()

    every_third = distinct[::3].copy()
    expected = [-1 if rank % 3 else rank // 3 for rank in range(len(distinct))]
    assert numbering.find_sorted(distinct, every_third).tolist() == expected


@pytest.mark.parametrize("dtype", [np.uint32, np.uint64])
def test_bit_packing_restores_values_of_every_width_in_that_many_bits(dtype):
    generator = np.random.default_rng(0)
    most = np.iinfo(dtype).max
    for width in range(np.iinfo(dtype).bits + 1):
        for count in (0, 1, 63, 64, 200):
            values = most - generator.integers(0, 2**width - 1, count, dtype, endpoint=True)
            packed = BitPacked.of(values)
            assert (packed.unpacked().dtype, packed.unpacked().tolist()) == (dtype, values.tolist())
            assert len(packed.words) <= count * max(1, width) // 64 + 2


def test_a_compact_block_unpickles_as_the_same_arrays():
    block = Block.of_rows(np.arange(3), [np.arange(0, 9000, 3), np.empty(0), np.array([7])])
    pickled = pickle.dumps(compact(block))
    assert list(map(bytes, pickle.loads(pickled).arrays)) == list(map(bytes, block.arrays))
    assert len(pickled) < block.targets.nbytes * 0.6


@pytest.mark.parametrize("seed", range(12))
def test_many_chunks_and_files_make_the_graph_of_their_edges(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SMALLEST_SPLIT", 500)
    monkeypatch.setattr(chunks, "REPORTED_BYTES", 0)
    monkeypatch.setattr(census, "MERGED_BYTES", 900)
    monkeypatch.setattr(assembly, "SORTED_ARCS", 16)
    rng = random.Random(seed)
    ids = integer_ids(seed, 80)
    if seed % 3 == 0:
        ids = [f"user-{node}" for node in ids]
    pairs = [(rng.choice(ids), rng.choice(ids)) for _ in range(600)]
    tiny_files = [[pair, pairs[0]] for pair in pairs[400:410]]  # Each also repeats the first record.
    for part, rows in enumerate([pairs[:400], *tiny_files, pairs[410:]]):
        write_pairs(tmp_path / str(part), rows, as_parquet=seed % 2 == 1)

    network = load_in_parts(tmp_path, 7)
    assert edges_of(network) == as_edges(pair for pair in pairs if pair[0] != pair[1])
    assert network._stages.graph.ids.values.to_pylist() == sorted({node for pair in pairs for node in pair})
    assert network._stages.loaded.counts["records"] == 610


def test_text_ids_whose_hashes_collide_get_another_salt(monkeypatch):
    text_hashes = hashing.text_hashes

    def colliding_at_first(text, offsets, salt):
        hashes = text_hashes(text, offsets, salt)
        return hashes % 7 if salt < 2 else hashes

    monkeypatch.setattr(hashing, "text_hashes", colliding_at_first)
    names = pa.array([f"n{at:03}" for at in range(50)], pa.large_string())
    directory = Directory.of(names)
    assert directory.find(census.Census(names.take([49, 3, 20]), np.ones(3))).tolist() == [49, 3, 20]
