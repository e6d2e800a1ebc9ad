"""`score --skip-unknown`: seeds who have left the graph keep their places, and gain 0."""

import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem


@pytest.fixture(scope="module")
def network():
    return luem.load(nx.karate_club_graph(), engine="local")


def test_they_are_refused_with_the_remedy(network):
    with pytest.raises(luem.InputError, match=r"99.*is not in the graph.*--skip-unknown"):
        network.score([0, 99], 3, 1)


def test_they_gain_nothing_and_cost_nothing(network, tmp_path):
    people = {"member": range(34), "fee": [5] * 34}
    result = network.score([99, 32, "Ann", 0, 99], 3, 1, skip_unknown=True, people=people, cost="fee", backups=True)
    assert [(seed.node, seed.gain, seed.cost) for seed in result.seeds] == [
        (99, 0, None),
        (32, 6, 5),
        ("Ann", 0, None),
        (0, 10, 5),
    ]
    assert (result.engaged, result.cost) == (16, 10)
    assert result.upper_bound >= network.select(3, 1, 4).engaged
    assert result.to_dict()["lists"]["seeds"] == {"in_graph": 2, "not_in_graph": 2}
    assert any("2 of the seeds" in note for note in result.notes)

    result.save(tmp_path / "scored")
    assert pd.read_csv(tmp_path / "scored" / "seeds.csv").gain.tolist() == [0, 6, 0, 10]
    assert set(luem.open(tmp_path / "scored").members().seed) == {32, 0}


def test_all_may_have_left(network):
    assert network.score([98, 99], 3, 1, skip_unknown=True).engaged == 0
