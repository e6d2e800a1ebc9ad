#!/usr/bin/env python3
"""Write a synthetic table of people for a graph: random values, and four kinds of cost that grow with degree.

scripts/people_table.py GRAPH people.csv
"""

import sys

import numpy as np
import pyarrow as pa
from pyarrow import csv

import luem_spark as luem


def write(path: str, out: str) -> None:
    with luem.load(path, engine="local") as network:
        ids, degree = network._stages.graph.ids.column(), network._stages.graph.degree
    rng = np.random.default_rng(1)
    value, luck = rng.uniform(0, 100, len(degree)), rng.uniform(0.5, 1.5, (3, len(degree)))
    figures = {"value": value, "linear": degree * luck[0], "base": 50 + degree * luck[1], "root": degree**0.5 * luck[2]}
    csv.write_csv(pa.table({"id": ids, "degree": degree} | {name: own.round(2) for name, own in figures.items()}), out)


if __name__ == "__main__":
    write(*sys.argv[1:])
