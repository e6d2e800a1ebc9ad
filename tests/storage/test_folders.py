"""Output folders, prepared graphs and work folders: what may be replaced, and what may be reused."""

import json
import os
import shutil

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import luem_spark as luem
from luem_spark.storage import folders, prepared
from luem_spark.storage.workdir import Rounds, digest
from tests.support import EXAMPLE, QUESTION, picks, snapshot


@pytest.mark.writes_to_the_route
def test_a_result_is_replaced_only_when_asked_and_only_if_it_is_ours(route, luem_cli, tmp_path):
    engine, locate = route
    select = ["select", EXAMPLE, *QUESTION, "--out", locate(tmp_path / "o")]
    luem_cli.json(*select, engine=engine)
    assert "--overwrite" in luem_cli.refusal(*select, engine=engine)
    assert len(luem_cli.json(*select, "-b2", "--overwrite", engine=engine)["seeds"]) == 2
    (tmp_path / "o" / "members" / "notes.txt").write_text("mine")
    before = snapshot(tmp_path)
    assert "notes.txt" in luem_cli.refusal(*select, "--overwrite", engine=engine)
    assert "not written by luem" in luem_cli.refusal(*select[:-1], locate(tmp_path), "--overwrite", engine=engine)
    assert "not a work folder" in luem_cli.refusal(*select[:-2], "--work-dir", locate(tmp_path), engine=engine)
    assert snapshot(tmp_path) == before


def test_an_earlier_result_survives_a_full_disk(tmp_path, monkeypatch):
    network = luem.load(EXAMPLE, engine="local")
    network.select(3, 2, 2).save(tmp_path / "o")
    before = snapshot(tmp_path)

    def fail_as_full(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(folders.Writer, "parquet", fail_as_full)
    with pytest.raises(luem.InputError, match="No space left"):
        network.select(3, 2, 4).save(tmp_path / "o", overwrite=True)
    assert snapshot(tmp_path) == before


@pytest.mark.writes_to_the_route
def test_what_a_killed_run_of_an_earlier_release_left_behind_is_put_right(route, tmp_path):
    engine, locate = route
    with luem.load(EXAMPLE, engine=engine) as network:
        result = network.select(3, 2, 2)
    result.save(locate(tmp_path / "o"))
    before = snapshot(tmp_path)
    (tmp_path / "o").rename(tmp_path / ".o.luem-old")
    shutil.copytree(tmp_path / ".o.luem-old", tmp_path / f".o.luem-{'a' * 32}")
    with pytest.raises(luem.InputError, match="--overwrite"):
        result.save(locate(tmp_path / "o"))
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("placement", ["replicated", "partitioned"])
def test_a_prepared_graph_is_stored_in_small_files(placement, in_blocks, tmp_path, monkeypatch):
    monkeypatch.setattr(prepared, "FILE_INTEGERS", 100)
    graph = nx.powerlaw_cluster_graph(300, 3, 0.4, 1)
    graph.add_edges_from((0, friend) for friend in range(1, 250))  # This row alone is too large for a file.
    source = luem.load(graph, engine="local")
    source.prepare(tmp_path / "p")

    files = pq.read_table(tmp_path / "p" / "blocks").to_pylist()
    degrees = [np.frombuffer(file["degrees"], "<u4") for file in files]
    assert sum(map(len, degrees)) == len(graph)
    assert all((1 + of_file[:-1]).sum() <= 100 for of_file in degrees)  # Only a file's last row may pass the limit.
    stored = luem.load(tmp_path / "p", engine="local", placement=placement)
    assert picks(stored.select(4, 1, 5)) == picks(source.select(4, 1, 5))


@pytest.mark.writes_to_the_route
def test_a_prepared_graph_answers_like_its_source(route, tmp_path):
    engine, locate = route
    source = luem.load(EXAMPLE, engine=engine)
    source.prepare(locate(tmp_path / "p"))
    expected = source.select(3, 2, 5).to_dict()
    for reader, path in [(engine, locate(tmp_path / "p")), ("local", tmp_path / "p")]:
        found = luem.load(path, engine=reader).select(3, 2, 5).to_dict()
        assert all(found[key] == expected[key] for key in ("seeds", "graph", "core", "upper_bound"))
    with pytest.raises(luem.InputError, match="prepare it again"):
        luem.load(tmp_path / "p", engine="local", min_weight=3)
    block = next((tmp_path / "p" / "blocks").glob("part*"))
    block.write_bytes(block.read_bytes()[:5000] + b"????" + block.read_bytes()[5004:])
    block.with_name(f".{block.name}.crc").unlink(missing_ok=True)
    with pytest.raises(luem.InputError, match="damaged"):
        luem.load(locate(tmp_path / "p"), engine=engine).select(3, 2, 5)
    block.unlink()
    with pytest.raises(luem.InputError, match="is missing"):
        luem.load(locate(tmp_path / "p"), engine=engine)


@pytest.mark.parametrize("asked", [{}, {"algorithm": "fca", "shortlist": 2}, {"tolerance": 0.001}, {"keep": [56]}])
def test_an_interrupted_run_resumes_to_the_same_result(asked, tmp_path, monkeypatch, caplog):
    expected = luem.load(EXAMPLE, engine="local").select(3, 2, 25, **asked)
    record = Rounds.record

    def interrupt(self, campaign):
        record(self, campaign)
        if len(campaign.picks) == 15:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Rounds, "record", interrupt)
        luem.load(EXAMPLE, engine="local", work_dir=tmp_path).select(3, 2, 25, **asked)
    with caplog.at_level("INFO", "luem_spark"):
        resumed = luem.load(EXAMPLE, engine="local", work_dir=tmp_path).select(3, 2, 25, **asked)
    assert (resumed.seeds, resumed.upper_bound) == (expected.seeds, expected.upper_bound)
    assert "15 rounds are already done" in caplog.text and "Reading" not in caplog.text


@pytest.mark.writes_to_the_route
def test_changed_input_or_parameters_never_reuse_stale_state(route, tmp_path):
    engine, locate = route
    path = tmp_path / "g.txt"

    def checked_picks(**asked):
        """Return the picks of a run with the work folder, which must be those of a run without."""
        kept = luem.load(locate(path), engine=engine, work_dir=locate(tmp_path / "w")).select(**asked)
        assert picks(kept) == picks(luem.load(path, engine="local").select(**asked))
        return picks(kept)

    path.write_text("1 2\n1 3\n1 4\n4 5\n")
    stamp = path.stat()
    one_hop = checked_picks(k=1, r=1, b=1)
    two_hops = checked_picks(k=1, r=2, b=1)
    assert one_hop != two_hops
    assert two_hops != checked_picks(k=1, r=2, b=1, exclude=[1])
    # This edit keeps the size and the time of the file.
    path.write_text("5 2\n5 3\n5 4\n4 1\n")
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert checked_picks(k=1, r=1, b=1) == [(5, 4)]
    assert len(list((tmp_path / "w").glob("*-*"))) == 2


def test_a_key_tells_apart_parts_that_only_look_alike_when_joined():
    zeros = np.zeros(8, np.uint8)
    lists = [(2, 1500), (21, 500), (21500,), ("21500",), (True,), ("True",), (None,), (np.frombuffer(b"None", "u1"),)]
    lists += [(zeros,), (zeros.view(bool),), (zeros.view(np.int64),), (zeros.reshape(2, 4),), (zeros[:3], zeros[3:])]
    lists += [(zeros[:5], zeros[5:]), (zeros, zeros[:0]), ()]
    assert len({digest(*parts) for parts in lists}) == len(lists)
    assert digest(np.arange(8)[::2]) == digest(np.array([0, 2, 4, 6]))


FEES = {"people": {"id": range(800), "fee": [300 + 37 * node % 201 for node in range(800)]}, "cost": "fee"}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"k": 3, "r": 2, "b": 2, "budget": 1500, **FEES}, {"k": 3, "r": 2, "b": 21, "budget": 500, **FEES}),
        ({"k": 3, "r": 2, "b": 21, "budget": 500, **FEES}, {"k": 3, "r": 2, "b": 2, "budget": 1500, **FEES}),
    ],
)
def test_a_work_folder_never_answers_another_question(first, second, tmp_path, caplog):
    luem.load(EXAMPLE, engine="local", work_dir=tmp_path).select(**first)
    with caplog.at_level("INFO", "luem_spark"):
        resumed = luem.load(EXAMPLE, engine="local", work_dir=tmp_path).select(**second)
    assert resumed.cost <= second["budget"] and "rounds are already done" not in caplog.text
    assert resumed.seeds == luem.load(EXAMPLE, engine="local").select(**second).seeds


def test_sketches_at_one_radius_and_precision_are_not_taken_for_another_pair():
    network = luem.load(EXAMPLE, engine="local")
    network.anv(3, 1, precision=14)
    assert network.anv(3, 11, precision=4).equals(luem.load(EXAMPLE, engine="local").anv(3, 11, precision=4))


@pytest.mark.parametrize("algorithm", ["era", "fca"])
@pytest.mark.parametrize("stored", [[0, 1, 2], [3], [4, 4], [99], [-1], ["4"], None])
def test_stored_picks_that_break_the_constraints_are_chosen_again(stored, algorithm, tmp_path):
    """On a path of six, any three seeds cost too much, and node 3 is excluded."""
    asked = {"people": {"id": range(6), "fee": [2] * 6}, "cost": "fee", "budget": 5, "exclude": [3]}

    def select():
        return luem.load(nx.path_graph(6), engine="local", work_dir=tmp_path).select(1, 1, **asked, algorithm=algorithm)

    assert picks(select()) == [(1, 3), (4, 3)]
    journals = list(tmp_path.glob("stages-*/rounds-*.json"))
    for journal in journals:
        journal.write_text(json.dumps({"format": 1, "nodes": stored}))
    assert journals and picks(select()) == [(1, 3), (4, 3)]


def test_a_newer_format_is_refused(luem_cli, tmp_path):
    (tmp_path / "_luem.json").write_text('{"format": 99}')
    assert "Upgrade" in luem_cli.refusal("info", tmp_path)
