import re

import networkx as nx
import numpy as np

import luem_spark as luem
from tests import oracle
from tests.support import EXAMPLE, QUESTION


def test_reports_are_self_contained(luem_cli, tmp_path):
    for name, arguments, titles in [
        ("select", QUESTION, ["Seeds", "seed by seed", "Each seed", "Overlap", "Time per stage"]),
        ("compare", [*QUESTION, "-k", 3, 4, 40], ["side by side", "seed by seed", "All runs", "Each seed"]),
        ("select", [*QUESTION, "-k", 40], ["40-core is empty"]),
        ("select", [*QUESTION, "-r1", "-b", 40], ["The first 12 seeds are drawn"]),
    ]:
        luem_cli.json(name, EXAMPLE, *arguments, "--out", tmp_path / name, "--overwrite")
        page = open(luem_cli.json("report", tmp_path / name)["report"], encoding="utf-8").read()  # noqa: SIM115
        assert all(title in page for title in titles)
        assert not re.search(r'(src|href)="(?!#)|url\((?!#)|<script', page)


def test_drawings_are_connected_samples_and_overlaps_are_exact():
    result = luem.load(EXAMPLE, engine="local").select(3, 2, 5)
    core = nx.k_core(nx.read_edgelist(EXAMPLE, nodetype=int), 3)
    groups = [set(oracle.group(core, seed.node, 3, 2)) for seed in result.seeds]
    assert np.array_equal(
        result._origin.drawing["overlaps"], [[len(one & other) for other in groups] for one in groups]
    )
    for picture in result._origin.drawing["groups"]:
        assert nx.is_connected(drawn := nx.Graph(picture["edges"])) and 100 < len(drawn) == len(picture["hops"]) <= 150


def test_results_display_in_a_notebook():
    network = luem.load([("<b>", "x"), ("<b>", "y")], engine="local")
    result = network.select(1, 1, 1)
    assert "<table" in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
