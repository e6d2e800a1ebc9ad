import sys

import nbclient
import nbformat
import pytest

from tests.support import ROOT


@pytest.mark.spark
def test_the_example_notebook_runs(monkeypatch):
    monkeypatch.setenv("PATH", sys.executable.rsplit("/", 1)[0], prepend=":")
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 2
    assert any("no 5 seeds can engage more" in data.get("text/html", "") for data in shown)
