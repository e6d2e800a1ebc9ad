"""The HTML report, the sample of groups that it draws, and how a result looks in a notebook."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from tests import oracle
from tests.support import EXAMPLE, QUESTION


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "arguments", "phrases"),
    [
        ("select", ["-b2"], ["Seeds", "seed by seed", "Each seed", "Overlap", "Time per stage"]),
        ("compare", ["-k", 3, 4, 40, "-r1", "-b1"], ["side by side", "seed by seed", "All runs", "Each seed"]),
        ("select", ["-k40"], ["40-core is empty"]),
        ("select", ["-r1", "-b40"], ["The first 12 seeds are drawn"]),
    ],
)
def test_reports_are_self_contained(command, arguments, phrases, luem_cli, tmp_path):
    luem_cli.json(command, EXAMPLE, *QUESTION, *arguments, "--out", tmp_path)
    page = Path(luem_cli.json("report", tmp_path)["report"]).read_text(encoding="utf-8")
    assert all(phrase in page for phrase in phrases)
    assert not re.search(r'(src|href)="(?!#)|url\((?!#)|<script ', page)


def test_drawings_are_connected_samples_and_overlaps_are_exact():
    result = luem.load(EXAMPLE, engine="local").select(3, 2, 5)
    core = nx.k_core(nx.read_edgelist(EXAMPLE, nodetype=int), 3)
    groups = [set(oracle.group(core, seed.node, 3, 2)) for seed in result.seeds]
    drawing = result._origin.drawing
    assert np.array_equal(drawing["overlaps"], [[len(group & other) for other in groups] for group in groups])
    for picture in drawing["groups"]:
        drawn = nx.Graph(picture["edges"])
        assert nx.is_connected(drawn)
        assert 100 < len(drawn) == len(picture["hops"]) <= 150


def test_results_display_in_a_notebook():
    network = luem.load([("<b>", "x"), ("<b>", "y")], engine="local")
    result = network.select(1, 1, 1)
    assert "<table" in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
