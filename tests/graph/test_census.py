import pickle
import random

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from luem_spark.formats import chunks
from luem_spark.formats.parse import tasks
from luem_spark.graph import census
from luem_spark.graph.ids import number
from luem_spark.graph.packed import Packed
from luem_spark.kernels import adjacency, packing
from tests.support import as_edges, edges_of, load_in_parts


def integer_ids(seed, count):
    """Dense, scattered over all 64 bits, or in clusters that share their leading bits."""
    rng = random.Random(seed)
    centres = [rng.randrange(-(2**63), 2**63 - 99) for _ in range(rng.choice([1, 3, count]))]
    return [rng.choice(centres) + rng.randrange(99) for _ in range(count)] + [-(2**63), 2**63 - 1] * (seed % 2)


@pytest.mark.parametrize("seed", range(30))
def test_numbering_and_packing_agree_with_numpy(seed):
    values = np.array(integer_ids(seed, 1 + seed * 40))
    distinct, places = np.unique(values, return_inverse=True)
    found = number(pa.array(values))
    assert found[0].to_pylist() == distinct.tolist() and found[1].tolist() == places.tolist()
    for array, ascending in [(values, False), (distinct, True), (values[:0], True)]:
        assert pickle.loads(pickle.dumps(Packed(array, ascending))).tolist() == array.tolist()
    known = distinct[::3].copy()
    assert packing.find_sorted(distinct, known).tolist() == [-1 if at % 3 else at // 3 for at in range(len(distinct))]


@pytest.mark.parametrize("seed", range(12))
def test_many_chunks_and_files_make_the_graph_of_their_edges(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SMALLEST_SPLIT", 500)
    monkeypatch.setattr(chunks, "REPORTED_BYTES", 0)
    monkeypatch.setattr(census, "MERGED_BYTES", 900)
    monkeypatch.setattr(adjacency, "SORTED_ARCS", 16)
    rng, ids = random.Random(seed), integer_ids(seed, 80)
    ids = [f"user-{node}" for node in ids] if seed % 3 == 0 else ids
    pairs = [(rng.choice(ids), rng.choice(ids)) for _ in range(600)]
    for part, rows in enumerate([pairs[:400], *([pair, pairs[0]] for pair in pairs[400:410]), pairs[410:]]):
        if seed % 2:
            table = pa.table(list(map(list, zip(*rows, strict=True))), ["src", "dst"])
            parquet.write_table(table, tmp_path / f"{part}.parquet", row_group_size=37)
        else:
            (tmp_path / f"{part}.csv").write_text("src,dst\n" + "".join(f"{u},{v}\n" for u, v in rows))
    network = load_in_parts(tmp_path, 7)
    assert edges_of(network) == as_edges(pair for pair in pairs if pair[0] != pair[1])
    assert network._stages.graph.ids.values.to_pylist() == sorted({node for pair in pairs for node in pair})
    assert network._stages.loaded.counts["records"] == 610


def test_text_ids_whose_hashes_collide_get_another_salt(monkeypatch):
    hashes = packing.text_hashes
    monkeypatch.setattr(packing, "text_hashes", lambda *given: hashes(*given) % (7 if given[-1] < 2 else 2**62))
    names = pa.array([f"n{at:03}" for at in range(50)], pa.large_string())
    directory = census.Directory.of(names)
    assert directory.find(census.Census(names.take([49, 3, 20]), np.ones(3))).tolist() == [49, 3, 20]
