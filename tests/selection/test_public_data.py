"""Known answers on real graphs. scripts/check_answers.py runs all of them."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from luem_spark.pipeline.stages import Stages
from tests.support import DATA, ROOT, needs_data, picks

pytestmark = [pytest.mark.public_data, needs_data]
GRAPHS = DATA / "graphs"


def test_every_known_answer_on_the_local_engine():
    run = subprocess.run(
        [sys.executable, ROOT / "scripts" / "check_answers.py", DATA, "--engine", "local"], capture_output=True
    )
    assert run.returncode == 0, run.stdout


def test_every_known_backtest():
    run = subprocess.run([sys.executable, ROOT / "scripts" / "check_backtests.py", DATA], capture_output=True)
    assert run.returncode == 0, run.stdout


def test_polbooks(engine):
    network = luem.load(GRAPHS / "polbooks.mtx", engine=engine)
    for algorithm in ("era", "ba"):
        assert picks(network.select(3, 2, 3, algorithm=algorithm)) == [(15, 61), (31, 40), (9, 2)]


def test_the_papers_fca_with_exact_ball_sizes(monkeypatch):
    core = nx.k_core(nx.read_gml(GRAPHS / "polbooks.gml", label="id"), 3)
    exact = np.array([[len(nx.ego_graph(core, node, hops)) for node in sorted(core)] for hops in (1, 2)], float)
    monkeypatch.setattr(Stages, "anv", lambda *_: exact)
    assert luem.load(core, engine="local").select(3, 2, 3, algorithm="fca", shortlist=1).engaged == 102


def test_word_associations(engine):
    network = luem.load(GRAPHS / "usf-wordassoc-PairsP.net.gz", engine=engine, min_weight=10)
    assert picks(network.select(3, 2, 3)) == [("WATER", 197), ("FOOD", 160), ("MONEY", 102)]
    assert picks(network.select(3, 2, 3, strict=True)) == [("WATER", 195), ("FOOD", 160), ("CAR", 98)]


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("ca-HepTh", 1950),
        ("ca-CondMat", 0),
        ("email-Enron", 17056),
        ("loc-brightkite.konect", 0),
        ("com-amazon.konect", 0),
    ],
)
def test_fca_is_close_and_refinement_proves_its_answer(name, least):
    network = luem.load(GRAPHS / f"{name}.txt.gz", engine="local")
    assert network.select(3, 2, 10, algorithm="fca").engaged >= 0.98 * network.select(3, 2, 10).engaged
    refined = network.select(3, 2, 10, strict=True, refine=True)
    assert refined.engaged >= max(least, 0.985 * refined.upper_bound)
