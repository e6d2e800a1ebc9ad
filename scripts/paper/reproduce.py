#!/usr/bin/env python3
"""Run the LUEM paper's experiments on a folder of graphs, and write a CSV file and a picture for each.

Graphs are found by a word in their file names: hepth, condmat, enron, brightkite, amazon, dblp, gowalla, youtube,
orkut, polbooks, wordassoc, and eu-core with its department labels. An experiment without its graph is skipped.
"""

import argparse
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
from communities import community_search
from matplotlib.figure import Figure
from measures import centralities, influence_measures

import luem_spark as luem

NETWORKS = ("hepth", "condmat", "enron", "brightkite", "amazon", "dblp", "gowalla", "youtube", "orkut")
PAPERS_FCA = {"algorithm": "fca", "shortlist": 1}
ALGORITHMS = {  # the options of `select`, by the name in the paper
    "ERA": {},
    "FCA": {"algorithm": "fca"},
    "FCA, shortlist 1": PAPERS_FCA,
    "AC": {"algorithm": "alpha"},
    "CC": {"algorithm": "clustering"},
}
Tables = Iterator[tuple[str, pd.DataFrame]]  # what an experiment yields: tables with their names


class Lab:
    """What every experiment needs: the folder of graphs, the folder for results, and how to run a selection."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.folder = options.graphs
        self.out = options.out
        self.engine = options.engine
        self.time_limit = options.time_limit

    def find(self, word: str) -> Path | None:
        """The first file with the word in its name. A file of labels counts only if the word asks for labels."""
        paths = [path for path in sorted(self.folder.iterdir()) if word in path.name.lower()]
        return next((path for path in paths if ("label" in path.name) == ("label" in word)), None)

    def require(self, word: str) -> Path:
        """As `find`, but a missing file skips the experiment."""
        path = self.find(word)
        if path is None:
            raise FileNotFoundError(word)
        return path

    def load(self, word: str, **options: Any) -> luem.Network:
        return luem.load(self.require(word), engine=self.engine, **options)

    def networkx(self, word: str) -> nx.Graph:
        """The cleaned graph, whatever the file's format: at k=1 and r=1 a group is a node and its friends."""
        network = self.load(word)
        members = network.score(network.anv(1, 1).node, 1, 1).members().query("hops == 1")
        return nx.Graph(zip(members.seed.tolist(), members.node.tolist(), strict=True))

    def runs(self, network: luem.Network, algorithms: dict[str, Any], **question: int) -> Iterator[dict[str, Any]]:
        """A row for each algorithm's answer to one question. Its seconds leave out loading and the k-core."""
        for name, options in algorithms.items():
            result = network.select(**question, **options, time_limit=self.time_limit).to_dict()
            seconds = sum(result["seconds"].get(stage, 0) for stage in ("anv", "rank", "select"))
            counts = {"engaged": result["engaged"], "seeds": len(result["seeds"]), "seconds": seconds}
            yield {**question, "algorithm": name, **counts, "shortcut": result["shortcut"]}

    def plot(self, name: str, table: pd.DataFrame, x: str, y: str, facets: list[str], log: str = "") -> None:
        """Save a line for each algorithm. `facets` is empty, or names the columns that make a grid of panels.

        `log` names the logarithmic axes: "x", "y" or "xy".
        """
        rows = table[facets[0]].unique() if facets else [None]
        columns = table[facets[1]].unique() if facets else [None]
        figure = Figure(figsize=(max(6, 2.6 * len(columns)), 1.2 + 2.3 * len(rows)), layout="constrained")
        grid = figure.subplots(len(rows), len(columns), squeeze=False)
        for axes, (row, column) in zip(grid.flat, itertools.product(rows, columns), strict=True):
            part = table[(table[facets[0]] == row) & (table[facets[1]] == column)] if facets else table
            for algorithm, line in part.groupby("algorithm", sort=False):
                axes.plot(line[x], line[y], marker="o", markersize=3, label=algorithm)
            axes.set(title=f"{column}, {facets[0]}={row}" if facets else "", xlabel=x, ylabel=y)
            axes.set(xscale="log" if "x" in log else "linear", yscale="log" if "y" in log else "linear")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
        figure.savefig(self.out / f"{name}.png", dpi=90)


def effectiveness(lab: Lab) -> Tables:
    """People engaged and time taken, on each network, for each k and r."""
    rows = []
    for word in filter(lab.find, NETWORKS):
        with lab.load(word) as network:
            for k, r in itertools.product((3, 4, 5, 6), (1, 2, 3)):
                rows += [{"graph": word, **run} for run in lab.runs(network, ALGORITHMS, k=k, r=r, b=10)]
    if not rows:
        raise FileNotFoundError(" or ".join(NETWORKS))
    table = pd.DataFrame(rows)
    lab.plot("effectiveness", table, "k", "engaged", ["r", "graph"])
    lab.plot("time", table, "k", "seconds", ["r", "graph"], "y")
    yield "effectiveness", table


def budget(lab: Lab) -> Tables:
    """People engaged as b doubles from 10 to 5,120."""
    network = lab.load("brightkite")
    budgets = [10 * 2**step for step in range(10)]
    table = pd.DataFrame(run for b in budgets for run in lab.runs(network, ALGORITHMS, k=3, r=2, b=b))
    lab.plot("budget", table, "b", "engaged", [], "x")
    yield "budget", table


def scaling(lab: Lab) -> Tables:
    """Time taken on LFR graphs of growing size."""
    rows = []
    for nodes in (10_000, 20_000, 40_000, 80_000):
        sizes = {"min_degree": 5, "max_degree": 100, "min_community": 120, "max_community": 600, "max_iters": 20_000}
        graph = nx.LFR_benchmark_graph(nodes, tau1=2.5, tau2=1.5, mu=0.2, seed=1, **sizes)
        network = luem.load(list(graph.edges), engine=lab.engine)
        algorithms = {"BA": {"algorithm": "ba"}, "ERA": {}, "FCA, shortlist 1": PAPERS_FCA}
        rows += [{"nodes": nodes, **run} for run in lab.runs(network, algorithms, k=3, r=2, b=10)]
    table = pd.DataFrame(rows)
    lab.plot("scaling", table, "nodes", "seconds", [], "xy")
    yield "scaling", table


def degree(lab: Lab) -> Tables:
    """How a node's degree goes with the size of its group."""
    core = nx.k_core(lab.networkx("condmat"), 3)
    seeds = luem.load(core, engine="local").score(list(core), 3, 1).seeds
    table = pd.DataFrame({"degree": core.degree[seed.node], "group_size": seed.group_size} for seed in seeds)
    figure = Figure(layout="constrained")
    table.plot.scatter("degree", "group_size", s=4, ax=figure.subplots())
    figure.savefig(lab.out / "degree.png")
    yield "degree", table
    yield "degree-correlation", pd.DataFrame({kind: [table.corr(kind).iloc[0, 1]] for kind in ("pearson", "spearman")})


def polbooks(lab: Lab) -> Tables:
    """ERA and FCA beside the baselines, and how central their seeds are."""
    graph = lab.networkx("polbooks")
    network = luem.load(graph, engine=lab.engine)
    baselines = ("betweenness", "closeness", "coreness", "harmonic", "influence", "degree", "optimal")
    algorithms = ALGORITHMS | {name: {"algorithm": name} for name in baselines}
    yield "polbooks-engaged", pd.DataFrame(lab.runs(network, algorithms, k=3, r=2, b=3))
    chosen = {"ERA": network.select(3, 2, 3), "FCA": network.select(3, 2, 3, **PAPERS_FCA)}
    # The paper's means show that it took centralities on the 3-core, and influence on the whole graph.
    for name, scores in (("centrality", centralities(nx.k_core(graph, 3))), ("influence", influence_measures(graph))):
        means = {
            algorithm: scores.loc[[seed.node for seed in result.seeds]].mean() for algorithm, result in chosen.items()
        }
        yield f"polbooks-{name}", pd.DataFrame({"all nodes": scores.mean(), **means}).reset_index(names="measure")


def words(lab: Lab) -> Tables:
    """The case study on word associations."""
    result = lab.load("wordassoc", min_weight=10).select(3, 2, 3)
    result.plot().savefig(lab.out / "words.png")
    yield "words", pd.DataFrame(result.seeds)
    yield "words-members", result.members()


def communities(lab: Lab) -> Tables:
    """How well a group matches the department of its seed."""
    path = lab.require("department-labels")
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    table = community_search(lab.networkx("eu-core"), {int(node): int(label) for node, label in rows})
    summary = table.groupby("model")[["size", "NMI", "ARI"]].agg(["mean", "std"])
    yield "communities", summary.set_axis([" ".join(column) for column in summary], axis=1).reset_index()


EXPERIMENTS: list[Callable[[Lab], Tables]] = [polbooks, words, communities, degree, budget, scaling, effectiveness]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graphs", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--engine", default="local")
    parser.add_argument("--time-limit", type=float, default=120, help="for one run; the shortcut column shows its use")
    parser.add_argument("--only", nargs="+", choices=[experiment.__name__ for experiment in EXPERIMENTS])
    arguments = parser.parse_args()
    if not arguments.graphs.is_dir():
        parser.error(f"{arguments.graphs} is not a folder")
    return arguments


def run_experiment(experiment: Callable[[Lab], Tables], lab: Lab) -> None:
    """Write and print its tables, or say which graph it lacks."""
    try:
        for title, table in experiment(lab):
            table.to_csv(lab.out / f"{title}.csv", index=False)
            print(f"\n{title}\n{table.round(4).to_string(index=False, max_rows=14)}", flush=True)
    except FileNotFoundError as missing:
        print(f"\n{experiment.__name__}: skipped, as no file's name holds {missing}")


def main() -> None:
    arguments = parse_arguments()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for options in ALGORITHMS.values():  # This compiles the kernels outside the timed runs.
        luem.load(nx.barabasi_albert_graph(3000, 3, 1), engine="local").select(3, 3, 5, **options)
    for experiment in EXPERIMENTS:
        if not arguments.only or experiment.__name__ in arguments.only:
            run_experiment(experiment, Lab(arguments))


if __name__ == "__main__":
    main()
