#!/usr/bin/env python3
"""Write a synthetic table of people for a graph: random values, and four kinds of cost that grow with degree.

It also has two columns of 50 segments. `team` is random. `band` goes by degree, so band 0 has all the best seeds.

scripts/people_table.py GRAPH people.csv
"""

import sys

import numpy as np
import pyarrow as pa
from pyarrow import csv

import luem_spark as luem

SEGMENTS = 50


def write(path: str, out: str) -> None:
    with luem.load(path, engine="local") as network:
        ids = network._stages.graph.ids.column()
        degree = network._stages.graph.degree
    rng = np.random.default_rng(1)
    value = rng.uniform(0, 100, len(degree))
    noise = rng.uniform(0.5, 1.5, (3, len(degree)))
    amounts = {
        "value": value,
        "linear": degree * noise[0],
        "base": 50 + degree * noise[1],
        "root": degree**0.5 * noise[2],
    }
    rounded = {name: column.round(2) for name, column in amounts.items()}
    rank = np.argsort(np.argsort(-degree, kind="stable"))
    segments = {"team": rng.integers(SEGMENTS, size=len(degree)), "band": SEGMENTS * rank // len(degree)}
    csv.write_csv(pa.table({"id": ids, "degree": degree} | rounded | segments), out)


if __name__ == "__main__":
    write(*sys.argv[1:])
