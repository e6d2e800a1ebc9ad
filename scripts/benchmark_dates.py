#!/usr/bin/env python3
"""Time the loading of one stand-in log on the local engine, with its times in each of several spellings.

The records are in no order and span five years. That is the hardest case, as every batch then has every day.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import luem_spark as luem
from luem_spark.report.tables import text_table

SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",  # The others are compared with this one.
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%a, %d %b %Y %H:%M:%S +0000",
    "%d-%b-%y %I.%M.%S %p",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d%H%M%S",
]
START_OF_2019 = 1_546_300_800
FIVE_YEARS = 5 * 365 * 86_400


def write_logs(folder: Path, records: int) -> list[Path]:
    rng = np.random.default_rng(0)
    senders, receivers = rng.integers(0, records // 10, (2, records))
    times = pa.array(START_OF_2019 + rng.integers(0, FIVE_YEARS, records)).cast(pa.timestamp("s"))
    paths = [folder / f"{number}.csv" for number in range(len(SPELLINGS))]
    for path, codes in zip(paths, SPELLINGS, strict=True):
        csv.write_csv(pa.table({"from": senders, "to": receivers, "sent": pc.strftime(times, codes)}), path)
    return paths


def load(path: Path) -> tuple[float, str]:
    """Return the seconds that loading takes, and the graph's fingerprint."""
    began = time.perf_counter()
    with luem.load(path, engine="local", time="sent", since="2020-01-01", quiet=True) as network:
        return time.perf_counter() - began, network.info()["input"]["fingerprint"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--repeat", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        paths = write_logs(Path(folder), options.records)
        # This first round also compiles the kernels.
        if len({load(path)[1] for path in paths}) > 1:
            raise SystemExit("The spellings give different graphs.")
        # The spellings take turns, so that a slow spell falls on all.
        rounds = [[load(path)[0] for path in paths] for _ in range(options.repeat)]
    medians = [statistics.median(seconds) for seconds in zip(*rounds, strict=True)]
    rows = [[codes, median, median / medians[0]] for codes, median in zip(SPELLINGS, medians, strict=True)]
    print(text_table(["spelling", "seconds", "against the first"], rows))


if __name__ == "__main__":
    main()
