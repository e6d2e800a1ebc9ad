#!/usr/bin/env python3
"""Run luem beside its peers, each in a fresh process, and print time per stage, peak memory and ratios.

    scripts/benchmark.py                          a graph from `luem generate`
    scripts/benchmark.py GRAPH --cases floor era  any edge list of integers

F is the time that spark.read.csv takes to parse the file and sum its columns, without Spark's start-up. Wall time
includes start-up. Memory is the peak of the process tree's summed PSS, and of each process's RSS.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from luem_spark.report.tables import text_table

LUEM = [sys.executable, "-m", "luem_spark"]
PEERS = ("floor", "igraph", "rowwise")
CASES = {
    "era": [],
    "fca": ["--algorithm", "fca"],
    "prepared": [],
    "local": ["--engine", "local"],
    "tolerance": ["--tolerance", "0.01"],
    "refine": ["--refine"],
    "partitioned": ["--placement", "partitioned"],
    "partitioned-fca": ["--placement", "partitioned", "--algorithm", "fca"],
    "graphframes": ["--backend", "graphframes", "--algorithm", "fca"],
}
STAGES = ("start", "load", "core", "anv", "select", "refine")


def measure(command: list[str]) -> dict[str, Any]:
    """Run a command that prints JSON, and add its wall time and memory."""
    tree_peak, peaks = 0, defaultdict(int)
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = psutil.Popen(command, stdout=output)
        while True:
            total = 0
            with suppress(psutil.Error):
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.Error):
                        memory = member.memory_full_info()
                        total += getattr(memory, "pss", memory.rss)
                        role = "driver" if member == process else "JVM" if member.name() == "java" else "worker"
                        peaks[role] = max(peaks[role], memory.rss)
            tree_peak = max(tree_peak, total)
            with suppress(psutil.TimeoutExpired):
                code = process.wait(0.5)
                break
        wall = time.perf_counter() - began
        if code:
            raise SystemExit(f"Failed with exit {code}: {' '.join(command)}")
        output.seek(0)
        return json.load(output) | {"wall": wall, "memory": {"tree": tree_peak, **peaks}}


def run_case(name: str, graph: str, options: argparse.Namespace, scratch: Path) -> dict[str, Any]:
    question = ["-k", options.k, "-r", options.r, "-b", options.b, "--master", options.master]
    if name in PEERS:
        return measure([sys.executable, str(Path(__file__).with_name("peers.py")), name, graph, *question])
    extra = [*CASES[name], *options.extra, "--json", "--quiet"]
    if name == "prepared":
        folder = str(scratch / "prepared")
        subprocess.run([*LUEM, "prepare", graph, "--out", folder, "--overwrite", "--quiet"], check=True, stdout=2)
        graph = folder
    if name == "graphframes":
        from luem_spark.engines.spark.graphframes import jar_coordinates

        settings = f'[spark]\njars.packages = "{jar_coordinates()}"\ndriver.memory = "8g"\nsql.shuffle.partitions = 8\n'
        (scratch / "jars.toml").write_text(settings)
        extra += ["--config", str(scratch / "jars.toml")]
    return measure([*LUEM, "select", graph, *question, *extra])


def report(graph: str, runs: dict[str, dict[str, Any]], options: argparse.Namespace) -> str:
    floor = runs["floor"]["seconds"]["load"] if "floor" in runs else None
    peer = runs["igraph"]["seconds"]["select"] if "igraph" in runs else None
    rows = []
    for name, run in runs.items():
        seconds, memory = run["seconds"], run["memory"]
        rows.append(
            [name, *(float(seconds[stage]) if stage in seconds else "" for stage in STAGES), run["wall"]]
            + [run["wall"] / floor if floor and name != "floor" else ""]
            + [peer / seconds["select"] if peer and seconds.get("select") else ""]
            + [memory.get(part, 0) / 1e9 for part in ("tree", "driver", "JVM", "worker")]
            + [run.get("engaged", ""), run.get("upper_bound", "")]
        )
    header = ["case", *STAGES, "wall", "wall/F", "vs igraph", "GB", "driver", "JVM", "worker", "engaged", "bound"]
    return f"{graph}: k={options.k}, r={options.r}, b={options.b}, {options.master}\n{text_table(header, rows)}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--cases", nargs="+", choices=[*PEERS, *CASES], default=[*PEERS, "era", "fca", "local"])
    parser.add_argument("--nodes", default="50000", help="of the generated graph, when none is given")
    parser.add_argument("--master", default="local[2]")
    parser.add_argument("--extra", nargs=argparse.REMAINDER, default=[], help="further arguments for luem select")
    for flag, default in (("-k", "3"), ("-r", "2"), ("-b", "10")):
        parser.add_argument(flag, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="luem-benchmark-") as folder:
        scratch, warm_up = Path(folder), f"{folder}/warm-up.txt"
        graphs = options.graphs or [f"{folder}/generated-stand-in.txt"]
        for path, nodes in [(warm_up, "5000"), *([] if options.graphs else [(graphs[0], options.nodes)])]:
            subprocess.run([*LUEM, "generate", "--nodes", nodes, "--out", path], check=True, stdout=subprocess.DEVNULL)
        for algorithm in ("era", "fca"):  # compile the kernels outside the timed runs
            arguments = [warm_up, "-k3", "-r3", "-b5", "--algorithm", algorithm, "--engine", "local", "--quiet"]
            subprocess.run([*LUEM, "select", *arguments], check=True, stdout=subprocess.DEVNULL)
        for graph in graphs:
            print(
                report(graph, {name: run_case(name, graph, options, scratch) for name in options.cases}, options),
                flush=True,
            )


if __name__ == "__main__":
    main()
