#!/usr/bin/env python3
"""Run luem beside its peers, each in a fresh process, and print time per stage, CPU seconds, memory and ratios.

    scripts/benchmark.py                                      a graph from `luem generate`
    scripts/benchmark.py GRAPH --cases floor era              any edge list of integers
    scripts/benchmark.py GRAPH --cluster --cases floor era    spark-submit, two executors, Spark's default memory
    scripts/benchmark.py GRAPH --cases era connect            beside a new Connect server with the same master
    scripts/benchmark.py GRAPH --cases csr networkit local    loading, beside the least that it can take
    scripts/benchmark.py GRAPH --cases first local            with no kernel compiled, and then with all
    scripts/benchmark.py GRAPH --cluster --cases py-files fresh-py-files connect fresh-connect
    scripts/benchmark.py PARQUET --cluster --cases groupby era
    scripts/benchmark.py GRAPH --cases local --questions 3,2,1000 3,5,10 --against CHECKOUT --repeat 3
    scripts/benchmark.py GRAPH --cases local value -b 20 --budgets root=1000     see people_table.py for the costs
    scripts/benchmark.py LOG --cases last forecast            a log with a column called time

F is the time that spark.read.csv takes to parse the file and sum its columns, without Spark's start-up. For Parquet
the floor is `groupby`, Spark's own count of every id's mentions. Wall time includes start-up.

In a `fresh` case the executors have no compiled kernels, and the driver has those that earlier runs left.
"""

import argparse
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyspark
from measuring import ROLES, measure
from peers import PEERS

from luem_spark.engines.sizing import estimate
from luem_spark.report.tables import text_table

ROOT = Path(__file__).resolve().parent.parent
SPARK_HOME = Path(pyspark.__file__).parent
SCALA = next(SPARK_HOME.glob("jars/spark-core_*")).name.split("_")[1][:4]
LUEM = [sys.executable, "-m", "luem_spark"]
CLUSTER = "local-cluster[2,1,1024]"
PERIOD = "30d"  # For a log from `luem generate --records N`.
MINIMUMS = ["--min-per-segment", *(f"{segment}=1" for segment in range(4, 50, 5)), "--max-per-segment", "3"]
CASES = {
    "era": [],
    "fca": ["--algorithm", "fca"],
    "out": ["--out", "result"],
    "fca-out": ["--algorithm", "fca", "--out", "result"],
    "prepared": [],
    "connect": [],
    "fresh-connect": [],
    "py-files": [],
    "fresh-py-files": [],
    "local": ["--engine", "local"],
    "first": ["--engine", "local"],
    "value": ["--engine", "local", "--value", "value"],
    "backups": ["--engine", "local", "--backups"],
    "max-team": ["--engine", "local", "--segment", "team", "--max-per-segment", "1"],
    "min-team": ["--engine", "local", "--segment", "team", *MINIMUMS],
    "max-band": ["--engine", "local", "--segment", "band", "--max-per-segment", "1"],
    "min-band": ["--engine", "local", "--segment", "band", *MINIMUMS],
    "assign": ["--engine", "local", "--assign"],
    "local-out": ["--engine", "local", "--out", "result"],
    "assign-out": ["--engine", "local", "--assign", "--out", "result"],
    "last": ["--time", "time", "--last", PERIOD],
    "forecast": ["--time", "time", "--forecast", PERIOD],
    "tolerance": ["--tolerance", "0.01"],
    "refine": ["--refine"],
    "partitioned": ["--placement", "partitioned"],
    "partitioned-fca": ["--placement", "partitioned", "--algorithm", "fca"],
    "graphframes": ["--backend", "graphframes", "--algorithm", "fca"],
}
STAGES = ("start", "load", "people", "core", "anv", "sample", "select", "bound", "refine", "backups", "assign")


def environment_for(code: Path) -> dict[str, str]:
    """`code` is the checkout to import."""
    return os.environ | {"PYTHONPATH": str(code), "PYSPARK_PYTHON": sys.executable, "SPARK_SCALA_VERSION": SCALA}


def launch(
    script: Path, arguments: list[str], options: argparse.Namespace, code: Path, submit_options: Sequence[str] = ()
) -> dict[str, Any]:
    environment = environment_for(code)
    if not options.cluster:
        master = ["--master", options.master] if options.master else []
        return measure([sys.executable, str(script), *arguments, *master], environment)
    environment |= {"SPARK_HOME": str(SPARK_HOME), "SPARK_LOCAL_IP": "127.0.0.1"}
    settings = ["spark.driver.host=127.0.0.1", "spark.ui.enabled=false", f"spark.executorEnv.PYTHONPATH={code}"]
    submit = [str(SPARK_HOME / "bin" / "spark-submit"), "--master", CLUSTER, *submit_options]
    return measure([*submit, *(f"--conf={setting}" for setting in settings), str(script), *arguments], environment)


def through_a_server(
    command: list[str], options: argparse.Namespace, folder: Path, code: Path, kernels: dict[str, str]
) -> dict[str, Any]:
    """Only the client is watched, and the server's start is not timed. `kernels` is added to its environment."""
    script = [sys.executable, str(ROOT / "scripts" / "connect.py")]
    environment = environment_for(code)
    start = [*script, "start", str(folder), "--master", CLUSTER if options.cluster else options.master]
    url = subprocess.check_output(start, env=environment | kernels, text=True).strip()
    try:
        return measure([*command, "--master", url], environment)
    finally:
        subprocess.run([*script, "stop", str(folder)], check=True)


def empty_kernel_cache(scratch: Path) -> dict[str, str]:
    """The variable that hides all compiled kernels from a process."""
    return {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}


def needs_people(flags: list[str]) -> bool:
    return "--value" in flags or "--segment" in flags


def run_case(name: str, graph: str, options: argparse.Namespace, scratch: Path, code: Path) -> dict[str, Any]:
    question = ["-k", options.k, "-r", options.r, "-b", options.b]
    if name in PEERS:
        return launch(ROOT / "scripts" / "peers.py", [name, graph, *question], options, code)
    cost, _, budget = name.partition("=")
    flags = CASES["value" if budget else name]
    extra = [*flags, "--json", "--quiet", *options.extra]
    if budget:
        question[-2:] = "--cost", cost, "--budget", budget
    if needs_people(flags):
        extra += ["--people", str(scratch / "people.csv")]
    if name == "prepared":
        folder = str(scratch / "prepared")
        subprocess.run([*LUEM, "prepare", graph, "--out", folder, "--overwrite", "--quiet"], check=True, stdout=2)
        graph = folder
    if name == "graphframes":
        from luem_spark.engines.spark.graphframes import jar_coordinates

        settings = f'[spark]\njars.packages = "{jar_coordinates()}"\ndriver.memory = "8g"\nsql.shuffle.partitions = 8\n'
        (scratch / "jars.toml").write_text(settings)
        extra += ["--config", str(scratch / "jars.toml")]
    arguments = [graph, *question, *extra]
    if name == "first":
        return measure([*LUEM, "select", *arguments], environment_for(code) | empty_kernel_cache(scratch))
    kernels = empty_kernel_cache(scratch) if name.startswith("fresh") else {}
    if name.endswith("connect"):
        return through_a_server([*LUEM, "select", *arguments], options, scratch / "server", code, kernels)
    submit_options = [f"--conf=spark.executorEnv.{variable}={value}" for variable, value in kernels.items()]
    if name.endswith("py-files"):
        submit_options += ["--py-files", shutil.make_archive(str(scratch / "package"), "zip", code, "luem_spark")]
    return launch(ROOT / "jobs" / "select_seeds.py", arguments, options, code, submit_options)


def medians(graph: str, options: argparse.Namespace, scratch: Path, checkouts: dict[str, Path]) -> dict[str, Any]:
    """Each case's middle run. The cases take turns, so that a slow spell falls on all."""
    runs, cases = defaultdict(list), [*options.cases, *options.budgets]
    if options.budgets or any(needs_people(CASES.get(name, [])) for name in cases):
        subprocess.run(
            [sys.executable, ROOT / "scripts" / "people_table.py", graph, scratch / "people.csv"], check=True
        )
    for _, name, (label, code) in itertools.product(range(options.repeat), cases, checkouts.items()):
        if not label or name not in PEERS:
            runs[name + label].append(run_case(name, graph, options, scratch, code))
    if options.against:
        check_same_seeds(runs, options.against.name)
    return {name: middle_of(own) for name, own in runs.items()}


def check_same_seeds(runs: dict[str, list[dict[str, Any]]], other: str) -> None:
    for name, own in runs.items():
        theirs = runs.get(f"{name} ({other})", [])
        if theirs and len({repr(run["seeds"]) for run in own + theirs}) > 1:
            print(f"The seeds of {name} differ between runs or checkouts.")


def middle_of(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The middle run by wall time, with each stage's own median. A short stage can be slow in a run that is not."""
    middle = sorted(runs, key=lambda run: run["wall"])[len(runs) // 2]
    seconds = {stage: statistics.median(run["seconds"].get(stage, 0) for run in runs) for stage in middle["seconds"]}
    return middle | {"seconds": seconds}


def report(graph: str, runs: dict[str, dict[str, Any]], options: argparse.Namespace) -> str:
    floor = next((runs[name]["seconds"]["load"] for name in ("floor", "groupby") if name in runs), None)
    times, uses = [], []
    for name, run in runs.items():
        seconds, cpu = run["seconds"], run["cpu"]
        stages = [float(seconds[stage]) if stage in seconds else "" for stage in STAGES]
        to_floor = run["wall"] / floor if floor and name not in PEERS else ""
        peer = runs.get(f"{name} ({options.against.name})" if options.against else "igraph")
        to_peer = peer["seconds"]["select"] / seconds["select"] if peer and seconds.get("select") else ""
        answer = [run.get("engaged", ""), run.get("upper_bound", ""), run.get("parameters", {}).get("placement", "")]
        times.append([name, *stages, run["wall"], to_floor, to_peer, len(run.get("seeds", "")) or "", *answer])
        roles = [f"{cpu[role]:.0f} s, {run['memory'][role] / 1e9:.2f} GB" for role in ROLES]
        share = f"{cpu['driver'] / sum(cpu.values()):.1%}"
        uses.append([name, *roles, share, run["memory"]["all"] / 1e9, run["disk"] / 1e9])
    if options.cluster and (size := next((run["graph"] for run in runs.values() if "graph" in run), None)):
        needs = {
            name: value / 1e9 for name, value in estimate(size["nodes"], 2 * size["edges"], 8 * size["nodes"]).items()
        }
        driver, worker = f"{needs['driver']:.2f} GB", f"{needs['worker']:.2f} GB"
        uses.append(["info's estimate", driver, "", "", worker, "", "", needs["scratch"] + needs["copy"]])
    title = f"{graph}: k={options.k}, r={options.r}, b={options.b}, {CLUSTER if options.cluster else options.master}"
    outcomes = ["wall", "wall/F", "select vs peer", "seeds", "engaged", "at most", "placement"]
    first = text_table(["case", *STAGES, *outcomes], times)
    second = text_table(["case", *ROLES, "driver's CPU", "all GB", "disk GB"], uses)
    return f"{title}\n{first}\n\nCPU seconds in all, and the largest process's peak private memory\n{second}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graphs", nargs="*")
    parser.add_argument(
        "--cases", nargs="+", choices=[*PEERS, *CASES], default=["floor", "igraph", "rowwise", "era", "fca", "local"]
    )
    parser.add_argument("--nodes", default="50000", help="of the generated graph, when none is given")
    parser.add_argument("--master", default="local[2]", help="'' for none")
    parser.add_argument("--cluster", action="store_true", help=f"spark-submit --master {CLUSTER}")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="run luem's cases with that code too")
    parser.add_argument("--questions", nargs="+", metavar="K,R,B", help="in place of -k, -r and -b")
    parser.add_argument("--budgets", nargs="+", default=[], metavar="COST=X", help="further cases, in place of -b")
    parser.add_argument("--repeat", type=int, default=1, help="report the medians of so many runs")
    parser.add_argument("--extra", nargs=argparse.REMAINDER, default=[], help="further arguments for luem select")
    for flag, default in (("-k", "3"), ("-r", "2"), ("-b", "10")):
        parser.add_argument(flag, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="luem-benchmark-") as folder:
        scratch, warm_up = Path(folder), f"{folder}/warm-up.txt"
        graphs = [graph if "://" in graph else os.path.abspath(graph) for graph in options.graphs]
        graphs = graphs or [f"{folder}/generated-stand-in.txt"]
        for path, nodes in [(warm_up, "5000"), *([] if options.graphs else [(graphs[0], options.nodes)])]:
            subprocess.run(
                [*LUEM, "generate", "--engine", "local", "--nodes", nodes, "--out", path],
                check=True,
                stdout=subprocess.DEVNULL,
            )
        checkouts = {"": ROOT} | ({f" ({options.against.name})": options.against.resolve()} if options.against else {})
        for code in checkouts.values():  # compile the kernels outside the timed runs
            for asked in (["--algorithm", "fca"], ["--placement", "partitioned"], []):
                arguments = [warm_up, "-k3", "-r3", "-b5", *asked, "--engine", "local", "--quiet"]
                subprocess.run([*LUEM, "select", *arguments], check=True, stdout=subprocess.DEVNULL, cwd=code)
        for graph, question in itertools.product(graphs, options.questions or [f"{options.k},{options.r},{options.b}"]):
            options.k, options.r, options.b = question.split(",")
            print(report(graph, medians(graph, options, scratch, checkouts), options), flush=True)


if __name__ == "__main__":
    main()
