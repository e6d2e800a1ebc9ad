"""The logs of `generate`, and its limits on memory and disk. Its graphs are tested through the command line."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.api import generate


def test_edges_that_wait_on_disk_come_out_as_one_sort_would_give_them(tmp_path, monkeypatch):
    monkeypatch.setattr(generate, "STEP_EDGES", 700)
    monkeypatch.setattr(generate, "SORTED_EDGES", 900)
    recipe = generate.Recipe(500, 8000)
    expected = sorted({divmod(key, 1 << 32) for keys in recipe.draw() for key in keys.tolist()})
    assert recipe.write(tmp_path / "g", gzipped=False)["edges"] == len(expected)
    assert list(map(tuple, np.loadtxt(tmp_path / "g", int).tolist())) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["g"]


def test_more_edges_than_the_disk_holds_are_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=10**9))
    with pytest.raises(luem.InputError, match="TMPDIR"):
        luem.run("generate", nodes=10**8, out=tmp_path / "g")


def test_a_log_lies_on_the_graph_in_the_order_of_its_times_and_its_people_come_and_go(tmp_path):
    luem.run("generate", nodes=300, out=tmp_path / "graph")
    made = luem.run("generate", nodes=300, records=20_000, days=100, out=tmp_path / "log").to_dict()
    log = pd.read_csv(tmp_path / "log", sep="\t", comment="#", parse_dates=["time"])
    assert made["log"] == {"nodes": len({*log.source, *log.target}), "records": len(log)}
    assert log.time.is_monotonic_increasing
    assert (log.time.dt.day_of_year.min(), log.time.dt.day_of_year.max()) == (1, 100)
    edges = set(map(frozenset, np.loadtxt(tmp_path / "graph", int).tolist()))
    assert set(map(frozenset, zip(log.source, log.target, strict=True))) <= edges
    early, late = ({*part.source, *part.target} for part in (log[:4000], log[-4000:]))
    assert min(len(early - late), len(late - early), len(early & late)) > 30


def test_days_need_records(tmp_path):
    with pytest.raises(luem.InputError, match="--records"):
        luem.run("generate", nodes=300, days=10, out=tmp_path / "log")
