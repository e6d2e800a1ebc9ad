#!/usr/bin/env python3
"""Replay logs whose right answers are known, and print the table of docs/forecast.md.

DATA holds expected-backtest.jsonl, and the logs in graphs/. Each line has a log, its periods, k, r and b, and for some
methods the people engaged in each period. The exact methods must match. The forecast must reach 99% of the better of
most-friends and last-period.
"""

import argparse
import json
import sys
from pathlib import Path

import luem_spark as luem
from luem_spark.records import METHODS
from luem_spark.report.tables import text_table

EXACT = ("last-period", "most-friends", "most-active", "hindsight")
LEAST_SHARE = 0.99


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--engine", default="local")
    parser.add_argument("--master", help="with one named, Spark does the work on small files too")
    parser.add_argument("--random-seed", type=int, default=0)
    options = vars(parser.parse_args())
    data = options.pop("data")

    rows = []
    failures = []
    for line in (data / "expected-backtest.jsonl").read_text().splitlines():
        case = json.loads(line)
        question = {key: case[key] for key in ("time", "until", "periods", "k", "r", "b")}
        tested = luem.backtest(data / "graphs" / case["graph"], period=f"{case['days']}d", **question, **options)
        engaged = tested.to_pandas().groupby("method").engaged.agg(list)
        totals = engaged.map(sum)
        title = f"{case['graph']} k={case['k']} r={case['r']}"
        failures += [f"{title}: {method} differs" for method in EXACT if engaged[method] != case["engaged"][method]]
        if totals["forecast"] < LEAST_SHARE * max(totals["most-friends"], totals["last-period"]):
            failures.append(f"{title}: the forecast falls short")
        line_of_forecast = tested.to_dict()["summary"][0]
        difference = f"{line_of_forecast['difference']:+.1f} ± {line_of_forecast['standard_error']:.1f}"
        prototype = sum(case["engaged"].get("prototype", []))
        rows.append([title, *(int(totals[method]) for method in METHODS), prototype, difference])
    print(text_table(["case", *METHODS, "prototype", "forecast, beside most-friends"], rows))
    print(*failures, sep="\n")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
