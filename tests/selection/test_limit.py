"""Time limits, on a clock that moves a millisecond each time that it is read."""

import itertools
import random
import time
from collections import Counter

import pytest

import luem_spark as luem
from luem_spark.groups import costs
from luem_spark.selection import time_limit
from tests import oracle
from tests.support import EXAMPLE, picks


@pytest.fixture
def ticking(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)


@pytest.mark.slow
@pytest.mark.usefixtures("ticking")
def test_wherever_time_runs_out_the_counts_are_exact_and_the_result_says_what_was_done(monkeypatch):
    monkeypatch.setattr(costs, "SEED", 10**6)  # so that a round takes several steps
    endings = Counter()
    for seed in range(60):
        rng, graph = random.Random(seed), oracle.random_graph(seed, 130)
        groups, network = oracle.all_groups(graph, 1 + seed % 2, 1), luem.load(graph, engine="local")
        expected = oracle.greedy(groups, 20)
        monkeypatch.setattr(time_limit, "GRACE_WORK", rng.choice([0, 10**12]))
        options = rng.choice([{}, {}, {}, {"algorithm": "ba"}, {"tolerance": 1e-6}, {"algorithm": "fca"}])
        result = network.select(1 + seed % 2, 1, 20, time_limit=rng.choice([0, 0.05, 0.1, 0.2, 0.4]), **options)
        record, engaged = result.to_dict(), set()
        for node, gain in picks(result):
            assert gain == len(groups[node].keys() - engaged) > 0
            engaged |= groups[node].keys()
        assert result.upper_bound >= sum(gain for _, gain in expected)
        if record["stopped"] == "time_limit":
            assert f"ends after {len(result.seeds)} of 20 seeds" in result.notes[0] and 0 < len(result.seeds) < 20
        elif len(result.seeds) < 20:
            assert engaged == set().union(*groups.values())
        if options.get("algorithm") != "fca":
            words = next((note.split() for note in result.notes if note.startswith("Time ran out")), None)
            assert bool(words) == (record["shortcut"] == "time_limit")
            exact = int(words[4]) if words else 0 if record["shortcut"] else len(result.seeds)
            assert picks(result)[:exact] == expected[:exact]
        endings[record["stopped"] == "time_limit", record["shortcut"] == "time_limit"] += 1
    assert len(endings) == 4


@pytest.mark.usefixtures("ticking")
@pytest.mark.parametrize("options", [{}, {"algorithm": "degree"}, {"tolerance": 0.01}, {"refine": True}])
def test_a_limit_is_kept_to_within_a_quarter(options, monkeypatch):
    monkeypatch.setattr(time_limit, "GRACE_WORK", 0)
    network = luem.load([(node, node + 1) for node in range(3000)], engine="local")
    began = time.monotonic()
    result = network.select(1, 1, 1000, time_limit=0.5, **options)
    assert 0.5 < time.monotonic() - began < 0.625 and result.to_dict()["stopped"] == "time_limit"


def test_a_cover_that_time_cuts_short_is_not_called_unreachable(monkeypatch):
    monkeypatch.setattr(time_limit, "GRACE_WORK", 0)
    result = luem.load(EXAMPLE, engine="local").select(3, 2, cover=0.9, time_limit=0)
    assert "short of the cover" in result.notes[0]
