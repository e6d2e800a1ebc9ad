"""The parts of a sample: its edges against a simulation, its groups against the oracle, and its thinned members."""

import datetime
import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from luem_spark.engines.local import LocalEngine
from luem_spark.forecast import futures
from luem_spark.forecast.activity import history_ticks
from luem_spark.formats.dialect import ReadOptions
from luem_spark.graph.block import Block
from luem_spark.groups.seg import Rule
from luem_spark.kernels import events
from luem_spark.options.running import RunOptions
from luem_spark.pipeline.log_reader import LogReader
from tests import oracle
from tests.forecast.logs import DAY, PERIOD, START

CUTOFF = START + 4 * PERIOD


def draws_for(nodes):
    return futures._Draws(np.arange(nodes, dtype=np.uint32), random_seed=0)


def samples_of_pairs(pairs, ages, **filters):
    """A sample for each half-life, of a log in which every pair has records of these ages in days."""
    rows = [(2 * pair, 2 * pair + 1, CUTOFF - age * DAY) for pair in range(pairs) for age in ages["sent"]]
    rows += [(2 * pair + 1, 2 * pair, CUTOFF - age * DAY) for pair in range(pairs) for age in ages["received"]]
    table = pd.DataFrame(rows, columns=["source", "target", "at"])
    reader = LogReader(LocalEngine(), table, ReadOptions(time="at", until=CUTOFF, **filters), RunOptions())
    log = reader.read(datetime.timedelta(days=10), replayed=0).events
    shared = (history_ticks(0), log.friendship, draws_for(2 * pairs), range(len(futures.HALF_LIVES)), 1)
    return list(log.blocks.exchange(futures._draw_rows, futures._join_samples, 1, *shared).collect(dict)[0].values())


@pytest.mark.parametrize("seed", range(40))
def test_a_sample_has_the_groups_of_the_oracle(seed):
    rng = random.Random(seed)
    graph = nx.convert_node_labels_to_integers(oracle.random_graph(seed))
    rule = Rule(rng.randint(1, 3), rng.randint(1, 3), strict=seed % 2 == 0)
    nodes = np.arange(len(graph))
    block = Block.of_rows(nodes, [np.array(sorted(graph[node]), np.uint32) for node in nodes])

    # Each person weighs 1 more than their number, by which the renumbered members are known again.
    future = futures._find_groups(0, block, futures._Search(nodes, rule, nodes + 1, 10**6), draws_for(len(nodes)))
    expected = oracle.all_groups(graph, *rule)
    for node in nodes:
        assert sorted(future.weights[future.groups.row(node)] - 1) == sorted(expected.get(node, ()))


@pytest.mark.parametrize(("min_count", "mutual"), [(1, False), (2, False), (1, True), (3, True)])
def test_a_tie_recurs_as_often_as_a_simulation_says(min_count, mutual):
    ages = {"sent": np.array([0.5, 2, 12]), "received": np.array([1, 6])}  # In days.
    pairs = 2000
    samples = samples_of_pairs(pairs, ages, min_count=min_count, mutual=mutual)
    rng = np.random.default_rng(0)
    for half_life, sample in zip(futures.HALF_LIVES, samples, strict=True):
        arcs = Counter(zip(np.repeat(sample.nodes, sample.lengths), sample.targets, strict=True))
        assert all(arcs[v, u] == 1 for u, v in arcs)

        moods = rng.gamma(futures.MOOD_SHAPE, 1 / futures.MOOD_SHAPE, (2, 50_000)).prod(axis=0)
        rates = [(0.5 ** (days / 10 / half_life)).sum() / half_life for days in ages.values()]
        sent, received = (rng.poisson(rate * moods) for rate in rates)
        are_friends = (sent + received >= min_count) & ((sent * received > 0) | (not mutual))
        assert len(arcs) / 2 / pairs == pytest.approx(are_friends.mean(), abs=0.035)


def test_a_priority_sample_fits_its_room_and_keeps_every_expected_weight():
    rng = np.random.default_rng(0)
    weights = rng.integers(0, 20, 60)
    sizes = rng.integers(0, 6, 60)
    drawn = np.array([futures.priority_sample(weights, sizes, 1 - rng.random(60), room=60) for _ in range(4000)])
    assert ((drawn > 0) @ sizes).max() <= 60 < sizes[weights > 0].sum()
    assert (np.abs(drawn.mean(axis=0) - weights) <= 4 * drawn.std(axis=0) / np.sqrt(len(drawn)) + 1e-9).all()


def test_who_is_thinned_out_does_not_depend_on_the_moods_that_shaped_the_sample():
    pairs = 4000
    (sample, *_) = samples_of_pairs(pairs, {"sent": np.array([4, 30]), "received": np.array([])})
    draws = draws_for(2 * pairs)
    tenths = np.floor(10 * events.fractions(draws.keys, draws.salt(0))[::2])
    assert stats.chi2_contingency(pd.crosstab(tenths, sample.lengths[::2])).pvalue > 0.001
