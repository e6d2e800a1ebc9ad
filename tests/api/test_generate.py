"""The limits of `generate`: memory and disk. Its graphs are tested through the command line."""

from types import SimpleNamespace

import numpy as np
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
