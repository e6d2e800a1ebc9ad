"""Small random logs, and naive answers about them. Nothing here uses the package."""

import random
from collections import Counter

import networkx as nx
import pandas as pd

from tests import oracle

DAY = 86_400
START = 1_700_006_400  # A midnight.
PERIOD = 10 * DAY


def random_log(seed, periods=6, most_people=40):
    """Rows of source, target and seconds. Some are loops, and some lie exactly at the border of two periods."""
    rng = random.Random(seed)
    pairs = list(oracle.random_graph(seed, most_people).edges)
    pairs += [(pair[0], pair[0]) for pair in pairs[:2]]
    strengths = [rng.lognormvariate(0, 1) for _ in pairs]
    rows = [(*pairs[0], START)]
    for pair in rng.choices(pairs, strengths, k=3 * periods * len(pairs)):
        at_a_border = rng.random() < 0.1
        offset = rng.randrange(periods) * PERIOD if at_a_border else rng.randrange(periods * PERIOD)
        rows.append((*rng.sample(pair, 2), START + offset))
    return pd.DataFrame(rows, columns=["source", "target", "at"])


def random_filters(seed):
    rng = random.Random(seed)
    return {"min_count": rng.choice([None, None, 2, 3]), "mutual": rng.random() < 0.3}


def graph_between(log, since, until, min_count=None, mutual=False):
    """The friendships of a period. Each edge has its number of `records`."""
    sent = Counter((u, v) for u, v, at in log.itertuples(index=False) if since <= at < until and u != v)
    graph = nx.Graph()
    for (u, v), count in sent.items():
        back = sent[v, u]
        if count + back >= (min_count or 1) and (back or not mutual):
            graph.add_edge(u, v, records=count + back)
    return graph


def engaged(groups, seeds):
    return len(set().union(*(groups.get(seed, ()) for seed in seeds)))


def top(scores, b):
    return sorted(scores, key=lambda node: (-scores[node], node))[:b]


def nodes_of(result):
    return [seed.node for seed in result.seeds]
