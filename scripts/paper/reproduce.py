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
ALGORITHMS = {"ERA": {}, "FCA": {"algorithm": "fca"}, "FCA, shortlist 1": PAPERS_FCA}
ALGORITHMS |= {"AC": {"algorithm": "alpha"}, "CC": {"algorithm": "clustering"}}
Tables = Iterator[tuple[str, pd.DataFrame]]


class Lab:
    def __init__(self, options: argparse.Namespace) -> None:
        self.folder, self.out, self.engine = options.graphs, options.out, options.engine
        self.time_limit = options.time_limit

    def find(self, word: str) -> Path | None:
        paths = [path for path in sorted(self.folder.iterdir()) if word in path.name.lower()]
        return next((path for path in paths if ("label" in path.name) == ("label" in word)), None)

    def load(self, word: str, **options: Any) -> luem.Network:
        if (path := self.find(word)) is None:
            raise FileNotFoundError(word)
        return luem.load(path, engine=self.engine, **options)

    def networkx(self, word: str) -> nx.Graph:
        """The cleaned graph, whatever the file's format: at k=1 and r=1 a group is a node and its friends."""
        network = self.load(word)
        members = network.score(network.anv(1, 1).node, 1, 1).members().query("hops == 1")
        return nx.Graph(zip(members.seed.tolist(), members.node.tolist(), strict=True))

    def runs(self, network: luem.Network, algorithms: dict[str, Any], **asked: int) -> Iterator[dict[str, Any]]:
        for name, options in algorithms.items():
            result = network.select(**asked, **options, time_limit=self.time_limit).to_dict()
            seconds = sum(result["seconds"].get(stage, 0) for stage in ("anv", "rank", "select"))
            counts = {"engaged": result["engaged"], "seeds": len(result["seeds"]), "seconds": seconds}
            yield {**asked, "algorithm": name, **counts, "shortcut": result["shortcut"]}

    def plot(self, name: str, table: pd.DataFrame, x: str, y: str, facets: list[str], log: str = "") -> None:
        rows, columns = ([None], [None]) if not facets else (table[facet].unique() for facet in facets)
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
    network = lab.load("brightkite")
    table = pd.DataFrame(run for step in range(10) for run in lab.runs(network, ALGORITHMS, k=3, r=2, b=10 << step))
    lab.plot("budget", table, "b", "engaged", [], "x")
    yield "budget", table


def scaling(lab: Lab) -> Tables:
    rows = []
    for nodes in (10_000, 20_000, 40_000, 80_000):
        sizes = {"min_degree": 5, "max_degree": 100, "min_community": 120, "max_community": 600, "max_iters": 20_000}
        network = luem.load(
            list(nx.LFR_benchmark_graph(nodes, 2.5, 1.5, 0.2, seed=1, **sizes).edges), engine=lab.engine
        )
        algorithms = {"BA": {"algorithm": "ba"}, "ERA": {}, "FCA, shortlist 1": PAPERS_FCA}
        rows += [{"nodes": nodes, **run} for run in lab.runs(network, algorithms, k=3, r=2, b=10)]
    lab.plot("scaling", table := pd.DataFrame(rows), "nodes", "seconds", [], "xy")
    yield "scaling", table


def degree(lab: Lab) -> Tables:
    core = nx.k_core(lab.networkx("condmat"), 3)
    seeds = luem.load(core, engine="local").score(list(core), 3, 1).seeds
    table = pd.DataFrame({"degree": core.degree[seed.node], "group_size": seed.group_size} for seed in seeds)
    figure = Figure(layout="constrained")
    table.plot.scatter("degree", "group_size", s=4, ax=figure.subplots())
    figure.savefig(lab.out / "degree.png")
    yield "degree", table
    yield "degree-correlation", pd.DataFrame({kind: [table.corr(kind).iloc[0, 1]] for kind in ("pearson", "spearman")})


def polbooks(lab: Lab) -> Tables:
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
    result = lab.load("wordassoc", min_weight=10).select(3, 2, 3)
    result.plot().savefig(lab.out / "words.png")
    yield "words", pd.DataFrame(result.seeds)
    yield "words-members", result.members()


def communities(lab: Lab) -> Tables:
    if (path := lab.find("department-labels")) is None:
        raise FileNotFoundError("department-labels")
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    table = community_search(lab.networkx("eu-core"), {int(node): int(label) for node, label in rows})
    summary = table.groupby("model")[["size", "NMI", "ARI"]].agg(["mean", "std"])
    yield "communities", summary.set_axis([" ".join(column) for column in summary], axis=1).reset_index()


EXPERIMENTS: list[Callable[[Lab], Tables]] = [polbooks, words, communities, degree, budget, scaling, effectiveness]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graphs", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--engine", default="local")
    parser.add_argument("--time-limit", type=float, default=120, help="for one run; the shortcut column shows its use")
    parser.add_argument("--only", nargs="+", choices=[experiment.__name__ for experiment in EXPERIMENTS])
    arguments = parser.parse_args()
    if not arguments.graphs.is_dir():
        parser.error(f"{arguments.graphs} is not a folder")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for warm_up in ALGORITHMS.values():  # compile the kernels outside the timed runs
        luem.load(nx.barabasi_albert_graph(3000, 3, 1), engine="local").select(3, 3, 5, **warm_up)
    for experiment in EXPERIMENTS:
        try:
            wanted = experiment.__name__ in (arguments.only or [experiment.__name__])
            for title, found in experiment(Lab(arguments)) if wanted else ():
                found.to_csv(arguments.out / f"{title}.csv", index=False)
                print(f"\n{title}\n{found.round(4).to_string(index=False, max_rows=14)}", flush=True)
        except FileNotFoundError as missing:
            print(f"\n{experiment.__name__}: skipped, as no file's name holds {missing}")
