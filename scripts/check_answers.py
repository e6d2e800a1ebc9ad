#!/usr/bin/env python3
"""Check the product against files of known answers.

DATA holds expected-greedy.jsonl and expected-far.jsonl (for graphs/), expected-formats.jsonl (formats/) and
expected-hard.jsonl (hard/).
A graph called "standin:ARGS" is read from --stand-ins, under the name ARGS without spaces plus ".txt".
To check a cluster, run this with spark-submit.
"""

import argparse
import itertools
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import luem_spark as luem

FOLDERS = {"greedy": "graphs", "far": "graphs", "formats": "formats", "hard": "hard"}


def cases(data: Path, kinds: list[str], stand_ins: Path | None) -> Iterator[tuple[Path | None, dict[str, Any]]]:
    for kind in kinds:
        for line in (data / f"expected-{kind}.jsonl").read_text(encoding="utf-8").splitlines():
            case = json.loads(line)
            name = case.get("graph", case.get("file"))
            if name.startswith("standin:"):
                yield stand_ins and stand_ins / f"{name.removeprefix('standin:').replace(' ', '')}.txt", case
            else:
                yield data / FOLDERS[kind] / name, case


def differences(network: luem.Network, case: dict[str, Any]) -> dict[str, Any]:
    result = network.select(case["k"], case["r"], case["b"], strict=case.get("strict", False)).to_dict()
    found = {
        "seeds": [seed["node"] for seed in result["seeds"]],
        "gains": [seed["gain"] for seed in result["seeds"]],
        "engaged": result["engaged"],
        "edges": result["graph"]["edges"],
        "core_nodes": result["core"]["nodes"],
        "core_edges": result["core"]["edges"],
    }
    return {key: (value, case[key]) for key, value in found.items() if key in case and value != case[key]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--engine", default="spark")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--kinds", nargs="+", choices=FOLDERS, default=list(FOLDERS), help="which files of answers")
    parser.add_argument("--stand-ins", type=Path)
    parser.add_argument("--only", default="", help="only graphs whose name holds this")
    options = parser.parse_args()
    # With a master named, Spark does the work on small files too.
    master = None if options.engine == "local" or "PYSPARK_GATEWAY_PORT" in os.environ else "local[*]"
    passed = failed = skipped = 0
    for path, same_graph in itertools.groupby(
        cases(options.data, options.kinds, options.stand_ins), lambda pair: pair[0]
    ):
        if path is None or options.only not in path.name:
            skipped += len(list(same_graph))
            continue
        with luem.load(path, engine=options.engine, master=master, placement=options.placement) as network:
            for _, case in same_graph:
                start = time.perf_counter()
                wrong = differences(network, case)
                passed, failed = passed + (not wrong), failed + bool(wrong)
                setting = " ".join(f"{key}={case[key]}" for key in ("k", "r", "b", "strict") if key in case)
                print(f"{path.name} {setting}: {wrong or 'ok'} ({time.perf_counter() - start:.2f} s)", flush=True)
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return int(failed > 0 or not passed)


if __name__ == "__main__":
    sys.exit(main())
